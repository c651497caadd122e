"""The numeric fields of a job shop, as its tables have them."""

from deap_alloc.core.fields import Field
from deap_alloc.io.tables.figures import OPERATION

JOB, MACHINE, STEP = NAMED = ("job", "machine", "step")

_FIELDS = (
    Field("duration", (OPERATION, JOB, MACHINE), "How long the whole operation takes.", required=True, time=1,
          forbids=True,
          headings="duration, duration time, time, lot time, need time, step time, machine time, min, use"),
)  # fmt: skip
DECLARED = {field.name: field for field in _FIELDS}
