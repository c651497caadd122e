"""The job shop's entry in the registry."""

from deap_alloc.io.cells import limits
from deap_alloc.io.cells.lines import Lines
from deap_alloc.io.keywords import json_reader
from deap_alloc.io.reading import Reader
from deap_alloc.io.tables.content import Tables
from deap_alloc.problems.kind import Kind

from . import samples
from .fields import KEYS
from .model import JobShop
from .plan_file import StartsFile
from .reading import evidence, tables, text
from .side import ShopSide
from .view import ShopView

JOB_SHOP = Kind(
    JobShop,
    noun="a job shop",
    command="schedule",
    readers=[
        json_reader(JobShop, KEYS, limits.OPERATIONS),
        Reader(Lines, text.read, text.evidence),
        Reader(Tables, tables.read, evidence.evidence),
    ],
    plan_file=StartsFile(),
    view=ShopView,
    side=ShopSide,
    samples=samples.files,
)
