"""The built-in examples: six weeks at a bottling plant, and at a factory that makes its own parts."""

from deap_alloc.io.spreadsheet import xlsx_bytes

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

# Chairs and stools are assembled from moulded seats and welded frames. Resin and tube are bought.
FACTORY = {
    "Demand": [
        ("Product", *WEEKS),
        ("White chair", 120, 80, 150, 100, 160, 140),
        ("Black chair", 60, 110, 70, 130, 90, 120),
        ("Red stool", 40, 0, 90, 60, 0, 110),
    ],
    "Items": [
        ("Product", "Colour", "Opening stock", "Holding cost", "Lead time (weeks)", "Supplier", "Purchase price"),
        ("White chair", None, 130, 0.9, 0, None, None),
        ("Black chair", None, 70, 0.9, 0, None, None),
        ("Red stool", None, 40, 0.7, 0, None, None),
        ("White seat", "White", 60, 0.25, 0, None, None),
        ("Black seat", "Black", 100, 0.25, 0, None, None),
        ("Red seat", "Red", 0, 0.2, 0, None, None),
        ("Frame", None, 220, 0.3, 1, None, None),
        ("Resin", None, 300, 0.02, 2, "Polymers Ltd", 1.8),
        ("Tube", None, 1400, 0.02, 1, "Steel & Co", 1.2),
    ],
    "Bill of materials": [
        ("Parent", "Component", "Quantity per"),
        ("White chair", "White seat", 1),
        ("White chair", "Frame", 1),
        ("Black chair", "Black seat", 1),
        ("Black chair", "Frame", 1),
        ("Red stool", "Red seat", 1),
        ("Red stool", "Tube", 2),
        ("White seat", "Resin", 2),
        ("Black seat", "Resin", 2),
        ("Red seat", "Resin", 1),
        ("Frame", "Tube", 4),
    ],
    "Open orders": [
        ("Product", "Week", "Quantity"),
        ("Resin", "Week 2", 500),
        ("Tube", "Week 1", 600),
        ("Frame", "Week 1", 100),
    ],
    "Machines": [
        ("Machine", "Capacity (h)", "Set up for"),
        ("Assembly", 40, "White chair"),
        ("Moulder", 24, "Black seat"),
        ("Welder", 40, "Frame"),
    ],
    "Routes": [
        ("Product", "Machine", "Unit cost", "Minutes per unit", "Setup cost", "Setup time (h)"),
        ("White chair", "Assembly", 4, 6, 60, 0.5),
        ("Black chair", "Assembly", 4, 6, 60, 0.5),
        ("Red stool", "Assembly", 3, 5, 80, 1),
        ("White seat", "Moulder", 1.5, 3, 90, 1),
        ("Black seat", "Moulder", 1.5, 3, 90, 1),
        ("Red seat", "Moulder", 1.2, 2, 90, 1),
        ("Frame", "Welder", 2.5, 8, 120, 2),
    ],
    # It takes longer to purge a dark colour than a light one.
    "Changeovers Moulder": [
        ("From \\ To (min)", "White", "Red", "Black"),
        ("White", 0, 30, 20),
        ("Red", 150, 0, 30),
        ("Black", 240, 120, 0),
    ],
}


def files() -> dict[str, bytes]:
    """Return the sample inputs by name."""
    sheets = {"Demand": DEMAND, "Capacity": CAPACITY, "Products": PRODUCTS, "Machines": MACHINES, "Pairs": PAIRS}
    return {"weeks.xlsx": xlsx_bytes(sheets), "factory.xlsx": xlsx_bytes(FACTORY)}
