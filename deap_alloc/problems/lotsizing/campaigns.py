"""The fields of setups that carry over, validated."""

import logging
import reprlib
from typing import Any, NamedTuple

import numpy as np

from deap_alloc.core.entries import Names, changeovers, entries_along, is_by_machine, is_null, listed
from deap_alloc.core.fields import frozen, names
from deap_alloc.core.labels import Axis
from deap_alloc.core.model import Given
from deap_alloc.errors import InputError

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
    families, tables = _tables(given, products, machines)
    initial = _places("initial_product", given["initial_product"], machines, Names("product", products.names))
    family = _family(given, products, families)
    stated = {"initial_product": initial, "family": family, "families": families} | tables
    kept = {key: None if given[key] is None else value for key, value in stated.items()}
    if given["family"] is not None:
        kept["families"] = families
    if not (given["carry_over"] or tables):
        return None, kept
    count = len(families or ()) if tables else 1
    time, cost = (np.broadcast_to(tables.get(key, 0.0), (len(machines.names), count, count)) for key in TABLES)
    states = frozen(np.array([NONE if product is None else product for product in initial]))
    return Campaigns(states, frozen(np.array(family) * bool(tables)), time, cost), kept


def warn_of_idle_fields(given: Given) -> None:
    """Say which of the fields that were given have no effect."""
    has_table = any(given[key] is not None for key in TABLES)
    if has_table and given["carry_over"] is not None and not given["carry_over"]:
        log.warning("carry_over is false, but changeovers imply it, so setups do carry over.")
    if not has_table and not given["carry_over"] and given["initial_product"] is not None:
        log.warning("initial_product has no effect, since setups do not carry over; set carry_over.")
    if not has_table and given["family"] is not None:
        log.warning("family has no effect without a changeover or a changeover_cost.")


def machine_tables(given: Given) -> list[Any]:
    """Return those of the fields that have an entry for each machine."""
    return [given["initial_product"], *(given[key] for key in TABLES if is_by_machine(given[key]))]


def _tables(given: Given, products: Axis, machines: Axis) -> tuple[list[str] | None, dict[str, np.ndarray]]:
    """Return the families' names, if there are any, and the tables that were given."""
    families, tables = given["families"], {}
    if families is not None:
        families = names("families", families, len(listed(families, "families", "a list of names")), "F")
    for key in (key for key in TABLES if given[key] is not None):
        rows = listed(given[key], key, "a table of families x families, or one for each machine")
        count = len(rows[0] if is_by_machine(given[key]) else rows)
        if given["family"] is None and count != len(products.names):
            raise InputError(f"{key} has {count} rows for {len(products.names)} products; give each product's family")
        if families is not None and count != len(families):
            raise InputError(f"{key} has {count} rows, but there are {len(families)} families")
        own = products.names if families is None and given["family"] is None else families
        families, tables[key] = changeovers(given[key], own, machines, key)
    return families, tables


def _family(given: Given, products: Axis, families: list[str] | None) -> tuple[int, ...]:
    """Return each product's row of the tables. By default that is its own place."""
    stated = entries_along("family", given["family"], products)
    if families is None:  # With no table, any name or number will do.
        return tuple(map(list(dict.fromkeys(map(str, stated))).index, map(str, stated)))
    own = [at if is_null(one) and len(families) == len(stated) else one for at, one in enumerate(stated)]
    known = Names("family", families)
    return tuple(known.index(one, f"family of product {name}") for name, one in zip(products.names, own))


def _places(field: str, given: Any, axis: Axis, known: Names) -> tuple[int | None, ...]:
    stated = zip(axis.names, entries_along(field, given, axis))
    return tuple(None if is_null(one) else known.index(one, f"{field} of {axis.kind} {name}") for name, one in stated)
