import random
from functools import cache

import pytest
import saving
from saving import assert_same, save_text, save_workbook

from deap_alloc import read

ENCODINGS = {"cyrillic": ["cp1251"], "accents": ["cp1252", "latin-1"]}


def _muddled(rows, rng, is_list):
    """Change what must not matter: the order of columns, notes, empty rows, a title and a footnote."""
    rows = [list(row) for row in rows]
    if is_list and rng.random() < 0.5:
        rows = [[*row, "Notes" if not at else rng.choice([None, "see May, June"])] for at, row in enumerate(rows)]
    if is_list:
        order = rng.sample(range(len(rows[0])), len(rows[0]))
        rows = [[row[at] for at in order] for row in rows]
    for _ in range(rng.choice([0, 0, 1, 4])):
        rows.insert(rng.randint(1, len(rows)), [])
    return rows


def _framed(rows, rng):
    above = [[], [["Turning shop plan"], []], [["Plan, week 12"], ["Prepared by:", "Anna"], ["Week", 12], []]]
    return [*rng.choice(above), *rows, *rng.choice([[], [[], ["Figures as of March"]]])]


def _text_options(rng, names):
    return {
        "separator": rng.choice(",;\t|"),
        "encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", *ENCODINGS.get(names, [])]),
        "spelling": rng.choice(list(saving.SPELLINGS)),
        "end": rng.choice(["\n", "\r\n", "\r"]),
        "pad": rng.random() < 0.5,
        "quoting": rng.randint(0, 1),
    }


def save_somehow(folder, layout, seed):
    rng = random.Random(seed)
    names, case = rng.choice(list(saving.NAMES)), rng.choice([str, str.upper, str.title])
    keys = saving.plant(names)
    word = cache(lambda field: case(rng.choice([field, *saving.WORDS[field]]).replace("PerU", " per u")))
    medium = rng.choice(["text", "sheet"] if layout == "long" else ["text", "sheet", "sheets", "folder", "beside"])
    if layout == "grid":
        title = rng.choice(["corner", "above", *["sheet"] * (medium in ("sheets", "folder"))])
        tables = saving.grids(keys, word, rng.random() < 0.5, rng.random() < 0.5, title)
    else:
        tables = saving.long(keys, word, rng.random() < 0.5) if layout == "long" else saving.three(keys, word)
    if medium != "beside":
        tables = {title: _muddled(rows, rng, layout != "grid") for title, rows in tables.items()}
    if medium == "sheets":
        tables = {
            "Read me": [["Ask Anna about this plan"]],
            **{key: _framed(rows, rng) for key, rows in tables.items()},
        }
        return save_workbook(folder / "plant.xlsx", tables, rng.choice([0, 2])), keys
    if medium == "folder":
        for title, rows in tables.items():
            save_text(
                folder / f"{title.replace('/', ' per ')}.csv",
                _framed(rows, rng),
                **_text_options(random.Random(seed), names),
            )
        return folder, keys
    rows = saving.side_by_side(tables) if medium == "beside" else saving.stacked(tables, rng.choice([0, 1, 2]))
    if medium == "sheet":
        return save_workbook(folder / "plant.xlsx", {"Sheet1": _framed(rows, rng)}, rng.choice([0, 2])), keys
    return save_text(folder / "plant.csv", _framed(rows, rng), **_text_options(rng, names)), keys


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("layout", ["long", "grid", "three"])
def test_every_way_of_saving_gives_the_same_plant(tmp_path, layout, seed):
    """Layout, wording, case, encoding, separator, number spelling, notes and empty rows change no figure."""
    path, keys = save_somehow(tmp_path, layout, seed)
    assert_same(read(path), keys)
