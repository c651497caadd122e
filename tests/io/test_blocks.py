"""The layers under the recognisers: what headings mean, and that laying a source out leaves it as it was."""

import pytest
from saving import side_by_side, stacked

from deap_alloc import read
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


def _rows(text):
    return [line.strip().split(",") for line in text.split("/")]


def _cut(tmp_path, rows):
    """Return each block's headings and rows."""
    blocks = _tables(tmp_path, "".join(",".join(cell or "" for cell in row) + "\n" for row in rows)).blocks
    return [
        [[block.sheet.text(row, at) for at in block.columns] for row in range(block.top, block.end)]
        for block in blocks
        if not block.preamble
    ]


ROUTES = "Job,Step,Machine,Hours / Pin,1,Drill,4 / Pin,2,Oven,6 / Rod,1,Oven,3 / Rod,2,Drill,8"
NEIGHBOURS = [  # a title, and a table
    ("Holidays", "Date / 2028-05-01 / 2028-05-04"),
    ("", "Holidays / 2028-05-01 / 2028-05-04"),
    ("", "Job,After / Pin,Rod / Rod,"),
    ("", "Release,Delivery date,Job / 2028-05-01,2028-05-09,Pin / 2028-05-02,2028-05-08,Rod"),
    ("Downtime", "Machine,From,To / Oven,2028-05-01 08:00,2028-05-01 12:00"),
    ("Shifts", "Machine,Mon,Tue,Wed / Oven,06:00-14:00,off,off / Oven,off,off,14:00-22:00"),
    ("", "Machine,Work centre / Drill,Cold / Oven,Hot"),
    ("", "Machine,Looked after by / Drill,Ida / Oven,Max"),
    ("", "Allowed,Drill,Oven / Pin,no, / Rod,,"),
    ("", "Due,Job / 19,Pin / 18,Rod"),
    ("", "Count,Machine / 2,Drill / 2,Oven"),
    ("Changeovers", "Time,From,To / 1,Dark,Pale / 2,Pale,Dark"),
    ("Holidays", "Date,Page / 22 Mar 2028,3"),
    ("", "Product,1,2,3 / Pin,40,50,60 / Rod,70,80,90"),
    ("", "Job,Goes into,Page / Pin,Rod,3 / Rod,,4"),
    ("", "Demand,Setup cost,Product / 10,30,Pin / 20,40,Rod"),
]


@pytest.mark.parametrize("arrange", [stacked, side_by_side])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("title", "text"), NEIGHBOURS)
def test_a_table_is_one_whatever_stands_next_to_it(tmp_path, title, text, order, arrange):
    tables = [_rows(ROUTES), _rows(f"{title} / {text}" if title else text)][::order]
    assert _cut(tmp_path, arrange(dict(enumerate(tables)))) == [_rows(ROUTES), _rows(text)][::order]


@pytest.mark.parametrize("arrange", [stacked, side_by_side])
def test_tables_of_words_are_told_from_one_another(tmp_path, arrange):
    tables = [_rows(text) for title, text in NEIGHBOURS if not title] + [_rows(ROUTES)]
    assert _cut(tmp_path, arrange(dict(enumerate(tables)))) == tables


@pytest.mark.parametrize(
    ("arrange", "texts"),
    [
        (stacked, ["Job,After / Pin,Rod / Rod,", "Site,Limit / Drill,50 / Oven,60"]),
        (stacked, ["Job,Due,After / 71,9,72 / 72,8, / 73,, / 74,,", ROUTES]),
        (stacked, ["Product,Machine,Cost / Pin,Drill,4 / Rod,Oven,6", "Name,Qty / Pin,50 / Rod,60"]),
        (stacked, ["Product,Machine,Cost / Pin,Drill,4 / Rod,Oven,6", "Forecast,Oct,Nov / Pin,5,6 / Rod,7,8"]),
        (
            side_by_side,
            ["Product,Machine,Cost / Pin,Saw,4 / Pin,Oven,6 / Rod,Mill,3", "Line,Max / Saw,5 / Oven,6 / Mill,7"],
        ),
    ],
    ids=[
        "figures under words",
        "last rows with only a number",
        "vague headings",
        "periods as headings",
        "equally tall",
    ],
)
def test_tables_are_parted_where_one_might_run_on(tmp_path, arrange, texts):
    tables = list(map(_rows, texts))
    assert _cut(tmp_path, arrange(dict(enumerate(tables)))) == tables


@pytest.mark.parametrize(
    "text",
    [
        "Job,Step,,Machine,Hours / Pin,1,,Drill,4 / Pin,2,,Oven,6 / Rod,1,,Oven,3",
        "Job,Machine,Hours,,Due,Customer / Pin,Drill,4,,9,Ames / Pin,Oven,6,,, / Rod,Oven,3,,8,Bell / Rod,Drill,1,,,",
        "Job,Machine,Hours,,Due / Pin,Drill,4,,2028-05-01 / Rod,Oven,3,,2028-05-04 / Rod,Drill,1,,",
        "Product,Demand,,Price,Customer / Pin,5,,2,Ames / Rod,6,,3,Bell",
        "Product,Drill,Oven,,Demand,Unit / Pin,1,2,,30,kg / Rod,3,4,,40,kg / Capacity,50,60,,,",
        "Job,After / Pin,Rod /  / Cog,Pin / Nut,Rod",
    ],
)
def test_a_lone_table_may_have_an_empty_column_or_row(tmp_path, text):
    assert len(_cut(tmp_path, _rows(text))) == 1


@pytest.mark.parametrize(
    "preamble", ["Plant,Leeds / Date,2028-05-01 / Prepared by,Ida", "Weekly plan / 2028-05-01", "Printed,2028-05-01"]
)
def test_a_preamble_is_no_table(tmp_path, preamble):
    assert _cut(tmp_path, _rows(f"{preamble} / / {ROUTES}")) == [_rows(ROUTES)]


def _costs(tmp_path, text):
    """Return the cost of each allowed pair."""
    (path := tmp_path / "plant.csv").write_text("".join(",".join(row) + "\n" for row in _rows(text)).replace("|", "\\"))
    plant = read(path)
    return {f"{plant.products[i]} {plant.machines[j]}": plant.cost[i, j] for i, j in zip(*plant.allowed.nonzero())}


NEEDS = "Customer,Demand / 71,10 / 72,20 / / Plant,Capacity / Ely,90 / Rye,80"
ARCS = "From,To,Cost / Ely,71,1 / Ely,72,2 / Rye,71,3 / Rye,72,4"
COSTS = {"71 Ely": 1, "72 Ely": 2, "71 Rye": 3, "72 Rye": 4}


@pytest.mark.parametrize(
    "text",
    [
        f"Supply,Node,Demand / 50,Ely, / 60,Rye, / ,71,10 / ,72,20 / / {ARCS}",
        f"{ARCS} / / Type,Quantity,Node / supply,50,Ely / supply,60,Rye / demand,10,71 / demand,20,72",
        "Product,Demand,Cost on Ely,Cost on Rye,Page / 71,10,1,3,8 / 72,20,2,4,9 / / Plant,Capacity / Ely,90 / Rye,80",
        "Cost on Ely,Demand,Item,Cost on Rye / 1,10,71,3 / 2,20,72,4 / / Plant,Capacity / Ely,90 / Rye,80",
        f"Costs,,Customer, / ,,71,72 / Sites,Ely,1,2 / ,Rye,3,4 / / {NEEDS}",
        f"Costs,,Plant,Plant / ,,Ely,Rye / Shops,71,1,3 / Shops,72,2,4 / / {NEEDS}",
    ],
)
def test_names_are_found_wherever_they_stand(tmp_path, text):
    assert _costs(tmp_path, text) == COSTS


@pytest.mark.parametrize("rows", ["71,no,yes / 72,yes,yes", "71,no, / 72,,"])
def test_a_matrix_of_answers_may_have_numbers_for_names_and_blank_rows(tmp_path, rows):
    assert _costs(tmp_path, f"Allowed,Ely,Rye / {rows} / / {NEEDS} / / {ARCS}").keys() == COSTS.keys() - {"71 Ely"}


@pytest.mark.parametrize(
    ("corner", "above", "beside"), [("Cost", "Plant", "Shops"), ("", "Plant", "Shops"), ("Cost", "Works", "Customer")]
)
def test_a_caption_says_which_side_is_which_where_both_are_numbered(tmp_path, corner, above, beside):
    lists = "Plant,Capacity / 1,90 / 2,80 / / Customer,Demand / 1,10 / 2,20"
    costs = _costs(tmp_path, f"{corner},,{above}, / ,,1,2 / {beside},1,5,6 / ,2,7,8 / / {lists}")
    assert costs == {"1 1": 5, "1 2": 6, "2 1": 7, "2 2": 8}


def test_numbers_beside_a_corner_are_names(tmp_path):
    costs = _costs(tmp_path, "Worker | Task,71,75,79 / Ida,1,12,3 / Max,14,5,6 / Eve,7,8,4")
    assert (len(costs), costs["71 Ida"], costs["79 Max"]) == (9, 1, 6)


def _shop(tmp_path, text):
    (path := tmp_path / "shop.csv").write_text("".join(",".join(row) + "\n" for row in _rows(text)))
    return read(path)


@pytest.mark.parametrize(("title", "order"), [("Visits", 1), ("Visits", -1), ("", 1)])
def test_dates_that_join_nothing_are_in_doubt(tmp_path, title, order):
    dates = f"{title} / 2028-05-01 / 2028-05-04"
    assert len(_shop(tmp_path, " / / ".join([ROUTES, dates][::order])).reading["doubts"]) == 1


def test_a_labelled_date_under_a_table_is_no_row_of_it(tmp_path):
    assert _cut(tmp_path, _rows(f"{ROUTES} / / Schedule from,2028-05-01")) == [_rows(ROUTES)]
