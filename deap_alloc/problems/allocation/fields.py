"""The numeric fields of an allocation."""

from deap_alloc.core.fields import Field
from deap_alloc.problems.production.fields import COMMON, MACHINES
from deap_alloc.problems.production.rules import Declaration

_OPEN_COST = Field(
    "open_cost",
    MACHINES,
    "The cost paid once if the machine makes anything.",
    default=0,
    headings="opening cost, opening product cost, opening machine cost, opening setup cost, opening machine setup cost",
)
DECLARED = COMMON | {"open_cost": _OPEN_COST}
RULES: tuple[Declaration, ...] = ()
KEYS = (*DECLARED, "resources", "rules", "products", "machines")
