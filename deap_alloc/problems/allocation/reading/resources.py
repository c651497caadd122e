"""Further resources in tables: a limit and a usage whose headings share a subject, such as labour or steel."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.formula import Term
from deap_alloc.io.reading.guessing import candidates
from deap_alloc.io.reading.leftovers import unused
from deap_alloc.io.reading.ranges import in_area
from deap_alloc.io.tables.areas import Area
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIGURE, FIRM, LOOSE, STALE, heading
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import IDEAS, MACHINE, PRODUCT

from ..fields import RESOURCE
from ..resources import part_of

FIELDS = [part_of("*", key) for key in RESOURCE]

Subject = frozenset[str]
Parts = dict[str, list[Figures]]  # by key of a resource

_NONE = Subject()
_LIMITING = {"capacity", "max", "stock"}  # ideas
_GENERIC = _LIMITING | {"time", "duration", "use", "need", "total", "quantity", "setup", "", MACHINE, PRODUCT}
_SUBJECTS = {"material", "worker"}  # words for a product and a machine that may name a resource too
_LIMITS = {"budget", "cap", "quota", "allowance", "hand"}
_LABOUR = {"labour", "operator", "man", "manpower", "staff", "worker", "crew", "personnel", "people"}
_FILLERS = {"all", "at", "to", "shared", "overall", "per"}
_PER = re.compile(r"(?:\bper\b|/)(.*)")
_PER_PIECE = re.compile(r"(\bper |/ ?)(unit|piece|pc|item|part|each|\d+)s?\b")
_GRAMS = {"g": 1, "kg": 1e3, "t": 1e6, "lb": 453.59237}


def propose(reading: Reading) -> None:
    """Add the parts of each resource that the user has not named. With no other capacity, the first is the capacity."""
    _part_tables(reading)
    found = _found(reading)
    taken = [each for parts in found.values() for group in parts.values() for each in group]
    has_capacity = "capacity" in reading.uses or any(each not in taken for each in candidates(reading, "capacity"))
    stated = {_subject(name): name for name in _stated(reading)}
    for subject, parts in found.items():
        if not has_capacity and "capacity" in parts and subject not in stated:
            has_capacity = True
            for key, figures in ((key, each) for key, group in parts.items() for each in group if key != "total"):
                figures.heading = figures.heading._replace(field=key, rank=FIRM)
            if "total" not in parts:
                continue
            del parts["capacity"]
        name = stated.get(subject) or _name(subject, parts)
        if subject not in stated:
            _doubt_sizes(reading, name, parts)
        for key, group in parts.items():
            if (field := part_of(name, key).name) not in reading.uses:
                reading.uses[field] = reading.term(group)
                _say_whose(reading, name, key, group[0])
    for name, formula in reading.uses.items():
        for figures in (each for term in formula.terms for each in term.figures if name.startswith("resources.")):
            # No guess may take it for the usage or the capacity too.
            if figures.heading.rank >= LOOSE or name not in reading.request.use:
                figures.heading = figures.heading._replace(field=name, rank=FIRM)


def convert(reading: Reading) -> None:
    """Put each resource's parts in the unit of its limit."""
    for name, keys in _stated(reading).items():
        if not keys & {"usage", "setup_usage"}:
            cause = f"{name} has a limit, but nothing takes it; say what does with --use resources.{name}.usage=HEADING"
            reading.doubt(f"{reading.tables.source.name}: {cause}")
        fields = (part_of(name, key).name for key in reversed(RESOURCE) if key in keys)
        terms = {field: use for field in fields if isinstance(use := reading.uses[field], Term) and use.figures}
        if terms and next(iter(terms)).endswith(("capacity", "total")):
            limit = next(iter(terms.values())).figures[0]
            reading.uses |= {field: _in_unit_of(reading, term, limit) for field, term in terms.items()}


def nested(fields: dict[str, np.ndarray]) -> dict[str, object]:
    """Return the model's keywords: the parts of each resource are gathered under `resources`."""
    resources: dict[str, dict[str, np.ndarray]] = {}
    for field in (field for field in fields if field.startswith("resources.")):
        name, _, key = field.removeprefix("resources.").rpartition(".")
        resources.setdefault(name, {})[key] = fields[field]
    return {name: values for name, values in fields.items() if "." not in name} | {"resources": resources}


def _stated(reading: Reading) -> dict[str, set[str]]:
    stated: dict[str, set[str]] = {}
    for field in (field for field in reading.uses if field.startswith("resources.")):
        name, _, key = field.removeprefix("resources.").rpartition(".")
        stated.setdefault(name, set()).add(key)
    return stated


def _part_tables(reading: Reading) -> None:
    """A table may name resources where machines would stand. They have limits, but no costs: make each a column."""
    paired = [each for each in reading.open if len(each.owners) > 1]
    machines = _names(each for each in paired if each.heading.field in ("cost", "profit") or each in reading.used)
    limited = _names(each for each in reading.open if len(each.owners) == 1 and _is_limit(each.label))
    for figures in (each for each in paired if machines and each.heading.field in ("", "usage")):
        owners, names = figures.owners[MACHINE], figures.owners[MACHINE].names()
        if machines.isdisjoint(names) and names <= limited and len(set(map(_subject, names)) - {_NONE}) == len(names):
            for code in dict.fromkeys(owners.codes[owners.codes > 0].tolist()):
                label, products = owners.sheet.shown(code), {PRODUCT: figures.owners[PRODUCT]}
                column = Figures(label, quoted(label), figures.cells, products, table=figures.table)
                column.keep(owners.codes == code)
                reading.offered.append(column)
            reading.offered.remove(figures)
            reading.spent.append(owners)


def _names(group: Iterable[Figures]) -> set[str]:
    return {name for figures in group for cells in figures.owners.values() for name in cells.names()}


def _found(reading: Reading) -> dict[Subject, Parts]:
    """Return the parts by subject, of each resource that has something that takes it and a limit."""
    found: dict[Subject, Parts] = {}
    # What is only a part of a cost's formula, as labour is beside its wage, still serves its own resource.
    uses = (use for name, use in reading.uses.items() if isinstance(use, Term) or not name.endswith(("cost", "profit")))
    used = [each for use in (*uses, *reading.names.values()) for term in use.terms for each in term.figures]
    for figures in (each for each in reading.open if each.has_numbers and each not in used):
        if (subject := _subject(figures.label)) and (key := _key(figures)):
            found.setdefault(subject, {}).setdefault(key, []).append(figures)
    stated = {_subject(name): keys for name, keys in _stated(reading).items()}
    takers = {
        subject for subject, keys in (*found.items(), *stated.items()) if "usage" in keys or "setup_usage" in keys
    }
    for subject in [subject for subject in found if subject not in takers]:
        if (taker := _taker(subject, takers)) and not found.get(taker, {}).keys() & {"capacity", "total"}:
            found.setdefault(taker, {}).update(found.pop(subject))
    for subject, figures in [*_listed(reading, takers), *_single(reading, takers)] if takers else ():
        per = heading("".join(_PER.findall(plain(figures.label))))
        found.setdefault(subject, {}).setdefault("capacity" if MACHINE in per.ideas else "total", []).append(figures)
    return {
        subject: parts
        for subject, parts in found.items()
        if subject in takers and {*parts, *stated.get(subject, ())} & {"capacity", "total"}
    }


def _subject(label: str) -> Subject:
    """Return the words of a heading that say what it is about, in the singular."""
    text = plain(re.sub(r"[(\[].*", "", label))
    words = (
        word.removesuffix("s") if len(word) > 3 and word not in IDEAS else word
        for word in re.findall(r"[^\W_]+", _PER.sub("", text))
    )
    special = (word for word in words if word in _SUBJECTS or IDEAS.get(word) not in _GENERIC)
    return frozenset(word.replace("labor", "labour") for word in special if not STALE.search(text)) - _LIMITS - _FILLERS


def _taker(subject: Subject, takers: set[Subject]) -> Subject:
    """Return the one subject that a limit is about, if any: its own, one with more or fewer words, or its like."""
    near = [each for each in takers if subject and (subject <= each or each <= subject or subject | each <= _LABOUR)]
    return subject if subject in takers else near[0] if len(near) == 1 else _NONE


def _is_limit(label: str) -> bool:
    found = heading(label)
    return bool(found.ideas & _LIMITING or found.words & _LIMITS) and not _PER_PIECE.search(plain(label))


def _key(figures: Figures) -> str:
    """Return the part of a resource that some figures would be, if any."""
    found, label = figures.heading, figures.label
    if found.rank < LOOSE and found.field not in ("usage", "capacity", "setup_usage", "total", FIGURE):
        return ""
    if "setup" in found.ideas:
        return "setup_usage"
    if not _is_limit(label) and (PRODUCT in figures.owners or _PER_PIECE.search(plain(label))):
        return "usage"
    is_amount = _is_limit(label) or "time" in found.ideas or found.words & {"space", "area"}
    if found.words & {"used", "consumed"} or not figures.is_by(MACHINE) or not is_amount:
        return ""
    is_repeated = PRODUCT in figures.owners and len(np.unique(figures.cells.codes[figures.cells.codes > 0])) == 1
    return "total" if is_repeated and found.words & {"total", "shared", "overall"} else "capacity"


def _listed(reading: Reading, takers: set[Subject]) -> Iterator[tuple[Subject, Figures]]:
    """Take rows such as `Steel, 88` as single figures: in a list of resources, or at the foot of the machines'."""
    paired = _names(each for each in reading.open if len(each.owners) > 1)
    for figures in [each for each in reading.open if len(each.owners) == 1 and _is_limit(each.label)]:
        (owners,), cells = figures.owners.values(), figures.cells
        is_apart = paired.isdisjoint(owners.names())
        labels = {at: owners.text(at) for at in range(len(cells.rows)) if name_key(owners.text(at)) not in paired}
        labels = {at: label for at, label in labels.items() if _may_be_a_limit(label, is_apart)}
        subjects = {at: subject for at, label in labels.items() if (subject := _taker(_subject(label), takers))}
        for at, subject in subjects.items():
            unit = re.findall(r" ?[(\[].*", figures.label) if is_apart and "(" not in labels[at] else []
            area = Area.at(cells.sheet, cells.rows[at], cells.columns[at])
            yield subject, replace(in_area(area, {}), titles=["".join([labels[at], *unit])])
        if subjects:
            gone = owners.codes[list(subjects)]
            for each in (each for each in reading.open if each.table is figures.table and len(each.owners) == 1):
                if each.owners.keys() == figures.owners.keys():
                    each.keep(~np.isin(next(iter(each.owners.values())).codes, gone))
            figures.heading = figures.heading._replace(field="") if is_apart else figures.heading


def _may_be_a_limit(label: str, is_apart: bool) -> bool:
    """`Steel line` is a machine, even if it has no work."""
    words = heading(label).words
    return _is_limit(label) or "total" in words or (is_apart and MACHINE not in map(IDEAS.get, words - _SUBJECTS))


def _single(reading: Reading, takers: set[Subject]) -> Iterator[tuple[Subject, Figures]]:
    """Find the single figures outside the tables, such as `Steel available, 88`."""
    for figures in (each for each in unused(reading) if not each.owners and not reading.ignores(each)):
        numbers = figures.cells.only(np.isfinite(figures.cells.numbers))
        if len(numbers.rows) == 1 and _is_limit(figures.label) and (subject := _taker(_subject(figures.label), takers)):
            figures.cells = numbers
            yield subject, figures


def _name(subject: Subject, parts: Parts) -> str:
    """Return the subject as a heading writes it, in the fewest words."""
    label = next(iter(parts.get("usage") or next(iter(parts.values())))).label
    words = re.sub(r"[(\[/].*", "", label).replace("_", " ").split()
    spans = (" ".join(words[start:end]) for end in range(1, len(words) + 1) for start in reversed(range(end)))
    name = next((span for span in spans if _subject(span) == subject and not span.isdigit()), " ".join(sorted(subject)))
    return name[0].upper() + name[1:]


def _doubt_sizes(reading: Reading, name: str, parts: Parts) -> None:
    """`Max width` beside `Width` may limit each piece, where `Labour available` limits a sum."""
    usage, limit = (next(iter(parts.get(key, ())), None) for key in ("usage", "capacity"))
    if not (usage and limit) or usage.heading.ideas & {"time", "use", "need"} or _PER_PIECE.search(plain(usage.label)):
        return
    if limit.heading.ideas & _LIMITING == {"max"}:
        cause = f"{limit.what} may limit the sum of {usage.what} over a machine's work, or each piece"
        flag = "use", f"{part_of(name, 'capacity').name}={reading.term([limit])}"
        reading.doubt(f"{limit.place}: {cause}; confirm the sum, or ignore it and forbid those pairs", flag)


def _say_whose(reading: Reading, name: str, key: str, figures: Figures) -> None:
    if key in ("capacity", "total"):
        whose = "that all machines share" if key == "total" else "for each machine"
        reading.assumed.append(f"{figures.place}: {quoted(_label(figures))} is taken as a limit on {name} {whose}")


def _label(figures: Figures) -> str:
    return figures.titles[0] if figures.label == figures.source and figures.titles else figures.label


def _in_unit_of(reading: Reading, term: Term, limit: Figures) -> Term:
    """Convert times and weights. Other units must be alike."""
    limit = replace(limit, label=_label(limit))
    term = units.converted(term, units.unit_of(limit, units.TIMES))
    factors, weight = dict(term.factors), units.unit_of(limit, units.WEIGHTS)
    for figures in term.figures:
        own, pair = units.unit_of(figures, units.WEIGHTS), (figures, limit)
        if own and weight and own != weight:
            reading.assumed.append(f"{quoted(figures.label)} is converted from {own} to {weight}")
            factors[figures] = factors.get(figures, 1) * _GRAMS[own] / _GRAMS[weight]
        written = {unit.lower() for each in pair for unit in re.findall(r"[(\[] *([^\W\d]\w*)", each.label)[:1]} - {
            "per"
        }
        if len(written) > 1 and not any(
            all(units.unit_of(each, kind) for each in pair) for kind in (units.TIMES, units.WEIGHTS)
        ):
            cause = (
                f"{quoted(figures.label)} and {quoted(limit.label)} are in different units; convert one in a formula"
            )
            field = next(
                name
                for name, use in reading.uses.items()
                if figures in (each for one in use.terms for each in one.figures)
            )
            reading.doubt(f"{figures.place}: {cause}", ("use", f"{field}={term} * 1"))
    return replace(term, factors=factors)
