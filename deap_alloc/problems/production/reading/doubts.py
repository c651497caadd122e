"""When not to go on: the file holds another problem, or a figure may not mean what it says."""

from collections.abc import Iterator
from shlex import quote as shell_word

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping.assembly import Assembly
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import words_of
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT

from ..fields import UNLIMITED

_GAINS = {"score", "rating", "preference", "satisfaction", "efficiency", "effectiveness", "productivity", "utility"}
_GAINS |= {"sales", "skill", "suitability", "performance", "payoff", "maximize", "maximise", "maximization", "value"}
_HUGE = 50  # times the median: such a cost stands for "cannot"


def doubt_other_problems(reading: Reading) -> None:
    guessed = {name: use for name, use in reading.uses.items() if name not in reading.request.use}
    for column in filter(_has_steps, reading.open):
        if any(each.table is column.table for each in reading.used):
            reading.refuse(
                f"{column.place}: {column.what} gives products several steps, and a plan would choose one where all "
                "are needed. Run `deap-alloc schedule` for routings, or --ignore the column if they are alternatives"
            )
    if "overtime_cost" in guessed and "overtime_limit" not in reading.uses:
        cause = f"{guessed['overtime_cost']} prices overtime, but nothing says how much there may be"
        reading.doubt(f"{reading.tables.source.name}: {cause}", ("use", f"overtime_limit={UNLIMITED}"))
    terms = guessed["profit"].terms if "profit" in guessed else []
    if terms and all(term.axes == {PRODUCT} for term in terms) and any(len(each.owners) > 1 for each in reading.used):
        first = terms[0].figures[0]
        reading.refuse(
            f"{first.place}: {first.what} is the same on every machine, as in a product mix, where each unit passes "
            "through all of them. Here each unit is made on one; if that is meant, name the profit with --use"
        )


def doubt_aim(reading: Reading) -> None:
    """A matrix that is taken for the costs, for want of another, may hold something to be had the most of."""
    is_guessed = "cost" in reading.uses.keys() - reading.request.use.keys() and not reading.is_exact
    for term in reading.uses["cost"].terms[:1] if is_guessed else ():
        figures = term.figures[0]
        titles = [figures.label, *figures.titles, *(term.area.titles() if term.area else ()), figures.sheet.title]
        for title in (title for title in titles if words_of(title) & _GAINS):
            if figures.is_matrix and not any("cost" in words_of(other) for other in titles):
                cause = f"{quoted(title)} may be something to maximise; if it is a cost, name it with --use cost="
                reading.doubt(f"{figures.place}: {cause}{shell_word(term.name)}", ("maximize", ""))


def _has_steps(column: Figures) -> bool:
    found = column.heading
    is_numbered = found.words & {"process", "activity"} and not found.ideas - {"name"} and column.has_numbers
    is_step = is_numbered or found.ideas - {"name", "note", "order"} == {"step"}
    return bool(is_step and len(column.owners) > 1 and not column.is_matrix and not column.is_by(PRODUCT))


def decimals_of(figures: np.ndarray) -> int:
    return next((count for count in range(9) if np.allclose(figures.round(count), figures, 0, 1e-9)), 9)


def doubt_fractions(reading: Reading, assembly: Assembly, fields: dict[str, np.ndarray]) -> None:
    """Quantities are whole, unless a batch says otherwise."""
    demand = np.nan_to_num(fields["demand"], posinf=0, neginf=0)
    decimals = decimals_of(demand)
    if decimals and not fields.keys() & {"batch", "shortage_cost"} and demand.min() >= 0:
        at = int(np.abs(demand - demand.round()).argmax())
        name = (assembly.names[PRODUCT].names or ["the product"])[at]
        cause = f"the demand of {name} is {demand[at]:.15g}, but quantities are whole unless a batch says otherwise"
        reading.doubt(
            f"{assembly.place('demand', {PRODUCT: at})}: {cause}", ("use", f"batch={10.0**-decimals:.{decimals}f}")
        )


def doubt_scale(reading: Reading, fields: dict[str, np.ndarray]) -> None:
    """A cost per million, beside demands that come to less, shows that those count millions."""
    for term in reading.uses["cost"].terms if "cost" in reading.uses.keys() - reading.request.use.keys() else ():
        for figures in (each for each in term.figures if 100 < units.per_many(each) > np.nansum(fields["demand"])):
            cause = (
                f"{figures.what} is for more than the whole demand; if that counts such lots too, take it as it stands"
            )
            reading.doubt(f"{figures.place}: {cause}", ("use", f"cost=[{term.name}] * 1"))


def doubt_placeholders(reading: Reading, assembly: Assembly, fields: dict[str, np.ndarray]) -> None:
    """People type 0 or -1 for "cannot". Whoever names a field has seen its figures, and is only told."""
    for name, value, where, is_likely in _placeholders(assembly, fields):
        if name in reading.uses and any(len(term.axes) > 1 for term in reading.uses[name].terms) and where.any():
            entry = dict(zip((PRODUCT, MACHINE), map(int, np.argwhere(where)[0])))
            pair = " on ".join(quoted((assembly.names[axis].names or [axis])[at]) for axis, at in entry.items())
            start = f"{assembly.place(name, entry)}: the {name} of {pair} is {value:g}"
            if name in reading.request.use or reading.request.never or reading.is_exact or not is_likely:
                reading.assumed.append(f"{start}, which is taken as it stands; --never {value:g} would forbid the pair")
            else:
                advice = f"if it is real, say instead --use {shell_word(f'{name}={reading.uses[name]}')}"
                reading.doubt(f'{start}, which may mean "cannot"; {advice}', ("never", f"{value:g}"))
                return


def _placeholders(assembly: Assembly, fields: dict[str, np.ndarray]) -> Iterator[tuple[str, float, np.ndarray, bool]]:
    """Yield the field, the value, its pairs, and whether it is likely to mean "cannot".

    A 0 is real along a whole row or column, as a dummy's is, on the diagonal, or among other small figures.
    """
    for name in (name for name in ("cost", "profit", "usage", "rate") if name in fields):
        values = fields[name]
        real = values[np.isfinite(values) & (values > 0)]
        for figures, owners, _ in (
            part for part in assembly.parts_of(name) if part.owners.keys() >= {PRODUCT, MACHINE} and len(real)
        ):
            numbers, where = figures.cells.numbers, np.zeros(values.shape, bool)  # before any arithmetic
            where[owners[PRODUCT], owners[MACHINE]] = numbers < 0
            code = float(min(negative := np.unique(numbers[numbers < 0]), default=0))
            if (
                len(negative) == 1
                and (code == -1 or set(f"{-code:g}") == {"9"})
                and (name != "profit" or real.min() > 2)
            ):
                yield name, code, where & np.isfinite(values), True
        priced = np.isfinite(fields.get("cost", fields.get("profit", values)) + values)
        zero, other = (values == 0) & priced, (values != 0) & priced
        odd = zero & other.any(axis=0) & other.any(axis=1)[:, None]
        is_diagonal = len(values) == len(values.T) > 2 and (zero == np.eye(len(values), dtype=bool)).all()
        if name in ("cost", "usage") and len(real) and odd.any() and not is_diagonal and not (values < 0).any():
            takes_time = name == "cost" and "usage" in fields and (fields["usage"][odd] > 0).all()
            is_small = name == "cost" and (real.min() == 1 or real.min() <= np.median(real) / 10)
            if not is_small:
                yield name, 0.0, odd, not takes_time and real.max() < _HUGE * np.median(real)
