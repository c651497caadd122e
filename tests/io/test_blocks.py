"""The layers under the recognisers: what headings mean, and that laying a source out leaves it as it was."""

import pytest

from deap_alloc.io.cells import Source
from deap_alloc.io.reading import Request
from deap_alloc.io.reading.opening import opened
from deap_alloc.io.tables.headings import heading
from deap_alloc.io.tables.layout import laid_out

TEXTS = {  # each with the labels of its figures
    "no corner": ("Lathe,Mill,Demand\nPin,3,4,10\nCap,5,2,20\nCapacity,25,15,\n", ["", "Demand", "Capacity"]),
    "a line of units": (
        "Product,Machine,Cost,Time\n,,EUR,min\nPin,Lathe,3,12\nPin,Mill,4,9\n",
        ["Cost (EUR)", "Time (min)"],
    ),
    "a column for each machine": (
        "Product,Demand,Cost on Lathe,Cost on Mill\nPin,10,3,4\nCap,20,5,2\n\nMachine,Capacity\nLathe,25\nMill,15\n",
        ["Cost on", "Demand", "Capacity"],
    ),
}


def _tables(tmp_path, text):
    (path := tmp_path / "plant.csv").write_text(text)
    return opened(Source(path), Request())


def _figures(tables):
    return [figures for table in laid_out(tables.blocks, tables) for figures in table.figures]


@pytest.mark.parametrize(("text", "labels"), TEXTS.values(), ids=TEXTS)
def test_a_layout_changes_neither_sheets_nor_blocks(tmp_path, text, labels):
    tables = _tables(tmp_path, text)
    headings = [list(block.labels) for block in tables.blocks]
    for each in (tables, tables, opened(tables.source, Request())):
        assert [figures.label for figures in _figures(each)] == labels
    assert [block.labels for block in tables.blocks] == headings
    assert list(tables.source.sheets[0]) == list(Source(tables.source.name).sheets[0])


def test_names_inside_headings_choose_between_a_code_and_a_name(tmp_path):
    products = "Product,Demand,Cost on Lathe,Cost on Mill\nPin,10,3,4\nCap,20,5,2\n"
    machines = "Machine,Machine name,Capacity\nK7,Lathe,25\nK9,Mill,15\n"
    capacity = _figures(_tables(tmp_path, f"{products}\n{machines}"))[-1]
    assert capacity.owners["machine"].names() == {"lathe", "mill"}


def test_a_grid_with_the_same_names_on_both_sides_needs_its_corner(tmp_path):
    tables = _tables(tmp_path, "Cost,A,B\nA,1,2\nB,3,4\n\nProduct,Demand\nA,5\nB,6\n\nMachine,Capacity\nA,7\nB,8\n")
    assert "the rows may be products or machines" in laid_out(tables.blocks, tables)[0].faults[0]


@pytest.mark.parametrize(
    ("text", "ideas"),
    [
        ("Setup ($)", "setup cost"),
        ("Setup (min)", "setup time"),
        ("Cycle time (pcs/h)", "rate"),
        ("Rate (s/pc)", "use"),
        ("Machine hour rate", "price hourly"),
        ("Cost per hour", "cost hourly"),
        ("Hours per week", "time period"),
        ("Capacity per unit", "use"),
        ("Cost per lot", "cost batch"),
    ],
)
def test_a_unit_settles_what_a_heading_means(text, ideas):
    assert heading(text).ideas == set(ideas.split())
