"""The numeric fields of an allocation."""

import math

from deap_alloc.core.fields import Field
from deap_alloc.problems.production.fields import COMMON, MACHINES, PAIRS

_OPEN_COST = Field(
    "open_cost",
    MACHINES,
    "The cost paid once if the machine makes anything.",
    default=0,
    headings="opening cost, opening product cost, opening machine cost, opening setup cost, opening machine setup cost",
)
DECLARED = COMMON | {"open_cost": _OPEN_COST}
KEYS = (*DECLARED, "resources", "products", "machines")

_PARTS = (
    Field("usage", PAIRS, "What one unit takes of the resource.", default=0, headings=""),
    Field("setup_usage", PAIRS, "What is taken once if the pair is used.", default=0, headings=""),
    Field("capacity", MACHINES, "What the machine has of it.", null=math.inf, headings=""),
    Field("total", (), "What all machines share.", null=math.inf, headings=""),
)
RESOURCE = {part.name: part for part in _PARTS}  # the parts of each of the `resources`
