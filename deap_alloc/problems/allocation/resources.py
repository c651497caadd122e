"""Names that the pickles of earlier releases look for here. Nothing else uses them."""

from collections import namedtuple

from deap_alloc.core.fields import Frozen  # noqa: F401

Limit = namedtuple("Limit", "resource shared usage setup_usage amounts slack")
