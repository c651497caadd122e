"""The everyday words for the fields. A word stands for an idea, and a set of ideas for a field."""

from collections.abc import Iterable

from deap_alloc.core.fields import Field

PRODUCT, MACHINE = "product", "machine"
OTHER = {PRODUCT: MACHINE, MACHINE: PRODUCT}

# The kinds of problem add their fields to these, by `learn`.
AXES: dict[str, tuple[str, ...]] = {"allowed": (PRODUCT, MACHINE)}  # what each field's figures belong to
PAIR_FIELDS = ["allowed"]
MARGINS: set[str] = set()  # the fields that stand along the edge of a grid
FIELDS: dict[frozenset[str], tuple[str, bool]] = {}  # by ideas: the field, and whether the heading is vague

_WORDS = {
    "product": "product item part sku article material customer client destination dest to store market sink good "
    "produkt artikel produit producto prodotto продукт продукция изделие товар деталь потребитель",
    "job": "job auftrag задание работа",
    "task": "task",
    "machine": "machine mach line plant source origin from supplier factory resource workcenter workcentre workstation "
    "station equipment agent worker facility maschine máquina maquina macchina станок машина линия оборудование "
    "поставщик",
    "step": "step operation op sequence seq position stage операция шаг",
    "order": "order workorder заказ",
    "demand": "demand demanded ordered forecast bedarf nachfrage demande demanda domanda спрос потребность",
    "need": "required requirement req reqd need needed",
    "quantity": "quantity qty amount volume menge количество",
    "capacity": "capacity supply available availability avail kapazität capacité capacidad capacità мощность запас",
    "cost": "cost charge fee expense kosten stückkosten coût cout costo coste стоимость затраты себестоимость",
    "price": "price tariff freight shipping transport transportation preis prix precio цена тариф",
    "profit": "profit margin contribution gewinn beneficio прибыль",
    "revenue": "revenue gain benefit income earning",
    "sale": "sale selling",
    "time": "time hour hr minute sec seconds stunden zeit heures temps horas tiempo время часы",
    "duration": "duration dauer durée duración длительность",
    "use": "usage use used consumption consumed workload расход трудоёмкость трудоемкость",
    "rate": "rate speed throughput productivity производительность",
    "output": "output",
    "setup": "setup changeover fixed startup переналадка наладка переналадки наладки",
    "overtime": "overtime ot",
    "shortage": "shortage short shortfall backorder backlog unmet lost stockout",
    "penalty": "penalty штраф",
    "min": "min minimum minimal smallest least",
    "max": "max maximum limit most",
    "lot": "lot run",
    "batch": "batch multiple pack партия",
    "split": "split",
    "moq": "moq",
    "name": "name id no nr num number code ref",
    "total": "total totals subtotal sum итого всего summe gesamt",
    "note": "note comment remark description desc примечание комментарий",
    "": "a an the of for in by and on each unit piece pc pcs ea size h s t kg ton tonne lb case variable production "
    "processing process proc making manufacturing operating cycle standard std "
    "regular weekly monthly daily annual week month day shift period net grand allowed matrix table routing",
}
IDEAS = {word: idea for idea, words in _WORDS.items() for word in words.split()}


def learn(fields: Iterable[Field]) -> None:
    """Let the reader look for these fields."""
    for field in fields:
        AXES[field.name] = field.axes
        _learn_headings(field.name, field.headings)
        if field.axes == (PRODUCT, MACHINE):
            PAIR_FIELDS.append(field.name)
        elif field.required:
            MARGINS.add(field.name)


def _learn_headings(name: str, headings: str) -> None:
    """Headings are sets of ideas, by commas. Those after a bar count only if nothing better gives the field."""
    for weak, group in enumerate(headings.split("|")):
        FIELDS.update({frozenset(phrase.split()): (name, bool(weak)) for phrase in group.split(",")})


_learn_headings(PRODUCT, "product, product name, job, job name, task, task name | order name, job order")
_learn_headings(MACHINE, "machine, machine name")
_learn_headings("step", "step, step name")
for _name in ("note", "allowed", "setup"):  # A setup may be money or time: the user is asked.
    _learn_headings(_name, _name)
