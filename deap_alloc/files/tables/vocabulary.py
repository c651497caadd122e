"""The everyday words for the fields. A word stands for an idea, and a set of ideas for a field."""

PRODUCT, MACHINE = "product", "machine"
OTHER = {PRODUCT: MACHINE, MACHINE: PRODUCT}

# What each field's figures belong to.
PAIR_FIELDS = ("cost", "profit", "usage", "rate", "setup_cost", "setup_usage", "min_lot", "allowed")
AXES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("demand", "batch", "max_machines", "shortage_cost"), (PRODUCT,)),
    **dict.fromkeys(("capacity", "overtime_limit", "overtime_cost"), (MACHINE,)),
    **dict.fromkeys(PAIR_FIELDS, (PRODUCT, MACHINE)),
}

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

# Sets of ideas, by commas. Those after a bar count only if nothing better gives the field.
_PHRASES = {
    PRODUCT: "product, product name, job, job name, task, task name | order name, job order",
    MACHINE: "machine, machine name",
    "step": "step, step name",
    "note": "note",
    "demand": "demand, need, order, demand quantity, need quantity, order quantity, need name, demand need, "
    "product demand, product need, sale demand | quantity, product quantity",
    "capacity": "capacity, capacity time, capacity quantity, capacity max, max time, machine capacity, "
    "machine capacity time, time period, max time period | max output, max quantity",
    "cost": "cost, product cost, machine cost, price cost | price, price rate, cost rate",
    "profit": "profit, product profit | revenue, sale revenue, sale price",
    "usage": "use, time, duration, use time, need time, lot time, capacity use, capacity need, machine time, "
    "machine use, machine need time, machine need, use rate, duration time",
    "rate": "rate, hourly, rate hourly, output hourly, quantity hourly, lot rate, output rate, machine rate, "
    "product hourly, lot rate hourly | output",
    "setup_cost": "setup cost, setup price",
    "setup_usage": "setup time, setup use, setup duration, setup capacity, setup use time",
    "setup": "setup",  # money or time: to be asked
    "min_lot": "min lot, min batch, min order, min quantity, min order quantity, min lot quantity, moq",
    "batch": "batch, batch quantity, batch lot, batch order | lot",
    "allowed": "allowed",
    "max_machines": "max machine, max machine name, max split",
    "shortage_cost": "shortage cost, shortage price, shortage demand cost, penalty, penalty cost, "
    "shortage penalty, shortage demand penalty, shortage penalty cost, shortage sale cost",
    "overtime_limit": "overtime max, overtime time, overtime max time, overtime capacity, overtime capacity time "
    "| overtime",
    "overtime_cost": "overtime cost, overtime price, overtime rate, overtime cost time, overtime cost rate",
}
FIELDS = {
    frozenset(phrase.split()): (field, bool(weak))
    for field, phrases in _PHRASES.items()
    for weak, group in enumerate(phrases.split("|"))
    for phrase in group.split(",")
}
