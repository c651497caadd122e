"""The built-in example: six weeks at a bottling plant."""

from deap_alloc.io.writing import xlsx_bytes

WEEKS = [f"Week {week}" for week in range(1, 7)]

# Quantities are in cases, capacity and overtime in hours. The glass line is serviced in week 4.
DEMAND = [
    ("product", *WEEKS),
    ("Apple juice", 900, 800, 1000, 1400, 1200, 900),
    ("Orange juice", 1200, 1100, 1300, 1900, 1800, 1200),
    ("Lemonade", 500, 600, 900, 1500, 1600, 1100),
    ("Iced tea", 0, 300, 400, 700, 800, 500),
    ("Tonic", 200, 150, 200, 250, 200, 150),
]
CAPACITY = [("machine", *WEEKS), ("PET line", 40, 40, 40, 40, 40, 40), ("Glass line", 40, 40, 40, 16, 40, 40)]
PRODUCTS = [
    ("product", "initial_stock", "holding_cost", "backlog_cost", "batch"),
    ("Apple juice", 600, 0.15, None, 50),
    ("Orange juice", 400, 0.2, None, 50),
    ("Lemonade", 800, 0.1, None, 50),
    ("Iced tea", 0, 0.1, 0.6, 50),
    ("Tonic", 250, 0.1, 0.5, 50),
]
MACHINES = [("machine", "overtime_limit", "overtime_cost"), ("PET line", 8, 70), ("Glass line", 0, 0)]
# Cost is per case and rate in cases an hour. Cleaning a line for another drink costs money and hours.
PAIRS = [
    ("product", "machine", "cost", "rate", "setup_cost", "setup_usage"),
    ("Apple juice", "PET line", 3.1, 100, 260, 3),
    ("Apple juice", "Glass line", 3.4, 80, 200, 2),
    ("Orange juice", "PET line", 3.6, 100, 300, 3),
    ("Orange juice", "Glass line", 3.8, 80, 240, 2),
    ("Lemonade", "PET line", 2.2, 125, 220, 2),
    ("Iced tea", "PET line", 2.5, 100, 220, 3),
    ("Iced tea", "Glass line", 2.7, 80, 180, 2),
    ("Tonic", "Glass line", 2.9, 50, 150, 2),
]


def files() -> dict[str, bytes]:
    """Return the sample input by name."""
    sheets = {"Demand": DEMAND, "Capacity": CAPACITY, "Products": PRODUCTS, "Machines": MACHINES, "Pairs": PAIRS}
    return {"weeks.xlsx": xlsx_bytes(sheets)}  # type: ignore[arg-type]
