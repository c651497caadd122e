"""The built-in example: a tool room."""

from deap_alloc.io.writing import csv_bytes

# A row is an operation, in the order in which its job needs them. Duration is in hours.
SHOP = [
    ("job", "machine", "duration"),
    *(("Cap mould", *step) for step in [("Saw", 2), ("Lathe", 7), ("Mill", 5), ("Grinder", 4)]),
    *(("Crate mould", *step) for step in [("Saw", 3), ("Mill", 9), ("Grinder", 5)]),
    *(("Ejector pins", *step) for step in [("Lathe", 4), ("Grinder", 6), ("Saw", 1)]),
    *(("Bucket core", *step) for step in [("Mill", 4), ("Lathe", 8), ("Grinder", 3)]),
    *(("Clamp plate", *step) for step in [("Saw", 4), ("Grinder", 3), ("Mill", 6), ("Lathe", 2)]),
]


def files() -> dict[str, bytes]:
    return {"shop.csv": csv_bytes(SHOP)}
