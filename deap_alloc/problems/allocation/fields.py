"""The numeric fields of an allocation."""

from deap_alloc.problems.production.fields import COMMON

DECLARED = COMMON
KEYS = (*DECLARED, "products", "machines")
