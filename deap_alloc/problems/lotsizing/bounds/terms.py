"""The terms of the rows, for relaxations that price them all at once."""

import numpy as np

from ..plant import Plant, Rows, is_component
from .echelons import may_yield


def terms_of(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the terms on the slots' batches, on the stocks and on the slots' setups. Each sort counts from 0."""
    spans = (0, rows.stock), (rows.stock, rows.unmet), (rows.setups, rows.changing)
    lots, stocks, setups = (rows.terms[rows.starts[first] : rows.starts[end]].copy() for first, end in spans)
    stocks["variable"] -= rows.stock
    setups["variable"] -= rows.setups
    return lots, stocks, setups


def rents(terms: np.ndarray, prices: np.ndarray, count: int, part: str = "usage") -> np.ndarray:
    """Return by variable what its rows ask for a unit."""
    return np.bincount(terms["variable"], terms[part] * prices[terms["cell"]], count).astype(float, copy=False)


def gathered(terms: np.ndarray, values: np.ndarray, count: int, part: str = "usage") -> np.ndarray:
    """Return by cell what these values of the variables add."""
    return np.bincount(terms["cell"], terms[part] * values[terms["variable"]], count).astype(float, copy=False)


def priceable(plant: Plant) -> Plant:
    """Return the plant with those rows emptied that a relaxation of its bill or its lines might overstate."""
    if (rows := plant.rows) is None or not plant.is_tied:
        return plant
    terms, cells, variable = rows.terms.copy(), plant.cells.copy(), rows.terms["variable"]
    is_stock = (variable >= rows.stock) & (variable < rows.open)
    product = np.where(is_stock, (variable - rows.stock) % plant.demand.size // plant.demand.shape[1], 0)
    may_lack, unsure = is_stock & (plant.products["late"] < np.inf)[product], np.zeros(len(terms), bool)
    if plant.bill is not None:
        is_owed = plant.bill.sold.any(1) | (plant.products["stock"] < 0)
        unsure |= may_lack & (is_owed & is_component(plant))[product]
        unsure |= is_stock & may_yield(plant, plant.bill)[product]
    if plant.lines is not None:
        unsure |= (may_lack | (variable >= rows.unmet)) & ((terms["usage"] < 0) | (terms["setup_usage"] < 0))
    emptied = np.unique(terms["cell"][unsure])
    cells[emptied] = 0
    for part in ("usage", "setup_usage"):
        terms[part][np.isin(terms["cell"], emptied)] = 0
    return plant._replace(cells=cells, rows=rows._replace(terms=terms))
