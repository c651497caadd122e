"""The rows of a route that take no machine, and how long each is away."""

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.answers import ANSWERS
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import OPERATION, Assembly, Doubt
from deap_alloc.io.mapping.doubt import Gravity, answer, ignore, use
from deap_alloc.support.wording import listed

from ...clock import SECONDS
from ...fields import MACHINE
from ..contents import OUTSIDE, is_outside, unit_of_time

Index = dict[str, np.ndarray]


def without_machines(
    assembly: Assembly, index: Index, durations: np.ndarray, blanks: dict[int, str]
) -> tuple[np.ndarray, dict[int, bool]]:
    """Return the durations with the lead times in their place; and the rows with no machine, each with whether a
    subcontractor does it. `blanks` has the place of each machine that is blank."""
    is_blank = np.isin(index[OPERATION], list(blanks))
    is_sent, is_wait = (named & ~is_blank for named in _by_name(assembly, index))
    is_sent |= _marked(assembly, index)
    field = next((name for name in ("working_days", "lead_time") if name in assembly.mapping.formulas), "")
    leads = _leads(assembly, field, index)
    if "outside" not in assembly.mapping.formulas:
        is_plain = (
            is_blank | ~(durations > 0) | (field in assembly.mapping.stated) | _is_headed_outside(assembly, field)
        )
        is_sent |= (leads > 0) & is_plain & ~is_wait
    is_away = is_sent | is_wait
    for row in np.flatnonzero(is_blank & ~is_away)[:1].tolist():
        raise InputError(f"{blanks[row]}: the machine is blank; name it, write none for a wait, or clear the row")
    has_lead = is_away & (leads > 0)
    assembly.doubts += _doubts(assembly, index, field, (leads > 0) & ~is_away, is_sent & ~has_lead & ~(durations > 0))
    if (has_lead & (durations > 0)).any():
        assembly.notes.append("a step that is done outside takes its lead time, in place of its duration")
    away = {row: bool(is_sent[row]) for row in np.flatnonzero(is_away).tolist()}
    return np.where(has_lead, leads, durations), away


def _by_name(assembly: Assembly, index: Index) -> tuple[np.ndarray, np.ndarray]:
    """Say of each row whether its machine's name means a subcontractor, and whether a wait. Names that the user has
    vouched for, or that a list counts, mean neither."""
    names, mapping = assembly.names[MACHINE].names, assembly.mapping
    is_free = MACHINE not in mapping.names
    sent = [at for at, name in enumerate(names) if is_free and is_outside(name)]
    waits = [
        at for at, name in enumerate(names) if name_key(name) in OUTSIDE.no_machine and (is_free or name == "none")
    ]
    if sent or waits:
        assembly.notes.append(
            f"{listed([quoted(names[at]) for at in (*sent, *waits)])}: no machine, so there is no queue"
        )
    return np.isin(index[MACHINE], sent), np.isin(index[MACHINE], waits)


def _marked(assembly: Assembly, index: Index) -> np.ndarray:
    """Any text but a no, such as the subcontractor's name, is a yes."""
    marked = np.zeros(len(index[OPERATION]), bool)
    for entry, whose, _ in assembly.parts_of("outside"):
        keys = map(name_key, entry.cells.texts)
        says_yes = np.array([ANSWERS.get(key, key not in {"", "none", *OUTSIDE.inside}) for key in keys], bool)
        for axis, numbers in whose.items():
            marked |= np.isin(index[axis], numbers[says_yes])
    return marked


def _leads(assembly: Assembly, field: str, index: Index) -> np.ndarray:
    if not field:
        return np.zeros(len(index[OPERATION]))
    leads = assembly.values(field, index)
    for row in np.flatnonzero((leads < 0) | (leads == np.inf))[:1].tolist():
        raise InputError(f"{_place(assembly, field, index, row)}: a lead time cannot be negative or endless")
    if field == "lead_time":
        return leads
    if "lead_time" in assembly.mapping.formulas:
        raise InputError("`use` takes lead_time or working_days, not both")
    return leads * SECONDS["d"] / SECONDS[unit_of_time(assembly.mapping.units.get("time")) or "d"]


def _is_headed_outside(assembly: Assembly, field: str) -> bool:
    return any(OUTSIDE.outside.intersection(name_key(entry.label).split()) for entry in assembly.mapping.entries(field))


def _place(assembly: Assembly, field: str, index: Index, row: int) -> str:
    return assembly.place(field, {axis: numbers[row] for axis, numbers in index.items()})


def _doubts(assembly: Assembly, index: Index, field: str, is_spare: np.ndarray, is_untimed: np.ndarray) -> list[Doubt]:
    doubts = []
    if is_untimed.any():
        place = _place(assembly, field or "duration", index, int(is_untimed.argmax()))
        doubts.append(
            Doubt(place, "this step is done outside, and takes no time; give its lead time, or `use` lead_time")
        )
    if is_spare.any():
        term, place = assembly.mapping.formulas[field].terms[0], _place(assembly, field, index, int(is_spare.argmax()))
        is_marked = "outside" in assembly.mapping.formulas
        answers = (
            answer("it is done outside", use(field, f"[{term.name}]")),
            answer("no lead time counts", ignore(term.name)),
        )
        question = "this step has a machine of its own, so its lead time is not used; is it done outside?"
        doubts.append(
            Doubt(
                place, question, () if is_marked else answers, term.name, Gravity.OPEN if is_marked else Gravity.STOPS
            )
        )
    return doubts
