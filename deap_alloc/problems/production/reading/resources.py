"""Further resources in tables: a limit and a usage whose headings share a subject, such as labour or steel."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.doubt import Doubt, answer, ignore, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Meaning, Recut, Refine, Spent, Use
from deap_alloc.io.reading.formula import Note, Term
from deap_alloc.io.reading.guessing import candidates
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.reading.ranges import in_area
from deap_alloc.io.tables.areas import Area
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIGURE, FIRM, LOOSE, STALE, heading
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import IDEAS, MACHINE, PRODUCT
from deap_alloc.io.words import words

from ..resources import RESOURCE, part_of
from .guessing import is_open
from .measures import kind_of_units

FIELDS = [part_of("*", key) for key in RESOURCE]
WORDS = words("resources")

Value = TypeVar("Value")
Subject = frozenset[str]
Parts = dict[str, list[Figures]]  # by key of a resource

_TAKING, _LIMITS = {"usage", "setup_usage"}, {"capacity", "total"}  # keys
_LIMITING = {"capacity", "max", "stock"}  # ideas
_GENERIC = _LIMITING | {"time", "duration", "use", "need", "total", "quantity", "setup", "", MACHINE, PRODUCT}
_PER = re.compile(r"(?:\bper\b|/)(.*)")
_PER_PIECE = re.compile(r"(\bper |/ ?)(unit|piece|pc|item|part|each|\d+)s?\b")


class _List(NamedTuple):
    """A column with rows such as `Steel, 88`: a list of resources, or the machines' with some at its foot."""

    figures: Figures
    subjects: dict[int, Subject]  # by position
    is_apart: bool  # whether it names no machine or product


def by_resource(fields: Mapping[str, Value]) -> dict[str, dict[str, Value]]:
    """Gather fields such as `resources.Steel.usage` by resource and key."""
    resources: dict[str, dict[str, Value]] = {}
    for field, value in fields.items():
        if field.startswith("resources."):
            name, _, key = field.removeprefix("resources.").rpartition(".")
            resources.setdefault(name, {})[key] = value
    return resources


def _as_columns(reading: Reading) -> Findings:
    """A table may name resources where machines would stand. They have limits, but no costs: make each a column."""
    paired = [each for each in reading.open if each.owners.keys() >= {PRODUCT, MACHINE}]
    machines = _names(each for each in paired if each.heading.field in ("cost", "profit") or each in reading.used)
    limited = _names(_limit_columns(reading))
    for figures in (each for each in paired if machines and each.heading.field in ("", "usage")):
        names = _machines([figures])
        are_resources = machines.isdisjoint(names) and names <= limited
        if are_resources and len(set(filter(None, map(_subject, names)))) == len(names):
            yield from _by_name(figures)


def _beside_machines(reading: Reading) -> Findings:
    """Where the machines have their own list, one headed `Resource` names no more of them, if products take each."""
    named = [each for each in reading.open if MACHINE in each.owners]
    lists = [each for each in named if each.heading.field == "capacity" and PRODUCT not in each.owners]
    names = _machines(each for each in lists if each.table and "resource" in plain(each.table.keys.get(MACHINE, "")))
    own = [each for each in named if _machines([each]) & names]
    pairs = [each for each in own if PRODUCT in each.owners]
    taken = {_subject(each.label) for each in reading.open if each.is_by(PRODUCT)} | {*map(_subject, _machines(pairs))}
    is_priced = any(each in reading.used or (each.label and each.heading.field in ("cost", "profit")) for each in own)
    is_apart = _machines(own) == names != _machines(lists)
    if is_apart and not is_priced and all(_subject(name) in taken - {Subject()} for name in names):
        for figures in (each for each in own if len(each.owners) > 1):
            yield from _by_name(figures)


def _machines(group: Iterable[Figures]) -> set[str]:
    return {name for figures in group for name in figures.owners[MACHINE].names()}


def _by_name(figures: Figures) -> Findings:
    """Part the figures of several resources into those of each: what a product takes, or what is available."""
    names, owners = figures.owners[MACHINE], {axis: cells for axis, cells in figures.owners.items() if axis != MACHINE}
    parts = []
    for code in filter(None, dict.fromkeys(names.codes.tolist())):
        label = names.sheet.shown(code) if PRODUCT in owners else f"Available {names.sheet.shown(code)}"
        parts.append(
            Figures(label, quoted(label), figures.cells, owners, table=figures.table).only(names.codes == code)
        )
    yield Recut(figures, parts)
    yield Spent(names)


def _resources(reading: Reading) -> Findings:
    """Propose the parts that the user has not named, and take the rows of resources out of their lists."""
    takers = _having(reading, _headed(reading, reading.open), _TAKING)
    if not takers:
        return
    lists = list(_lists(reading, takers))
    rest = {each: each.only(kept) for found in lists for each, kept in _other_rows(reading, found)}
    found = _found(reading, [rest.get(each, each) for each in reading.open], lists, takers)
    yield from (Recut(old, [new]) for old, new in rest.items())
    apart = [each.figures for each in lists if each.is_apart]
    yield from (Meaning(each, each.heading._replace(field="")) for each in apart)
    yield from _proposed(reading, found, apart)


def _proposed(reading: Reading, found: dict[Subject, Parts], apart: list[Figures]) -> Findings:
    """With no other capacity, the first resource's is the capacity."""
    stated = {_subject(name): name for name in by_resource(reading.uses)}
    taken = [*apart, *(each for parts in found.values() for group in parts.values() for each in group)]
    has_capacity = "capacity" in reading.uses or any(each not in taken for each in candidates(reading, "capacity"))
    for subject, parts in found.items():
        if not (has_capacity or reading.has(MACHINE)) and parts.get("total") and parts["total"][0].owners:
            parts["capacity"] = parts.pop("total")  # The only machine has it all.
        if not has_capacity and "capacity" in parts and subject not in stated:
            has_capacity = True
            yield from _as_capacity(reading, subject, parts)
        else:
            yield from _as_resource(reading, stated.get(subject) or _name(subject, parts), parts)


def _as_capacity(reading: Reading, subject: Subject, parts: Parts) -> Findings:
    for key in parts.keys() - {"total"}:
        yield from (Meaning(each, each.heading._replace(field=key, rank=FIRM), score=1) for each in parts[key])
    if "total" in parts:  # Then what takes the capacity takes the shared limit too.
        taking = (key for key in parts if key in _TAKING and is_open(reading, key))
        yield from (Use(key, reading.term(parts[key]), shares=True) for key in taking)
        shared = {key: group for key, group in parts.items() if key != "capacity"}
        yield from _as_resource(reading, _name(subject, shared), shared)


def _as_resource(reading: Reading, name: str, parts: Parts) -> Findings:
    if name not in by_resource(reading.uses) and parts.keys() >= {"usage", "capacity"}:
        yield from _sum_or_size(reading, name, parts["usage"][0], parts["capacity"][0])
    for key, group in parts.items():
        term = reading.term(group)
        if key in _LIMITS:
            whose = "that all machines share" if key == "total" else "for each machine"
            term = term.but(Note(f"{group[0].place}: {quoted(_label(group[0]))} is taken as a limit on {name} {whose}"))
        yield Use(part_of(name, key).name, term, shares=True)


def _sum_or_size(reading: Reading, name: str, usage: Figures, limit: Figures) -> Findings:
    """`Max width` beside `Width` may limit each piece, where `Labour available` limits a sum."""
    is_spent = usage.heading.ideas & {"time", "use", "need"} or _PER_PIECE.search(plain(usage.label))
    if limit.heading.ideas & _LIMITING == {"max"} and not is_spent:
        term = reading.term([limit])
        summed = answer("it limits the sum", use(part_of(name, "capacity").name, term))
        each = answer("it limits each piece, and the pairs that do not fit are forbidden already", ignore(term.name))
        question = f"{limit.what} may limit the sum of {usage.what} over a machine's work, or each piece"
        yield Doubt(limit.place, question, (summed, each), limit.label)


def _claims(reading: Reading) -> Findings:
    """No guess may take the part of a resource for the usage or the capacity too."""
    for name in (name for name in reading.uses if name.startswith("resources.")):
        for figures in reading.figures_of(name):
            if figures.heading.rank >= LOOSE or name not in reading.request.use:
                yield Meaning(figures, figures.heading._replace(field=name, rank=FIRM))


STEPS = (_beside_machines, _as_columns, _resources, _claims)


def _found(reading: Reading, offered: list[Figures], lists: list[_List], takers: set[Subject]) -> dict[Subject, Parts]:
    """Return the parts by subject, of each resource that has something that takes it and a limit."""
    found = _headed(reading, offered)
    for subject in [subject for subject in found if subject not in takers]:
        if (taker := _taker(subject, takers)) and not found.get(taker, {}).keys() & _LIMITS:
            found.setdefault(taker, {}).update(found.pop(subject))
    for subject, figures in [*(row for each in lists for row in _rows(reading, each)), *_singles(reading, takers)]:
        per = heading("".join(_PER.findall(plain(figures.label))))
        found.setdefault(subject, {}).setdefault("capacity" if MACHINE in per.ideas else "total", []).append(figures)
    limited = _having(reading, found, _LIMITS)
    return {subject: parts for subject, parts in found.items() if subject in takers and subject in limited}


def _headed(reading: Reading, offered: list[Figures]) -> dict[Subject, Parts]:
    """What is only a part of a cost's formula, as labour is beside its wage, still serves its own resource."""
    uses = (use for name, use in reading.uses.items() if isinstance(use, Term) or not name.endswith(("cost", "profit")))
    used = [each for use in (*uses, *reading.names.values()) for term in use.terms for each in term.figures]
    found: dict[Subject, Parts] = {}
    for figures in (each for each in offered if each.has_numbers and each not in used):
        if (subject := _subject(figures.label)) and (key := _key(figures)):
            found.setdefault(subject, {}).setdefault(key, []).append(figures)
    return found


def _having(reading: Reading, found: dict[Subject, Parts], keys: set[str]) -> set[Subject]:
    """Return the subjects that have one of some keys, found or stated."""
    stated = {_subject(name) for name, parts in by_resource(reading.uses).items() if keys & parts.keys()}
    return stated | {subject for subject, parts in found.items() if keys & parts.keys()}


def _subject(label: str) -> Subject:
    """Return the words of a heading that say what it is about, in the singular."""
    text = plain(re.sub(r"[(\[].*", "", label))
    if STALE.search(text):
        return Subject()
    written = re.findall(r"[^\W_]+", _PER.sub("", text))
    singular = (word.removesuffix("s") if len(word) > 3 and word not in IDEAS else word for word in written)
    special = (word for word in singular if word in WORDS.subject or IDEAS.get(word) not in _GENERIC)
    return frozenset(word.replace("labor", "labour") for word in special) - WORDS.limit - WORDS.filler


def _taker(subject: Subject, takers: set[Subject]) -> Subject:
    """Return the one subject that a limit is about, if any: its own, one with more or fewer words, or its like."""
    if not subject or subject in takers:
        return subject
    near = [each for each in takers if subject <= each or each <= subject or subject | each <= WORDS.labour]
    return near[0] if len(near) == 1 else Subject()


def _is_limit(label: str) -> bool:
    found = heading(label)
    return bool(found.ideas & _LIMITING or found.words & WORDS.limit) and not _PER_PIECE.search(plain(label))


def _key(figures: Figures) -> str:
    """Return the part of a resource that some figures would be, if any."""
    found, label = figures.heading, figures.label
    if found.rank < LOOSE and found.field not in (*RESOURCE, FIGURE):
        return ""
    if figures.owners.keys() >= {PRODUCT, "period"} and (found.field == "demand" or not figures.is_by(PRODUCT)):
        return ""
    if "setup" in found.ideas:
        return "setup_usage"
    if not _is_limit(label) and (PRODUCT in figures.owners or _PER_PIECE.search(plain(label))):
        return "usage"
    is_amount = _is_limit(label) or "time" in found.ideas or found.words & WORDS.room
    if found.words & WORDS.spent or not is_amount:
        return ""
    if "period" in figures.owners and PRODUCT not in figures.owners:
        return "capacity" if MACHINE in figures.owners else "total"
    if not figures.is_by(MACHINE):
        return ""
    is_repeated = PRODUCT in figures.owners and len(np.unique(figures.cells.codes[figures.cells.codes > 0])) == 1
    return "total" if is_repeated and found.words & WORDS.shared else "capacity"


def _names(group: Iterable[Figures]) -> set[str]:
    return {name for figures in group for cells in figures.owners.values() for name in cells.names()}


def _limit_columns(reading: Reading) -> list[Figures]:
    return [each for each in reading.open if list(each.owners) in ([PRODUCT], [MACHINE]) and _is_limit(each.label)]


def _lists(reading: Reading, takers: set[Subject]) -> Iterator[_List]:
    """Yield of each table the first column of limits whose rows name resources."""
    paired, seen = _names(each for each in reading.open if len(each.owners) > 1), set()
    for figures in _limit_columns(reading):
        ((axis, owners),) = figures.owners.items()
        is_apart = paired.isdisjoint(owners.names())
        labels = {at: owners.text(at) for at in range(len(owners.rows)) if name_key(owners.text(at)) not in paired}
        labels = {at: label for at, label in labels.items() if _may_be_a_limit(label, is_apart)}
        subjects = {at: subject for at, label in labels.items() if (subject := _taker(_subject(label), takers))}
        if subjects and (figures.table, axis) not in seen:
            seen.add((figures.table, axis))
            yield _List(figures, subjects, is_apart)


def _may_be_a_limit(label: str, is_apart: bool) -> bool:
    """`Steel line` is a machine, even if it has no work."""
    own = heading(label).words
    return _is_limit(label) or "total" in own or (is_apart and MACHINE not in map(IDEAS.get, own - WORDS.subject))


def _rows(reading: Reading, found: _List) -> Iterator[tuple[Subject, Figures]]:
    """Yield the rows of resources as single figures."""
    (owners,), cells = found.figures.owners.values(), found.figures.cells
    beside = next((each.cells for each in reading.beside(found.figures) if kind_of_units(each)), None)
    for at, subject in found.subjects.items():
        label = owners.text(at)
        unit = re.findall(r" ?[(\[].*", found.figures.label) if found.is_apart and "(" not in label else []
        area = Area.at(cells.sheet, cells.rows[at], cells.columns[at])
        titles = ["".join([label, *unit])]
        yield subject, replace(in_area(area, {}), titles=titles, unit=beside.text(at) if beside else "")


def _other_rows(reading: Reading, found: _List) -> Iterator[tuple[Figures, np.ndarray]]:
    """Yield the columns of a list, and which rows are no resource's. One of resources alone keeps its unknown ones."""
    ((axis, owners),) = found.figures.owners.items()
    for figures in reading.beside(found.figures):
        is_unknown = figures != found.figures and not figures.heading.ideas
        if list(figures.owners) == [axis] and not (found.is_apart and is_unknown):
            yield figures, ~np.isin(figures.owners[axis].codes, owners.codes[list(found.subjects)])


def _singles(reading: Reading, takers: set[Subject]) -> Iterator[tuple[Subject, Figures]]:
    """Yield the single figures outside the tables, such as `Steel available, 88`."""
    for figures in (each for each in unused(reading) if not each.owners and not reading.ignores(each)):
        single = figures.only(np.isfinite(figures.cells.numbers))
        is_limit = len(single.cells.rows) == 1 and _is_limit(single.label)
        if is_limit and (taker := _taker(_subject(single.label), takers)):
            yield taker, single


def _name(subject: Subject, parts: Parts) -> str:
    """Return the subject as a heading writes it, in the fewest words."""
    label = next(iter(parts.get("usage") or next(iter(parts.values())))).label
    own = re.sub(r"[(\[/].*", "", label).replace("_", " ").split()
    spans = (" ".join(own[start:end]) for end in range(1, len(own) + 1) for start in reversed(range(end)))
    name = next((span for span in spans if _subject(span) == subject and not span.isdigit()), " ".join(sorted(subject)))
    return name[0].upper() + name[1:]


def _label(figures: Figures) -> str:
    return figures.titles[0] if figures.label == figures.source and figures.titles else figures.label


def conversion(reading: Reading) -> Findings:
    """Put each resource's parts in the unit of its limit."""
    for name, parts in by_resource(reading.uses).items():
        if not parts.keys() & _TAKING:
            advice = f"say what does with `use` resources.{name}.usage=HEADING"
            yield Doubt(reading.source, f"{name} has a limit, but nothing takes it; {advice}")
        terms = {key: term for key, term in parts.items() if isinstance(term, Term) and term.figures}
        if limit := terms.get("total") or terms.get("capacity"):
            labelled = replace(limit.figures[0], label=_label(limit.figures[0]))
            for key, term in terms.items():
                yield from _in_unit_of(part_of(name, key).name, term, labelled)


def _in_unit_of(field: str, term: Term, limit: Figures) -> Findings:
    """Convert times and weights. Other units must be alike."""
    term = units.converted(term, units.unit_of(limit, units.TIMES))
    factors, weight = dict(term.factors), units.unit_of(limit, units.WEIGHTS)
    for figures in term.figures:
        if (own := units.unit_of(figures, units.WEIGHTS)) and weight and own != weight:
            yield Note(f"{quoted(figures.label)} is converted from {own} to {weight}")
            factors[figures] = factors.get(figures, 1) * units.GRAMS[own] / units.GRAMS[weight]
        if _are_unlike(figures, limit):
            both = f"{quoted(figures.label)} and {quoted(limit.label)}"
            question = f"{both} are in different units; convert one in a formula"
            alike = answer("they are one unit", use(field, f"{term} * 1"))
            yield Doubt(figures.place, question, (alike,), figures.label)
    yield Refine(field, replace(term, factors=factors))


def _are_unlike(*pair: Figures) -> bool:
    """Say whether two headings have different units in brackets, which cannot be converted."""
    written = {found[1].lower() for each in pair if (found := re.search(r"[(\[] *([^\W\d]\w*)", each.label))}
    is_known = any(all(units.unit_of(each, kind) for each in pair) for kind in (units.TIMES, units.WEIGHTS))
    return len(written - {"per"}) > 1 and not is_known
