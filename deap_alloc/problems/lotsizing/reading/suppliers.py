"""Makes machines of the suppliers in an assembly. They have no limit, unless the file gives them one."""

from typing import NamedTuple

import numpy as np

from deap_alloc.io.cells import Cells, name_key
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.cells.spelling import NUMBER
from deap_alloc.io.mapping import Assembly
from deap_alloc.io.mapping.doubt import about_name
from deap_alloc.io.mapping.texts import agreed, cells_of
from deap_alloc.io.tables.headings import words_of
from deap_alloc.io.tables.vocabulary import MACHINE, PRODUCT
from deap_alloc.problems.production.fields import PAIRS
from deap_alloc.problems.production.reading.building import Arrays, is_paired
from deap_alloc.support.wording import listed

from .links import Links
from .purchases import WORDS

_UNNAMED, _ONLY_MACHINE = "Supplier", "Machine"


class Sources(NamedTuple):
    pairs: list[tuple[int, int]]  # each product that is bought, with its supplier
    only_bought: list[int]  # the products that have no route
    made_on: int = -1  # the machine that makes all the others, where the file names none but suppliers


def sources_of(assembly: Assembly, components: Links) -> Sources:
    """Find what is bought, and number the suppliers that no other table names."""
    named = list(cells_of(assembly, "supplier", PRODUCT))
    if not (components or named or "bought" in assembly.mapping.formulas):
        return Sources([], [])
    machines, routes = assembly.names[MACHINE], _routes(assembly)
    suppliers = {machines.find(cells.text(at)) for cells, at, _ in named} - {""}
    is_supplier = np.array(
        [name in suppliers or bool(words_of(name) & WORDS.supplier) for name in machines.names or [""]]
    )
    if assembly.parts_of("capacity"):  # A machine with no limit that makes only raw materials is one too.
        is_supplier |= np.isinf(assembly.values("capacity")).all(axis=1) & ~(
            ~_are_raw(components, len(routes)) @ routes
        )
    has_route = routes @ ~is_supplier
    pairs = [(product, machine) for product, machine in np.argwhere(routes & is_supplier).tolist()]
    is_open = ~has_route
    is_open[[*(product for *_, product in named), *(product for product, _ in pairs)]] = False
    unnamed = np.flatnonzero(_are_bought(assembly, components, is_open, bool(has_route.any()))).tolist()
    anywhere = assembly.mapping.entries("demand")[0].cells.only([0])
    made_on = -1
    if (named or unnamed) and (is_supplier.all() or not machines.names):
        made_on = int(machines.numbers(anywhere.derived([_ONLY_MACHINE]))[0])
    pairs += [(product, int(machines.numbers(cells.only([at]))[0])) for cells, at, product in named]
    pairs += [(product, int(machines.numbers(anywhere.derived([_UNNAMED]))[0])) for product in unnamed]
    return Sources(pairs, [product for product, _ in pairs if not has_route[product]], made_on)


def _routes(assembly: Assembly) -> np.ndarray:
    """Return the pairs that have a figure of their own. Where pairs have costs, one with none is no route."""
    routes = np.zeros(list(map(assembly.size, PAIRS)), bool)
    paired = [name for name in assembly.mapping.formulas if assembly.mapping.field(name).axes[:2] == PAIRS]
    if any(map(is_paired, assembly.parts_of("cost"))):
        paired = ["cost", "purchase_price"]
    for figures, owners, _ in (part for name in paired for part in assembly.parts_of(name) if is_paired(part)):
        routes[tuple(owners[axis][figures.cells.kinds == NUMBER] for axis in PAIRS)] = True
    return routes


def _are_raw(components: Links, count: int) -> np.ndarray:
    return np.isin(np.arange(count), [*{link[1] for link in components} - {link[0] for link in components}])


def _are_bought(assembly: Assembly, components: Links, are_open: np.ndarray, has_routes: bool) -> np.ndarray:
    """Say which of some products are marked as bought. With no mark, a price or a lead time tells of a raw material."""
    formulas, count = assembly.mapping.formulas, len(are_open)
    marks = np.full(count, np.nan)
    if "bought" in formulas and not formulas["bought"].terms:
        marks = assembly.values("bought")
    else:
        for product, mark in agreed(assembly, "bought", PRODUCT, _mark).items():
            marks[product] = mark
    is_raw = _are_raw(components, count)
    telling = formulas.keys() & ({"purchase_price", "lead_time", "cost"} if has_routes else {"purchase_price"})
    has_sign = np.zeros(count, bool)
    for name in (name for name in telling if formulas[name].terms):
        has_sign |= (assembly.values(name).reshape(count, -1) > 0).any(axis=1)
    likely = are_open & is_raw & has_sign & np.isnan(marks)
    if likely.any():
        names = listed([quoted(assembly.names[PRODUCT].names[at]) for at in np.flatnonzero(likely)])
        assembly.notes.append(f"what has a price or a lead time, but no route and no components, is bought: {names}")
    return likely | (are_open & (marks > 0))


def _mark(cells: Cells, at: int) -> float:
    """Any other word, such as SAP's X for both, says nothing."""
    text = name_key(cells.text(at))
    return 1 if text in WORDS.buying else 0 if text in WORDS.making else -1


def with_suppliers(assembly: Assembly, fields: Arrays, sources: Sources) -> np.ndarray:
    """Give the suppliers' pairs their figures, and no other pair of theirs any. Return those pairs."""
    cost, bought = fields["cost"], np.zeros(fields["cost"].shape[:2], bool)
    bought[tuple(np.array(sources.pairs, int).reshape(-1, 2).T)] = True
    prices = _prices(assembly, bought)[:, :, None]
    paid, is_supplier = np.where(np.isnan(prices), cost, prices)[bought], np.max(bought, axis=0)
    if np.isnan(paid).any():
        assembly.notes.append("what is bought and has no price costs nothing")
    cost[:, is_supplier] = cost[sources.only_bought] = np.nan
    cost[bought] = np.where(np.isnan(paid), 0, paid)
    is_endless = is_supplier.copy()
    for part in (part for part in assembly.parts_of("capacity") if MACHINE in part.owners):
        is_endless[part.owners[MACHINE][part.figures.cells.codes > 0]] = False
    fields["capacity"][is_endless] = np.inf
    for name in fields.keys() & {"usage", "rate"}:
        fields[name][bought & ~np.isfinite(fields[name])] = 1
    for name in fields.keys() & {"overtime_limit", "overtime_cost", "min_capacity"}:
        fields[name][is_endless] = 0
    for name in (name for name in fields if name.startswith("resources.") and name.endswith("usage")):
        fields[name][:, is_endless] = 0
    return bought


def made_with_no_route(shape: tuple[int, ...], sources: Sources, components: Links) -> np.ndarray:
    """A list of suppliers is no list of routes. Where there is no other, all but raw materials can be made."""
    made = np.zeros(shape, bool)
    if sources.made_on >= 0:
        made[:, sources.made_on] = ~_are_raw(components, len(made))
    return made


def _prices(assembly: Assembly, bought: np.ndarray) -> np.ndarray:
    if "purchase_price" not in assembly.mapping.formulas:
        return np.full(bought.shape, np.nan)
    prices = assembly.values("purchase_price")
    if len(idle := np.flatnonzero((prices > 0).any(axis=1) & ~bought.any(axis=1))):
        name = (assembly.names[PRODUCT].names or [PRODUCT])[idle[0]]
        question = f"{quoted(name)} has a purchase price but no supplier, so it is not bought; is that right?"
        assembly.doubts.append(about_name(assembly.place("purchase_price", {PRODUCT: idle[0]}), question, name))
    return prices
