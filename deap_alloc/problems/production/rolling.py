"""An old plan as the start for today's problem: what it covers, what has dropped out, and what is pinned."""

from collections.abc import Iterator

import numpy as np

from deap_alloc.core.start import Start
from deap_alloc.errors import InputError
from deap_alloc.io.plans.names import NameIndex
from deap_alloc.io.plans.periods import are_only_counted
from deap_alloc.support.wording import counted, listed

from .data import ProductionData
from .pins import Pins
from .written import Matched, checksum


def rolled(old: Matched, plan: np.ndarray, problem: ProductionData) -> Start:
    """Return the start for a matched file, of which `plan` is the part that the problem still has."""
    unmet = problem.measures(problem.quantities(plan))["unmet"] > 0
    notes, covered = [*_dropped(old, problem), *_new(old, problem, unmet)], None
    if "period" in problem.axes and not (periods := _covered(old, unmet)).all():
        covered = np.broadcast_to(periods, problem.shape)
        new = listed([name for name, is_old in zip(problem.axes["period"].names, periods) if not is_old])
        how = "does not cover" if old.written.names["period"].recorded else "has no lot in"
        notes.append(f"The old plan {how} {new}: that is planned afresh.")
    is_comparable, is_same = not notes, old.written.checksum == checksum(problem.products, problem.demand)
    if is_comparable and old.written.checksum and not is_same:
        notes.append("The old plan was made for another demand, so no saving is given.")
        is_comparable = False
    notes += _new_machines(old, problem)
    if "period" in problem.axes:
        notes += _assumed(old, problem, is_same)
    return Start(plan, covered, _pins(old, problem), notes=tuple(notes), is_comparable=is_comparable)


def _covered(old: Matched, unmet: np.ndarray) -> np.ndarray:
    """Mark the periods that the old plan was for. A bare list does not show periods at its end that have no lot.

    They count while all their demand is met, as far as a horizon of today's length would have reached.
    """
    places, recorded, periods = old.places["period"], old.written.names["period"].recorded, np.arange(unmet.shape[1])
    if recorded:
        return np.isin(periods, places[:recorded])
    last, end = places.max(initial=-1), len(periods) + places.min(initial=0)
    while last + 1 < end and not unmet[:, last + 1].any():
        last += 1
    return np.asarray(periods <= last)


def _dropped(old: Matched, problem: ProductionData) -> Iterator[str]:
    """Yield a sentence for each cause by which names have dropped out. A lot counts under the first that applies."""
    left = old.written.quantities != 0
    for depth, (kind, places) in reversed(list(enumerate(old.places.items()))):
        is_beyond = places >= problem.shape[depth]
        causes = {"Past": places < 0, "Beyond the horizon": is_beyond}
        for cause, marked in (causes if kind == "period" else {f"No longer among the {kind}s": is_beyond}).items():
            if not marked.any():
                continue
            names = listed([old.written.names[kind].texts[at] for at in np.flatnonzero(marked)])
            own = marked[old.written.lots[:, depth]]
            lots, pins = (own & left).sum(), (own & left & old.written.pinned).sum()
            left = left & ~own
            pinned = f", {pins} of them pinned" if pins else ""
            yield f"{cause}: {names}. That drops {counted(lots, 'lot')} of the old plan{pinned}."


def _new(old: Matched, problem: ProductionData, unmet: np.ndarray) -> Iterator[str]:
    """A bare list does not show products with no lot. They are new if their demand is unmet, and no mere ceiling."""
    is_new, is_recorded = _unnamed(old, problem, "product"), old.written.names["product"].recorded
    if not is_recorded:
        is_new &= unmet.reshape(len(is_new), -1).any(1) & (np.isnan(problem.shortage_cost) | (not problem.maximize))
    if is_new.any():
        names = listed([problem.products[at] for at in np.flatnonzero(is_new)])
        yield f"The old plan {'does not cover' if is_recorded else 'has no lot of'} {names}: that is planned afresh."


def _new_machines(old: Matched, problem: ProductionData) -> Iterator[str]:
    if old.written.names["machine"].recorded and (is_new := _unnamed(old, problem, "machine")).any():
        yield f"New among the machines: {listed([problem.machines[at] for at in np.flatnonzero(is_new)])}."


def _unnamed(old: Matched, problem: ProductionData, kind: str) -> np.ndarray:
    places = old.places[kind][: old.written.names[kind].recorded or None]
    return np.isin(np.arange(len(problem.axes[kind].names)), places, invert=True)


def _assumed(old: Matched, problem: ProductionData, is_same_demand: bool) -> Iterator[str]:
    """Yield what was assumed of the periods' names."""
    names, periods = old.written.names["period"], list(problem.axes["period"].names)
    index, places = NameIndex("period", periods, names.in_csv), old.places["period"].tolist()
    others = [(text, at) for text, at in zip(names.texts, places) if at in range(len(periods)) and not index.find(text)]
    if others:
        yield f"Periods are matched by the calendar: the old plan's {others[0][0]} is {periods[others[0][1]]}."
    elif are_only_counted(periods) and min(places, default=0) >= 0 and not is_same_demand:
        yield (
            f"{periods[0]} is taken to be the same period as in the old plan. "
            "If each export counts from 1 again, name the periods by date or calendar week."
        )


def _pins(old: Matched, problem: ProductionData) -> Pins | None:
    """Return the pins. One that is past has done its work, and so has one that forbids what is gone."""
    pins: Pins = {}
    for entry in np.flatnonzero(old.written.pinned).tolist():
        lot = tuple(old.lots[entry].tolist())
        if old.inside[entry]:
            pins.setdefault(lot, old.written.row(entry))
        elif min(lot) >= 0 and old.written.quantities[entry]:
            kind = next(kind for kind, at, size in zip(problem.axes, lot, problem.shape) if at >= size)
            cause = f"the pin on {old.name(entry)} cannot hold: the problem no longer has that {kind}"
            raise InputError(old.told(entry, cause))
    return pins or None
