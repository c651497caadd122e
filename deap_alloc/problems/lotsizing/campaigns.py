"""The fields of setups that carry over, validated."""

import logging
import reprlib
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.entries import Names, changeovers, entries_along, is_by_machine, is_null, listed
from deap_alloc.core.fields import frozen, is_list, names
from deap_alloc.core.labels import Axis, names_in
from deap_alloc.core.model import Given
from deap_alloc.errors import InputError
from deap_alloc.support.wording import counted

TABLES = ("changeover", "changeover_cost")
NONE = -1  # in place of a product: the machine is set up for nothing

log = logging.getLogger("deap_alloc")


class Campaigns(NamedTuple):
    """What decides the setups, where they carry over. With no table there is one family."""

    initial: np.ndarray  # by machine
    family: np.ndarray  # by product
    time: np.ndarray  # by machine, and from family to family
    cost: np.ndarray


def read_campaigns(given: Given, products: Axis, machines: Axis) -> tuple[Campaigns | None, Given]:
    """Return None if setups do not carry over. The fields come back too, by place and as read-only arrays."""
    if not isinstance(given["carry_over"], bool | np.bool_ | None):
        raise InputError(f"carry_over is {reprlib.repr(given['carry_over'])}; it must be true or false")
    stated = {key: _by_machine(key, given[key], machines) for key in TABLES if given[key] is not None}
    families = _families(given, stated, products)
    tables = {key: changeovers(table, families, machines, key)[1] for key, table in stated.items()}
    initial = _places("initial_product", given["initial_product"], machines, Names("product", products.names))
    count = next((table.shape[-1] for table in tables.values()), 1)
    if any(table.shape[-1] != count for table in tables.values()):
        raise InputError("changeover and changeover_cost must have the same families, but their sizes differ")
    family = entries_along("family", given["family"], products)
    if tables:
        family = _rows(family, products, families, count)
    else:  # Any name or number will do, and keeps its meaning for a table that is given later.
        family = [one.item() if isinstance(one, np.generic) else one for one in family]
    found = {"initial_product": initial, "family": tuple(family), "families": families} | tables
    kept = {key: None if given[key] is None else value for key, value in found.items()}
    if given["family"] is not None:
        kept["families"] = families
    if not (given["carry_over"] or tables):
        return None, kept
    time, cost = (np.broadcast_to(tables.get(key, 0.0), (len(machines.names), count, count)) for key in TABLES)
    states = frozen(np.array([NONE if product is None else product for product in initial]))
    return Campaigns(states, frozen(np.array(family if tables else [0] * len(family))), time, cost), kept


def warn_of_idle_fields(given: Given, changes: Given) -> None:
    """Say which of the fields among the `changes` have no effect."""
    has_table = any(given[key] is not None for key in TABLES)
    new = {key for key, value in changes.items() if value is not None}
    if has_table and "carry_over" in new and not given["carry_over"]:
        log.warning("carry_over is false, but changeovers imply it, so setups do carry over.")
    if not has_table and not given["carry_over"] and "initial_product" in new:
        log.warning("initial_product has no effect, since setups do not carry over; set carry_over.")
    if not has_table and (idle := new & {"family", "families"}):
        log.warning("%s has no effect without a changeover or a changeover_cost.", max(idle))


def machine_tables(given: Given) -> list[Any]:
    """Return those of the fields that have an entry for each machine."""
    return [given["initial_product"], *(given[key] for key in TABLES if _own_tables(given[key]))]


def _own_tables(given: Any) -> list[Any]:
    """Return the machines' own tables, or none if one table serves for all."""
    entries = list(given) if is_list(given) and getattr(given, "ndim", None) != 2 else []
    return [entry for entry in entries if is_by_machine([entry])]


def _by_machine(key: str, given: Any, machines: Axis) -> Any:
    """Return a field with zeros for each machine that has null for a table, as a supplier may."""
    if not (own := _own_tables(given)) or len(own) == len(given):
        return given
    zeros = np.zeros((len(own[0]), len(own[0])))
    return [zeros if is_null(table) else table for table in entries_along(key, given, machines)]


def _families(given: Given, tables: Given, products: Axis) -> list[str] | None:
    """Return the families' names: those given, or the products', or a table's labels. They may have none."""
    families = given["families"]
    if families is not None:
        count = len(listed(families, "families", "a list of names"))
        families = names("families", families, count, "F") if count else None
    for key, stated in tables.items():
        own = _own_tables(stated) or [stated]
        count = len(listed(own[0], key, "a table of families x families, or one for each machine"))
        rows = f"{key} has {counted(count, 'row')}"
        if given["family"] is None and count != len(products.names):
            raise InputError(f"{rows} for {counted(len(products.names), 'product')}; give each product's family")
        if families is not None and count != len(families):
            raise InputError(f"{rows}, but families has {counted(len(families), 'name')}")
        labels = next(filter(None, (names_in(table, 0, count) for table in own)), None)
        families = families or (products.names if given["family"] is None else labels)
    return families


def _rows(family: list[Any], products: Axis, families: list[str] | None, count: int) -> list[int]:
    """Return each product's row of the tables. By default that is its own place."""
    known, rows = Names("family", families or [f"F{row}" for row in range(count)]), []
    for place, (product, one) in enumerate(zip(products.names, family)):
        if isinstance(one, str) and families is None:
            raise InputError(f"family of product {product} is {one!r}, but the rows have no names; give families too")
        own = place if is_null(one) and count == len(family) else one
        rows.append(known.index(own, f"family of product {product}"))
    return rows


def _places(field: str, given: Any, axis: Axis, known: Names) -> tuple[int | None, ...]:
    stated = zip(axis.names, entries_along(field, given, axis))
    return tuple(None if is_null(one) else known.index(one, f"{field} of {axis.kind} {name}") for name, one in stated)
