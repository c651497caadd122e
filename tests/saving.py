"""One plant with every field, and the ways in which people lay it out and save it."""

import csv
import io
import re
import shlex
import zipfile
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
from openpyxl import Workbook

from deap_alloc import Allocation
from deap_alloc.cli.flags import as_flags, command_line, with_flags
from deap_alloc.errors import InputError
from deap_alloc.io.reading.refusal import Refusal

PAIR = ["cost", "usage", "setup_cost", "setup_usage", "min_lot"]
PRODUCT = ["demand", "batch", "max_machines", "shortage_cost"]
MACHINE = ["capacity", "overtime_limit", "overtime_cost"]

NAMES = {
    "plain": (["Shaft", "Flange", "Bushing", "End cap"], ["Old lathe", "New lathe", "Mill"]),
    "numbers": (["1001", "1002", "1003", "1004"], ["10", "20", "30"]),
    "counted": (["Order 1", "Order 2", "Order 3", "Order 4"], ["Line 1", "Line 2", "Line 3"]),
    "lettered": (["Order A", "Order H", "Batch S", "Product T"], ["Machine A", "Line H", "Second line"]),
    "odd": (["007", "20 lb", "Bolt, M8", 'Pipe 2"'], ["X", "Y", "NA"]),
    "cyrillic": (["Вал", "Фланец", "Втулка", "Крышка"], ["Старый станок", "Новый станок", "Фреза"]),
    "accents": (["Gehäuse", "Écrou", "Piñón", "Welle"], ["Fräse", "Tour à bois", "Säge"]),
}
WORDS = {
    "product": ["Item", "Customer", "Destination", "SKU", "Product name", "Part no."],
    "machine": ["Line", "Plant", "Source", "Work centre", "Machine ID"],
    "cost": ["Unit cost", "Cost ($/unit)", "Cost per unit", "costPerUnit", "Variable cost [EUR]"],
    "usage": ["Hours", "Time", "Hours per unit", "Processing time (h)", "hrs/unit"],
    "setup_cost": ["Setup cost", "Set-up cost ($)", "Changeover cost", "Fixed cost", "Setup ($)"],
    "setup_usage": ["Setup time", "Setup hours", "Changeover (h)", "Setup usage"],
    "min_lot": ["Min lot", "Minimum lot size", "MOQ", "Min. run"],
    "demand": ["Required", "Order", "Demand (units)", "Order qty", "Weekly demand"],
    "batch": ["Batch size", "Pack size"],
    "max_machines": ["Max machines", "Max. number of machines"],
    "shortage_cost": ["Shortage cost", "Penalty per unit short", "Backorder cost"],
    "capacity": ["Supply", "Available", "Capacity (h)", "Hours available", "Available hours per week"],
    "overtime_limit": ["Overtime limit", "Max overtime (h)", "Overtime hours"],
    "overtime_cost": ["Overtime cost", "Overtime cost per hour", "Overtime rate ($/h)"],
}


def plant(names="plain"):
    products, machines = NAMES[names]
    return {
        "products": products,
        "machines": machines,
        "cost": [[13, 11.5, None], [9, 12, 1250.75], [None, 8, 7.25], [4, 5, 6]],
        "usage": [[0.4, 0.5, None], [1.1, 1.2, 1], [None, 1.3, 2], [0.25, 1, 3]],
        "setup_cost": [[50, 1200, None], [0, 80, 90], [None, 10, 20], [5, 5, 5]],
        "setup_usage": [[1, 2, None], [0.5, 0, 3], [None, 1, 1], [2, 2, 2]],
        "min_lot": [[10, 20, None], [0, 0, 50], [None, 5, 5], [30, 30, 30]],
        "demand": [400, 1600, 500, 0],
        "batch": [10, 1, 0.5, 1],
        "max_machines": [2, 1, 3, 2],
        "shortage_cost": [100, None, 45.5, None],
        "capacity": [800, 2900, 1000],
        "overtime_limit": [0, 40, 8],
        "overtime_cost": [0, 35, 60.5],
    }


def long(keys, word=str, once=False):
    rows, seen = [[word(field) for field in ("product", "machine", *PAIR, *PRODUCT, *MACHINE)]], set()
    for i, product in enumerate(keys["products"]):
        for j, machine in enumerate(keys["machines"]):
            if keys["cost"][i][j] is not None:
                own = [None if once and product in seen else keys[field][i] for field in PRODUCT]
                own += [None if once and machine in seen else keys[field][j] for field in MACHINE]
                rows.append([product, machine, *(keys[field][i][j] for field in PAIR), *own])
                seen |= {product, machine}
    return {"Plan data": rows}


def three(keys, word=str):
    def own(kind, fields):
        return [[*map(word, (kind, *fields))], *map(list, zip(keys[f"{kind}s"], *(keys[field] for field in fields)))]

    pairs = [row[: 2 + len(PAIR)] for row in long(keys, word)["Plan data"]]
    return {"Products": own("product", PRODUCT), "Machines": own("machine", MACHINE), "Routes": pairs}


def grids(keys, word=str, turned=False, margins_first=False, title="corner"):
    """The further matrices have their rows in reverse, so they must be matched by label."""
    tables = {}
    for field in PAIR:
        rows = [[None, *keys["machines"]], *([name, *row] for name, row in zip(keys["products"], keys[field]))]
        if field == "cost":
            at = 1 if margins_first else len(rows[0])
            for row, own in zip(rows, [map(word, PRODUCT), *zip(*(keys[own] for own in PRODUCT))]):
                row[at:at] = own
            below = [[word(own), *keys[own]] for own in MACHINE]
            for row in below:
                row[at:at] = [None] * len(PRODUCT)
            rows = rows[:1] + below + rows[1:] if margins_first else rows + below
        else:
            rows[1:] = rows[:0:-1]
        rows = [list(row) for row in zip(*rows)] if turned else rows
        rows[0][0] = word(field) if title == "corner" else None
        tables[word(field)] = [[word(field)], *rows] if title == "above" else rows
    return tables


def stacked(tables, gap=1):
    return [row for rows in tables.values() for row in [*rows, *[[]] * gap]]


def side_by_side(tables):
    height = max(map(len, tables.values()))
    padded = [
        [[*row, *[None] * (max(map(len, rows)) + 1 - len(row))] for row in [*rows, *[[]] * (height - len(rows))]]
        for rows in tables.values()
    ]
    return [[cell for row in parts for cell in row] for parts in zip(*padded)]


SPELLINGS = {
    "plain": lambda value: f"{value}",
    "comma": lambda value: f"{value}".replace(".", ","),
    "grouped": lambda value: f"{value:,.2f}",
    "german": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    "french": lambda value: f"{value:,}".translate(str.maketrans(",.", "\xa0,")),
    "swiss": lambda value: f"{value:,}".replace(",", "'"),
    "scientific": lambda value: f"{value:.6E}",
    "padded": lambda value: f" {value:.3f} ",
}


def save_text(path, rows, separator=",", encoding="utf-8", spelling="plain", end="\n", pad=True, quoting=0):
    text, width = io.StringIO(), max(map(len, rows))
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(
        [SPELLINGS[spelling](cell) if isinstance(cell, int | float) else cell for cell in row]
        + [None] * (pad * (width - len(row)))
        for row in rows
    )
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def save_workbook(path, tables, offset=0):
    book = Workbook()
    book.remove(book.active)
    for title, rows in tables.items():
        sheet = book.create_sheet(title.translate(str.maketrans("/[]", " ()"))[:31])
        for row in [*[[]] * offset, *rows]:
            typed = (int(cell) if isinstance(cell, str) and cell.isdigit() and cell[0] != "0" else cell for cell in row)
            sheet.append([*[None] * offset, *typed])
    book.save(path)
    return path


def assert_same(problem, keys):
    """The order of the names, and their case, may differ."""
    wanted = Allocation(**keys)
    order = []
    for kind in ("products", "machines"):
        names = [name.casefold() for name in getattr(problem, kind)]
        assert sorted(names) == sorted(name.casefold() for name in getattr(wanted, kind))
        order.append([names.index(name.casefold()) for name in getattr(wanted, kind)])
    assert problem.maximize == wanted.maximize
    for fields, index in ((PAIR, np.ix_(*order)), (PRODUCT, order[0]), (MACHINE, order[1])):
        for field in fields:
            np.testing.assert_allclose(getattr(problem, field)[index], getattr(wanted, field), err_msg=field)


STANDARD = "2 3\n0 5 2 17 1 16\n1 5 2 17 0 2\n"
TIMES = "5 17 16\n5 17 2\n"
TAILLARD = f"Nb of jobs, Nb of Machines, Time seed, Machine seed\n2 3 84 39\nTimes\n{TIMES}Machines\n1 3 2\n2 3 1\n"
ASSIGNMENT = "2 3\n4 6 5\n7 2 8\n2 2 3\n3 1 2\n4 5\n"
TABLES = {
    "plain": "Job,Machine,Duration\nA,Saw,5\nA,Mill,7\nB,Mill,2\nB,saw ,3\n",
    "interleaved": "Hours;Order;Work centre\n5,0;A;Saw\n2;B;Mill\n7;A;Mill\n3;B;Saw\n",
    "steps": "Job,Step,Machine,Time (min)\nA,10,Saw,5\nB,20,Saw,3\nA,20,Mill,7\nB,10,Mill,2\n",
    "coded steps": "Job,Operation,Machine,Time\nA,Op5,Saw,5\nB,OP 20,Saw,3\nA,Op20,Mill,7\nB,Op10,Mill,2\n",
    "routing": "Job,Routing step,Machine,Time\nA,1,Saw,5\nB,2,Saw,3\nA,2,Mill,7\nB,1,Mill,2\n",
    "order as step": "Job,Order,Machine,Duration\nA,1,Saw,5\nB,2,Saw,3\nA,2,Mill,7\nB,1,Mill,2\n",
    "order of a product": "Product,Order,Machine,Time\nA,1,Saw,5\nB,2,Saw,3\nA,2,Mill,7\nB,1,Mill,2\n",
    "product of an order": "Product,Order,Machine,Time\nP,A,Saw,5\nP,A,Mill,7\nP,B,Mill,2\nP,B,Saw,3\n",
    "tasks of a job": "Job,Task,Machine,Duration\nA,cut,Saw,5\nA,face,Mill,7\nB,face,Mill,2\nB,cut,Saw,3\n",
    "tasks of an order": "Task,Order,Machine,Duration\ncut,A,Saw,5\nface,A,Mill,7\nface,B,Mill,2\ncut,B,Saw,3\n",
    "job once": "Week 12\n\nJob,Machine,Duration,Cost\nA,Saw,5,1\n,Mill,7,1\n\nB,Mill,2,1\n,Saw,3,1\nTotal,,17,4\n",
    "pages": "Job,Machine,Duration\nA,Saw,5\nA,Mill,7\nB,Mill,2\nJob,Machine,Duration\nB,Saw,3\n",
}


@contextmanager
def refused(pattern):
    """Expect an error whose message, as the command words it, has a pattern."""
    with pytest.raises(InputError) as caught:
        yield caught
    error = caught.value
    text = (
        error.told(as_flags, partial(command_line, "read", error.paths)) if isinstance(error, Refusal) else str(error)
    )
    assert re.search(pattern, with_flags(text)), text


def suggested(error):
    """Return the words of the command that a refusal suggests, as a shell would pass them."""
    return shlex.split(command_line("read", error.paths, error.settled.choices))[1:]


def repacked(source, target, change):
    """Copy a workbook, and change its parts on the way."""
    with zipfile.ZipFile(source) as old:
        parts = {name: change(name, old.read(name)) for name in old.namelist()}
    with zipfile.ZipFile(target, "w") as new:
        for name, part in parts.items():
            new.writestr(name, part)
    return target
