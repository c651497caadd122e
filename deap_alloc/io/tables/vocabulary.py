"""The everyday words for the fields. A word stands for an idea, and a set of ideas for a field."""

from collections.abc import Iterable

from deap_alloc.core.fields import Field

PRODUCT, MACHINE = "product", "machine"
OTHER = {PRODUCT: MACHINE, MACHINE: PRODUCT}

Meanings = dict[frozenset[str], tuple[str, bool]]  # by ideas: the field, and whether the heading is vague

WORKERS = {"agent", "worker", "employee", "person"}
_WORDS = {
    "product": "product item part sku article material customer client destination dest to store market sink good "
    "retailer",
    "job": "job",
    "task": "task",
    "machine": "machine mach line plant source origin from supplier factory resource workcenter workcentre wc "
    f"workstation station equipment facility {' '.join(WORKERS)}",
    "step": "step operation oper op sequence seq position stage phase",
    "order": "order workorder",
    "demand": "demand demanded ordered forecast",
    "need": "required requirement req reqd need needed",
    "quantity": "quantity qty amount volume",
    "capacity": "capacity supply available availability avail",
    "stock": "stock inventory onhand inv soh qoh",
    "holding": "holding carrying",
    "initial": "initial starting beginning",
    "late": "lateness",
    "cost": "cost charge fee expense",
    "price": "price tariff freight shipping transport transportation",
    "distance": "distance dist mileage miles",
    "profit": "profit margin contribution",
    "revenue": "revenue gain benefit income earning",
    "sale": "sale selling",
    "time": "time hour hr minute mins sec seconds",
    "duration": "duration dur",
    "use": "usage use used consumption consumed workload",
    "rate": "rate speed throughput productivity",
    "output": "output",
    "setup": "setup changeover fixed startup preparation",
    "overtime": "overtime ot",
    "shortage": "shortage short shortfall backorder backlog unmet lost stockout",
    "penalty": "penalty",
    "min": "min minimum minimal smallest least",
    "max": "max maximum limit most",
    "lot": "lot run",
    "batch": "batch multiple pack",
    "split": "split",
    "moq": "moq",
    "name": "name id no nr num number code ref",
    "total": "total totals subtotal sum",
    "note": "note comment remark description desc",
    "": "a an the of for in by and on each unit piece pc pcs ea size h s t kg ton tonne lb case variable production "
    "processing process proc making manufacturing operating cycle standard std data "
    "regular weekly monthly daily annual week month day shift period net grand allowed matrix table routing",
}
IDEAS = {word: idea for idea, words in _WORDS.items() for word in words.split()}

# What a cost may be one part of.
FREIGHT = {"freight", "shipping", "transport", "transportation", "delivery", "haulage", "shipment", "ship", "duty"}
FREIGHT |= {"tariff", "logistics"}
BY_THE_HOUR = {"labour", "labor", "wage", "machine", "machining", "production", "processing", "conversion", "operating"}
BY_THE_HOUR |= {"lab", "operator"}
PARTS = FREIGHT | BY_THE_HOUR | {"material", "energy", "power", "electricity", "tooling", "tool", "overhead", "making"}
PARTS |= {"manufacturing", "packaging", "packing", "handling", "purchase", "purchasing", "duty", "raw", "resin", "mat"}
PARTS |= {"lab", "operator", "utilities", "consumables", "inspection", "coating", "direct", "indirect", "gas", "fuel"}
PARTS |= {"tax", "surcharge", "depreciation", "burden", "toll", "commission", "subcontract"}


def meanings(headings: Iterable[tuple[str, str]]) -> Meanings:
    """A field's headings are sets of ideas, by commas. Those after a bar count only if nothing better gives it."""
    return {
        frozenset(phrase.split()): (name, bool(vague))
        for name, phrases in headings
        for vague, group in enumerate(phrases.split("|"))
        for phrase in group.split(",")
    }


# The kinds of problem add their fields to these, by `learn`.
AXES: dict[str, tuple[str, ...]] = {"allowed": (PRODUCT, MACHINE)}  # what each field's figures belong to
PAIR_FIELDS = ["allowed"]
MARGINS: set[str] = set()  # the fields that stand along the edge of a grid
FIELDS = meanings(
    [
        (PRODUCT, "product, product name, job, job name, task, task name | order name, job order"),
        (MACHINE, "machine, machine name"),
        ("step", "step, step name"),
        *((name, name) for name in ("note", "allowed", "setup")),  # A setup may be money or time: the user is asked.
    ]
)


def learn(fields: Iterable[Field]) -> None:
    """Let lists and grids be told by these fields."""
    for field in fields:
        AXES[field.name] = field.axes
        FIELDS.update(meanings([(field.name, field.headings)]))
        if field.axes == (PRODUCT, MACHINE):
            PAIR_FIELDS.append(field.name)
        elif field.required:
            MARGINS.add(field.name)
