"""Files that are cut, garbled or too large."""

import json
import random
import zipfile

import pytest
import saving
from saving import ASSIGNMENT, STANDARD, TABLES, TAILLARD, repacked

from deap_alloc import Allocation, JobShop, read
from deap_alloc.errors import InputError
from deap_alloc.io.reading import Request
from deap_alloc.problems.registry import read_problem

PLANT = saving.plant()
LAYOUTS = {"long": saving.long(PLANT, once=True), "grid": saving.grids(PLANT), "three": saving.three(PLANT)}
TEXTS = [json.dumps(PLANT), f"2\n{ASSIGNMENT * 2}", ASSIGNMENT, STANDARD, TAILLARD, TABLES["steps"], TABLES["job once"]]
SCRAPS = [*b'\0\n",;\t -.0#[{\xff']
CELLS = [
    None,
    None,
    "x",
    "inf",
    "-inf",
    0,
    -1,
    1e300,
    0.3,
    "Total",
    "Demand",
    "Cost",
    "Machine",
    "Shaft",
    "Mill",
    "Setup",
]


def garbled(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        scrap = rng.choice([b"", bytes([rng.choice(SCRAPS)]), b"\n", b"9" * 30, b"1e999", data[other : other + 40]])
        data[at : at + rng.choice([0, 1, 1, 9, len(data)])] = scrap
    return bytes(data)


def jumbled(rows, rng):
    rows = [list(row) for row in rows]
    for _ in range(rng.randint(1, 5)):
        row, at = rng.choice(rows), rng.randrange(len(rows))
        if rng.random() < 0.7:
            column = rng.randint(0, len(row))
            row[column : column + rng.randint(0, 1)] = [rng.choice(CELLS)]
        else:
            rows[at : at + rng.randint(0, 6)] = [row[: rng.randint(0, len(row))]]
    return [*rows, [None]]


def read_or_refuse(path, rng):
    """Return whether the file was read. Any error but one that names the file fails the test."""
    try:
        return bool(read_problem(path, Request(expected=rng.choice([None, Allocation, JobShop]))))
    except InputError as error:
        assert str(error).startswith(str(path))
        return False


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(2))
def test_damaged_text_is_read_or_refused(tmp_path, seed):
    """Cut and garbled bytes, and jumbled cells, never end in a traceback."""
    rng, path, outcomes = random.Random(seed), tmp_path / "input", set()
    tables = [saving.stacked(tables) for tables in LAYOUTS.values()] + [saving.side_by_side(LAYOUTS["three"])]
    samples = [text.encode() for text in TEXTS] + [saving.save_text(path, rows).read_bytes() for rows in tables]
    for _ in range(100):
        path.write_bytes(garbled(rng.choice(samples), rng))
        outcomes.add(read_or_refuse(path, rng))
        outcomes.add(read_or_refuse(saving.save_text(path, jumbled(rng.choice(tables), rng)), rng))
    assert outcomes == {True, False}


def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    """Neither the archive nor the XML inside it can cause a traceback."""
    rng, path, outcomes = random.Random(1), tmp_path / "damaged.xlsx", set()
    whole = saving.save_workbook(tmp_path / "whole.xlsx", LAYOUTS["three"])
    for _ in range(30):
        path.write_bytes(garbled(whole.read_bytes(), rng))
        outcomes.add(read_or_refuse(path, rng))
        repacked(whole, path, lambda _, part: garbled(part, rng) if rng.random() < 0.15 else part)
        outcomes.add(read_or_refuse(path, rng))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "text",
    [
        lambda: "900000 900000\n1 2 3\n",
        lambda: "900000000 3\n0 1 1 1 2 1\n",
        lambda: "[" * 200_000 + "]" * 200_000,
        lambda: '{"demand":' + '{"a":' * 200_000,
        lambda: "product,machine,cost,demand,capacity\n" + "".join(f"P{n},M{n},1,1,1\n" for n in range(3200)),
        lambda: "a," * 6000 + "\n" + "b,1\n" * 6000,
    ],
    ids=["sizes", "jobs", "lists", "objects", "pairs", "cells"],
)
def test_past_a_limit_comes_a_refusal(read_text, text):
    """A small file cannot claim a large memory."""
    with pytest.raises(InputError, match="limit of"):
        read_text(text())


def test_a_workbook_is_not_unpacked_past_the_limit(tmp_path):
    """The sizes in the archive's directory are enough to refuse it."""
    path = saving.save_workbook(tmp_path / "plant.xlsx", LAYOUTS["three"])
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/worksheets/sheet9.xml", "")
        archive.getinfo("xl/worksheets/sheet9.xml").file_size = 2_000_000_000
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(path)
