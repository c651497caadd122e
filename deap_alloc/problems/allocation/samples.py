"""The built-in examples: a week at an injection-moulding plant, and a bakery's product mix."""

from deap_alloc.io.spreadsheet import xlsx_bytes
from deap_alloc.io.writing import csv_bytes

from .model import Allocation

# Capacity and overtime are in hours; overtime is paid by the hour.
MACHINES = [
    ("machine", "capacity", "overtime_limit", "overtime_cost"),
    ("Press 80t", 80, 0, 0),
    ("Press 150t", 80, 8, 45),
    ("Old press", 60, 0, 0),
    ("Press 300t", 80, 8, 60),
]
PRODUCTS = [
    ("product", "demand", "batch"),
    ("Bottle cap", 24000, 500),
    ("Jar lid", 12000, 500),
    ("Coat hanger", 6000, 100),
    ("Flower pot", 5000, 100),
    ("Lunch box", 3600, 100),
    ("Bucket", 2400, 50),
    ("Crate", 1500, 50),
]
# Cost is per piece and rate in pieces an hour. Changing the mould costs money and hours.
PAIRS = [
    ("product", "machine", "cost", "rate", "setup_cost", "setup_usage"),
    ("Bottle cap", "Press 80t", 0.04, 500, 90, 1.5),
    ("Bottle cap", "Press 150t", 0.05, 625, 120, 2),
    ("Bottle cap", "Old press", 0.07, 400, 60, 2),
    ("Jar lid", "Press 80t", 0.08, 250, 90, 1.5),
    ("Jar lid", "Press 150t", 0.09, 400, 120, 2),
    ("Jar lid", "Old press", 0.13, 250, 60, 2),
    ("Coat hanger", "Press 80t", 0.18, 160, 90, 1.5),
    ("Coat hanger", "Press 150t", 0.2, 200, 120, 2),
    ("Coat hanger", "Old press", 0.26, 160, 60, 2),
    ("Flower pot", "Press 150t", 0.32, 160, 140, 2),
    ("Flower pot", "Press 300t", 0.36, 200, 200, 3),
    ("Flower pot", "Old press", 0.44, 125, 80, 2.5),
    ("Lunch box", "Press 150t", 0.55, 100, 140, 2),
    ("Lunch box", "Press 300t", 0.6, 125, 200, 3),
    ("Lunch box", "Old press", 0.75, 80, 80, 2.5),
    ("Bucket", "Press 150t", 1.15, 50, 160, 2.5),
    ("Bucket", "Press 300t", 0.95, 80, 220, 3),
    ("Crate", "Press 300t", 2.1, 40, 260, 4),
]
MIX = [
    (
        "Product",
        "Selling price",
        "Variable cost",
        "Max sales",
        "Contract minimum",
        "Oven (h)",
        "Labour (h)",
        "Flour (kg)",
    ),
    ("Bread", 46, 19, 300, 120, 0.5, 0.4, 9),
    ("Rolls", 38, 14, 250, 40, 0.25, 0.6, 5),
    ("Croissants", 72, 33, 150, 0, 0.3, 1.2, 4),
    ("Pies", 95, 51, 80, 10, 0.8, 1.5, 3),
    ("Available", "", "", "", "", 160, 280, 2600),
]


def files() -> dict[str, bytes]:
    """Return the sample inputs by name."""
    products, machines = ({name: rest for name, *rest in table} for table in (PRODUCTS, MACHINES))
    long = [[*row, *products[str(row[0])], *machines[str(row[1])]] for row in PAIRS]
    return {
        "plant.xlsx": xlsx_bytes({"Products": PRODUCTS, "Machines": MACHINES, "Pairs": PAIRS}),
        "plant.csv": csv_bytes(long),
        "mix.csv": csv_bytes(MIX),
    }


def plant() -> Allocation:
    """Return the moulding plant."""
    machines, products = (_columns(table) for table in (MACHINES, PRODUCTS))
    names = {"products": products.pop("product"), "machines": machines.pop("machine")}
    pairs: dict = {
        field: [
            [{row[:2]: row[place] for row in PAIRS}.get((product, machine)) for machine in names["machines"]]
            for product in names["products"]
        ]
        for place, field in enumerate(map(str, PAIRS[0][2:]), 2)
    }
    return Allocation(**names, **machines, **products, **pairs)


def _columns(table: list) -> dict:
    return {heading: values for heading, *values in zip(*table)}
