"""When not to go on: a figure that bears on the plan is unused, or the file holds another problem."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading.assembly import Assembly
from deap_alloc.io.reading.proposal import Reading
from deap_alloc.io.reading.refusal import shell_word
from deap_alloc.io.reading.request import Flag
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import LOOSE, WEAK, is_money, title_field
from deap_alloc.io.tables.vocabulary import MACHINE, PAIR_FIELDS, PARTS, PRODUCT

from .arithmetic import by_the_hour, is_base, is_hourly

_BEARING = {"cost", "time", "duration", "use", "rate", "hourly", "setup", "overtime", "shortage", "penalty", "stock"}
_SHARES = {"efficiency", "oee", "uptime", "availability", "performance", "yield"}
_LOSSES = {"scrap", "waste", "reject", "downtime", "maintenance", "loss", "wip"}
_CALENDAR = {"shift", "days", "weeks"}
_DATES = {"due", "deadline", "date", "week", "month", "period"}
_HARMLESS = {"lead", "holding", "carrying", "actual", "created", "updated", "changed", "entered", "historic", "ytd"}
_RESULTS = {
    "objective",
    "optimal",
    "optimum",
    "minimum",
    "minimize",
    "minimise",
    "result",
    "used",
    "consumed",
    "workload",
}
PLANS = {"shipment", "shipped", "plan", "solution", "decision", "variables", "assignment", "allocation", "flow"}
_OPENING = {"fixed", "opening", "open"}


def bearing(reading: Reading, figures: Figures) -> list[Flag] | None:
    """Return None if unused figures do no harm; else the likeliest flags that would count them, if there are any."""
    found, numbers = figures.heading, figures.cells.numbers
    if found.words & _DATES and not found.ideas - {"name"} and not found.words & (_HARMLESS | _CALENDAR):
        return [] if figures.owners and len(np.unique(figures.cells.codes)) > 1 else None
    is_result = found.field == "total" or found.words & _RESULTS or ("total" in found.words and not _is_limit(figures))
    if is_result or found.words & _HARMLESS or not np.nan_to_num(numbers).any():
        return None
    if _is_superseded(reading, figures) or _is_stray(reading, figures):
        return None
    if figures.is_matrix and not found.field and not found.ideas:
        is_plan = found.words & PLANS or _is_plan(reading, figures)
        return [] if (not figures.label or _frames(reading, figures)) and not is_plan else None
    return _counting_in(reading, figures, numbers)


def _counting_in(reading: Reading, figures: Figures, numbers: np.ndarray) -> list[Flag] | None:
    found, words, term = figures.heading, figures.heading.words, reading.term([figures])
    amend = partial(reading.amend, more=term)
    if found.field == "setup":  # It may be money or time.
        return [("use", f"{'setup_usage' if 'setup_cost' in reading.uses else 'setup_cost'}={term}")]
    if is_hourly(figures):
        return amend("cost", "{} + {}", more=timed) if (timed := by_the_hour(reading)) else []
    if found.field == "profit" and "cost" in reading.uses:
        return None if list(figures.owners) == [PRODUCT] else [("use", f"profit={term} - ({reading.uses['cost']})")]
    if "stock" in found.ideas or (_is_limit(figures) and list(figures.owners) == [PRODUCT]):
        return amend("demand", "max({} - {}, 0)") if PRODUCT in figures.owners else []
    if words & _SHARES:
        return (
            None
            if np.isin(numbers, (1, 100)).all()
            else amend("capacity", "{} * {}" + " / 100" * int(np.nanmax(numbers) > 2))
        )
    if words & _CALENDAR and MACHINE in figures.owners:
        return amend("capacity", "{} * {}")
    if words & {"mile", "km"} and found.ideas & {"cost", "price", "rate"}:
        return amend("cost", "({}) * {}")
    if found.sure in reading.fields and found.sure not in reading.uses and not figures.owners:
        return [("use", f"{found.sure}={term}")]
    if found.field == "cost" or is_money(figures.label) or (words & PARTS and not found.ideas - {PRODUCT, "price"}):
        is_whole = not figures.owners and not words & (PARTS | {"per", "unit"})
        return None if is_whole else amend("cost", "{} + {}") or amend("profit", "{} - {}")
    if is_base(figures):
        return None if (numbers == 1).all() else amend("usage", "{} / {}")
    return [] if found.ideas & _BEARING or words & _LOSSES or _is_limit(figures) else None


def _is_limit(figures: Figures) -> bool:
    return "capacity" in figures.heading.ideas or bool(figures.heading.words & {"limit", "budget"})


def _is_stray(reading: Reading, figures: Figures) -> bool:
    """Outside the tables, a single figure may count, and a line on a sheet that is read, and a matrix of a field."""
    if figures.owners or len(figures.cells.rows) == 1:
        return False
    named = {title_field(text).sure for text in (figures.label, figures.sheet.title)}
    is_line = min(len(np.unique(at)) for at in figures.cells[1:]) == 1
    is_near = any(each.sheet.title == figures.sheet.title for each in reading.used)
    return not (is_line and is_near) and not named & {*PAIR_FIELDS} - {*reading.uses, "cost", "profit"}


def _is_superseded(reading: Reading, figures: Figures) -> bool:
    """Another figure gives the same field, and this one is no further part of it."""
    found = figures.heading
    name = found.field if found.field in reading.uses else {"cost": "profit"}.get(found.field, "")
    is_stock = (
        found.field == "capacity" and figures.owners and ("stock" in found.ideas or MACHINE not in figures.owners)
    )
    if name not in reading.uses or is_stock:
        return False
    terms = reading.uses[name].terms
    if not figures.owners and found.field == "cost":
        return len(figures.cells.rows) > 1 and not found.words & (PARTS - {"transportation", "shipping"})
    if "distance" in found.ideas:
        return any(len(term.axes) > 1 for term in terms)
    is_net = name == "profit" and all(each.heading.rank < WEAK for term in terms for each in term.figures)
    is_part = found.field == "cost" and found.words & PARTS
    return is_net or (name == found.field and found.rank < LOOSE and not is_part and not found.words & _CALENDAR)


def _frames(reading: Reading, matrix: Figures) -> bool:
    return any(each.table is matrix.table for each in reading.used)


def _is_plan(reading: Reading, matrix: Figures) -> bool:
    demands = [each.cells.numbers for term in reading.uses["demand"].terms for each in term.figures]
    return bool(demands) and bool(np.isclose(np.nansum(matrix.cells.numbers), sum(map(np.nansum, demands))))


def doubt_other_problems(reading: Reading) -> None:
    guessed = {name: use for name, use in reading.uses.items() if name not in reading.request.use}
    for column in filter(_has_steps, reading.open):
        if _frames(reading, column):
            reading.refuse(
                f"{column.place}: {column.what} gives products several steps, and a plan would choose one where all "
                "are needed. Run `deap-alloc schedule` for routings, or --ignore the column if they are alternatives"
            )
    terms = guessed["profit"].terms if "profit" in guessed else []
    if terms and all(term.axes == {PRODUCT} for term in terms) and any(len(each.owners) > 1 for each in reading.used):
        first = terms[0].figures[0]
        reading.refuse(
            f"{first.place}: {first.what} is the same on every machine, as in a product mix, where each unit passes "
            "through all of them. Here each unit is made on one; if that is meant, name the profit with --use"
        )
    for term in guessed["setup_cost"].terms if "setup_cost" in guessed else ():
        for figures in (each for each in term.figures if each.heading.words & _OPENING and _is_by_machine(each)):
            reading.refuse(
                f"{figures.place}: {figures.what} seems to be paid once if a machine is used at all, which cannot be "
                "stated; --ignore it, or if it is paid for each product, name it with --use setup_cost=HEADING"
            )


def _has_steps(column: Figures) -> bool:
    if column.heading.ideas - {"name", "note", "order"} != {"step"} or len(column.owners) < 2 or column.is_matrix:
        return False
    return _count(column.owners[PRODUCT].codes, column.cells.codes) > _count(column.owners[PRODUCT].codes, 0)


def _count(codes: np.ndarray, others: np.ndarray | int) -> int:
    """Return how many different pairs there are."""
    return len(np.unique(codes.astype(np.int64) << 32 | others))


def _is_by_machine(figures: Figures) -> bool:
    if MACHINE not in figures.owners or figures.is_matrix:
        return False
    machines, codes = (cells.codes[figures.cells.codes > 0] for cells in (figures.owners[MACHINE], figures.cells))
    return _count(machines, codes) == _count(machines, 0)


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


def doubt_placeholders(reading: Reading, assembly: Assembly, fields: dict[str, np.ndarray]) -> None:
    """People type 0 or -1 for "cannot". Whoever names a field has seen its figures, and is only told."""
    for name, value, where in _placeholders(fields):
        if name in reading.uses and any(len(term.axes) > 1 for term in reading.uses[name].terms):
            entry = dict(zip((PRODUCT, MACHINE), map(int, np.argwhere(where)[0])))
            pair = " on ".join(quoted((assembly.names[axis].names or [axis])[at]) for axis, at in entry.items())
            start = f"{assembly.place(name, entry)}: the {name} of {pair} is {value:g}"
            if name in reading.request.use or reading.request.never or reading.is_exact:
                reading.assumed.append(f"{start}, which is taken as it stands; --never {value:g} would forbid the pair")
            else:
                advice = f"if it is real, say instead --use {shell_word(f'{name}={reading.uses[name]}')}"
                reading.doubt(f'{start}, which may mean "cannot"; {advice}', ("never", f"{value:g}"))
            return


def _placeholders(fields: dict[str, np.ndarray]) -> Iterator[tuple[str, float, np.ndarray]]:
    """A 0 is real along a whole row or column, as a dummy's is, on the diagonal, or among other small figures."""
    for name in ("cost", "profit", "usage", "rate"):
        values = fields.get(name, np.zeros((1, 1)))
        real, negative = values[np.isfinite(values) & (values > 0)], np.unique(values[values < 0])
        is_code = len(negative) == 1 and (negative[0] == -1 or set(f"{-negative[0]:g}") == {"9"})
        if len(real) and is_code and (name != "profit" or real.min() > 2):
            yield name, float(negative[0]), values < 0
        priced = np.isfinite(fields.get("cost", fields.get("profit", values)) + values)
        zero, other = (values == 0) & priced, (values != 0) & priced
        odd = zero & other.any(axis=0) & other.any(axis=1)[:, None]
        is_diagonal = len(values) == len(values.T) > 2 and (zero == np.eye(len(values), dtype=bool)).all()
        if name in ("cost", "usage") and len(real) and odd.any() and not is_diagonal and not len(negative):
            takes_time = name == "cost" and "usage" in fields and (fields["usage"][odd] > 0).all()
            is_small = name == "cost" and (real.min() == 1 or real.min() <= np.median(real) / 10)
            if not takes_time and not is_small:
                yield name, 0.0, odd
