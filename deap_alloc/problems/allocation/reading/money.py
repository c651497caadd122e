"""What the money is: a cost or a profit, and whether it is paid once for a machine, for a setup or for each unit."""

import re

import numpy as np

from deap_alloc.io.cells.names import quoted
from deap_alloc.io.mapping import Assembly
from deap_alloc.io.mapping.doubt import Choice, Doubt, Gravity, answer, use
from deap_alloc.io.reading import units
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.reading.findings import Findings, Use, Withdraw
from deap_alloc.io.reading.formula import Note, Number, Term
from deap_alloc.io.tables.figures import Figures
from deap_alloc.io.tables.headings import FIRM, GIVEN, Heading, is_money, words_of
from deap_alloc.io.tables.translation import plain
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.io.words import words
from deap_alloc.problems.production.reading.building import HUGE
from deap_alloc.problems.production.reading.meanings import HEADINGS, period_of

WORDS = words("fixed costs")
_FOR_EACH_UNIT = re.compile(r"(\bper |/ ?)(unit|piece|pc|each|hour|h|hr|kg|t|ton|tonne)s?\b")
# A site's cost, in times that of the dearest pair:
_LARGE = 3  # is worth a question;
_DWARFS = 6  # is no depot's cost of a unit;
_DWARFS_AT_A_PLANT = 100  # is hardly that of making one.
_MEANINGS = {
    "open_cost": ("once for each machine that is used", "setup_cost", "for each product on it"),
    "setup_cost": ("for each product on each machine that makes it", "open_cost", "once for the machine"),
}


def fixed_cost(reading: Reading, figures: Figures) -> Heading | None:
    """A fixed cost that is one figure for each machine is its opening cost, unless its heading says otherwise."""
    found = figures.heading
    is_priced = found.ideas & {"cost", "price"} or found.field == "setup" or is_money(figures.label)
    if found.rank == GIVEN or not (found.words & WORDS.sum or (found.words & WORDS.fixed and is_priced)):
        return None
    if figures in reading.used:
        return found._replace(field="") if "fixed" in found.words else None
    if _FOR_EACH_UNIT.search(plain(figures.label)):
        return found._replace(field="") if "fixed" in found.words or figures.is_by(MACHINE) else None
    if figures.is_by(MACHINE) and not found.words & WORDS.for_each_lot:
        return found._replace(field="open_cost", rank=FIRM)
    return None


def site_cost(reading: Reading, figures: Figures) -> Heading | None:
    """A site that serves customers is set up once. A depot's cost that dwarfs the freight is paid once too."""
    found = figures.heading
    if found.rank == GIVEN or found.field not in ("cost", "setup_cost") or not figures.is_by(MACHINE):
        return None
    has_own = "open_cost" in reading.uses or any(each.heading.field == "open_cost" for each in reading.open)
    if has_own or figures in reading.used:
        return None
    sites = _called(reading, MACHINE) | words_of(" ".join([figures.owners[MACHINE].text(0), *figures.homes[:2]]))
    served = _called(reading, PRODUCT)
    if sites & WORDS.equipment or served & WORDS.made:
        return None
    is_depot = sites & WORDS.depots
    if found.field == "cost":
        is_once = bool(is_depot) and _is_vague(figures) and _times_the_freight(reading, figures) > _DWARFS
    else:
        says = found.words & (WORDS.for_each_lot - {"setup"}) or figures.label == "setup_cost"
        is_once = not says and bool(is_depot or (served & WORDS.places_served and list(figures.owners) == [MACHINE]))
    return found._replace(field="open_cost", rank=FIRM) if is_once else None


def _called(reading: Reading, axis: str) -> frozenset[str]:
    """Return the words of the headings over an axis's names."""
    return words_of(" ".join(table.keys.get(axis, "") for table in reading.laid_out))


def _is_vague(figures: Figures) -> bool:
    own = {word for word in figures.heading.words if word.removesuffix("s") not in WORDS.vague | WORDS.depots}
    return not own and "/" not in figures.label


def _times_the_freight(reading: Reading, figures: Figures) -> float:
    """Return how many times the dearest pair a site's usual cost is, or 0 if the pairs have no costs."""
    paired = [each for each in reading.open if not each.is_by(MACHINE) and len(each.owners) > 1]
    costs = [each for each in paired if each.heading.field == "cost"] or [each for each in paired if each.is_matrix]
    numbers = np.concatenate([[0], *(each.cells.numbers for each in costs)])
    usual = np.median(np.nan_to_num(figures.cells.numbers))
    dearest = numbers[numbers < HUGE * np.nanmedian(numbers)].max(initial=0)
    return float(usual / dearest) if dearest else 0


def how_often(reading: Reading) -> Findings:
    """A site's vague cost that is added to the cost of each unit may be meant to be paid once."""
    terms = reading.uses["cost"].terms if "cost" in reading.guessed and not reading.is_exact else []
    for term in terms if len(terms) > 1 and "open_cost" not in reading.uses else ():
        figures = term.figures[0]
        if not figures.is_by(MACHINE) or not _is_vague(figures):
            continue
        size, is_running = _times_the_freight(reading, figures), figures.heading.words & WORDS.running
        if size <= _LARGE and not (is_running and size > 1):
            continue
        for_a_unit = answer("it is paid for each unit", use("cost", reading.uses["cost"]))
        others = [answer(f"it is paid {_MEANINGS[name][0]}", use(name, term)) for name in _MEANINGS]
        question = f"{figures.what} is large for the cost of a unit; how often is it paid?"
        if size > (_LARGE if is_running else _DWARFS_AT_A_PLANT):
            yield Doubt(figures.place, question, (*others, for_a_unit), figures.label)
        else:
            yield Doubt(figures.place, question, (for_a_unit, *others), figures.label, Gravity.OPEN)


def whose(reading: Reading) -> Findings:
    """Say how each cost was taken that might have been meant the other way."""
    for name, (meaning, other, otherwise) in _MEANINGS.items():
        if reading.is_exact or name not in reading.guessed:
            continue
        term, figures = reading.uses[name], reading.figures_of(name)[0]
        if name == "open_cost" and _is_vague(figures) and not period_of(figures) and "cost" in reading.uses:
            for_a_unit = answer("it is paid for each unit", use("cost", f"{reading.uses['cost']} + {term}"))
            question = f"{figures.what} is taken as paid {meaning}, since it dwarfs the freight; is it?"
            answers = answer("it is", use(name, term)), for_a_unit
            yield Doubt(figures.place, question, answers, figures.label, Gravity.OPEN)
            continue
        is_plain = name == "open_cost" and words_of(figures.label) & WORDS.opening
        if not is_plain and (list(figures.owners) == [MACHINE] or figures.heading.words & (WORDS.fixed | WORDS.sum)):
            advice = f"; if it is paid {otherwise}, say `use` '{other}={term}'" if figures.is_by(MACHINE) else ""
            yield Note(f"{figures.place}: {quoted(figures.label)} is taken as paid {meaning}{advice}")


def maximised(reading: Reading) -> Findings:
    if reading.request.maximize and "cost" in reading.uses:
        yield from map(Withdraw, reading.uses.keys() & {"cost", "profit"})
        yield Use("profit", reading.uses["cost"], shares=True)
        yield Note(f"`maximize` takes {reading.uses['cost']} for a profit")


def gains(reading: Reading) -> Findings:
    """A matrix that is taken for the costs, for want of another, may hold something to be had the most of."""
    if reading.is_exact or "cost" not in reading.guessed:
        return
    term = reading.uses["cost"].terms[0]
    figures = term.figures[0]
    titles = [figures.label, *figures.titles, *(term.area.titles() if term.area else ()), figures.sheet.title]
    telling = [title for title in titles if words_of(title) & HEADINGS.gain]
    if telling and figures.is_matrix and not any("cost" in words_of(title) for title in titles):
        answers = answer("it is", Choice("maximize")), answer("it is a cost", use("cost", term.name))
        yield Doubt(figures.place, f"{quoted(telling[0])} may be something to maximise", answers, figures.label)


def large_lots(reading: Reading) -> Findings:
    """A cost per million, beside demands that come to less, shows that those may count millions."""
    if "cost" not in reading.guessed:
        return
    for term in reading.uses["cost"].terms:
        for figures in (each for each in term.figures if units.per_many(each) > 100):
            if units.per_many(figures) > np.nansum(Assembly(reading.mapping()).values("demand")):
                as_it_stands = reading.uses["cost"].mapped(lambda each: Term(each.name))
                lots = answer("the demand counts such lots too", use("cost", as_it_stands * Number(1)))
                answers = lots, answer("it counts pieces", use("cost", reading.uses["cost"]))
                yield Doubt(figures.place, f"{figures.what} is for more than the whole demand", answers, figures.label)
