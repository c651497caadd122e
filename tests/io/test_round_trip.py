"""Random problems are written in every documented layout, and read back.

`DEAP_ALLOC_SEEDS=200` tries more seeds. A failure names the file, which pytest keeps.
"""

import os

import pytest
from writing import periods, plants, rules, shops
from writing.facts import difference
from writing.files import MEDIA, Draw, save

from deap_alloc import read
from deap_alloc.cli import main
from deap_alloc.errors import InputError

SEEDS = int(os.environ.get("DEAP_ALLOC_SEEDS", len(MEDIA)))
RECIPES = max(1, SEEDS // 3)  # A recipe takes two readings, so fewer are tried.
FLAGS = {"origin": "--from", "instance": "--instance"}
KINDS = {"plant": plants.LAYOUTS, "periods": periods.LAYOUTS, "shop": shops.LAYOUTS | rules.LAYOUTS}
LAYOUTS = {f"{kind}-{name}": layout for kind, layouts in KINDS.items() for name, layout in layouts.items()}


def write(layout, seed, path, later=False):
    draw = Draw(layout, seed, later)
    written = LAYOUTS[layout](draw)
    path.parent.mkdir(exist_ok=True)
    return written, save(written, draw, path)


def flags(options):
    uses = [f"--use={field}={formula}" for field, formula in options.get("use", {}).items()]
    return [*uses, *(f"{flag}={options[keyword]}" for keyword, flag in FLAGS.items() if keyword in options)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_written_problem_is_read_back_or_stopped(tmp_path, layout):
    misread, stopped = [], []
    for seed in range(SEEDS):
        written, path = write(layout, seed, tmp_path / str(seed) / "first")
        try:
            fault = difference(read(path, **written.options), written.problem)
        except InputError as error:
            stopped.append(f"{path}: {error}")
            continue
        if fault:
            misread.append(f"{path}: {fault}")
    assert not misread, "\n".join(misread)
    assert len(stopped) < SEEDS / 2, "\n".join(stopped)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_recipe_reads_another_file_of_its_layout(tmp_path, layout):
    """The other file has another name, other figures, more rows and moved columns, and needs no options."""
    faults, recipes = [], 0
    for seed in range(SEEDS):
        if recipes == RECIPES:
            break
        folder = tmp_path / str(seed)
        written, path = write(layout, seed, folder / "first")
        if main(["read", str(path), *flags(written.options), "--save-recipe", str(folder / "recipe.txt")]) != 0:
            continue
        recipes += 1
        other, path = write(layout, seed, folder / "second", later=True)
        try:
            fault = difference(read(path, recipe=folder / "recipe.txt"), other.problem)
        except InputError as error:
            fault = f"stopped: {error}"
        if fault:
            faults.append(f"{path}: {fault}")
    assert not faults, "\n".join(faults)
    assert recipes, "no file was read, so no recipe was tried"
