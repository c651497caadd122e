"""The one registry of the kinds of problem."""

import logging
from os import PathLike
from pathlib import Path

from deap_alloc.core.problem import Problem
from deap_alloc.errors import InputError
from deap_alloc.io.cells.source import Source
from deap_alloc.io.formats import content_of
from deap_alloc.io.reading import Request
from deap_alloc.io.tables.headings import heading
from deap_alloc.io.tables.vocabulary import learn

from .allocation.kind import ALLOCATION
from .jobshop.kind import JOB_SHOP
from .kind import Kind

KINDS: dict[type, Kind] = {}

log = logging.getLogger("deap_alloc")


def register(kind: Kind) -> None:
    KINDS[kind.model] = kind
    learn(kind.fields)
    heading.cache_clear()


register(ALLOCATION)
register(JOB_SHOP)


def kind_of(problem: object) -> Kind:
    """Return a problem's kind. One that is not registered is still solved, reported and written as JSON."""
    return next((KINDS[model] for model in type(problem).__mro__ if model in KINDS), Kind(type(problem)))


def read_problem(path: str | PathLike[str], request: Request) -> Problem:
    """Read a file as the kind with most signs for it. Being expected is one sign, and a tie goes to the first."""
    content = content_of(source := Source(path))
    offers = [(kind, reader) for kind in KINDS.values() for reader in kind.readers if isinstance(content, reader.form)]
    kind, reader = max(
        offers, key=lambda offer: offer[1].evidence(content, request) + (offer[0].model is request.expected)
    )
    reading = reader.read(content, request)
    if request.maximize and not reading.problem.maximize:
        raise InputError(f"{source.name}: is {kind.noun}, which has nothing to maximise; leave out --maximize")
    summary = reading.summary(source.name, kind.view.contents(reading.problem))
    log.log(logging.WARNING if reading.ignored else logging.INFO, "%s", summary)
    vars(reading.problem)["source"] = Path(path).absolute()  # No output may overwrite it.
    return reading.problem
