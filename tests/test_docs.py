"""The documentation runs: each page's Python in one namespace, and its commands, in order, in one scratch folder."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from scripts import Script

from deap_alloc.io.tables.headings import heading
from deap_alloc.problems.allocation.fields import DECLARED
from deap_alloc.problems.lotsizing.fields import DECLARED as OVER_PERIODS
from deap_alloc.problems.registry import KINDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]+))?\)")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """Yield each fenced block's language, its code, and the number of lines before it."""
    text = page.read_text(encoding="utf-8")
    for match in BLOCK.finditer(text):
        code = re.sub(f"(?m)^{match[1]}", "", match[3])
        yield match[2], code, text.count("\n", 0, match.start(3))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("deap-alloc"):
            command = f"{shlex.quote(sys.executable)} -m deap_alloc{line.removeprefix('deap-alloc')}"
            done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=300)
            assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"


@each_page
@patch.dict(KINDS)  # A page may register a kind.
def test_code_runs(page, tmp_path, monkeypatch):
    """No Python block raises, all its functions are called, and each `deap-alloc` line of an `sh` block exits 0."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep if os.environ.get("PYTHONPATH") else None)
    script = Script(page, monkeypatch)
    for language, code, offset in blocks(page):
        if language == "python":
            script.run("\n" * offset + code)
        elif language == "sh":
            run_commands(code)
    assert not script.uncalled


@each_page
def test_links_lead_somewhere(page):
    """Every link within the project names a file that exists, and a heading that it has."""
    for name, anchor in LINK.findall(prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or target.suffix != ".md" or anchor in anchors(target), f"{name}#{anchor}"


def table_of_fields(page):
    """Return by field its axes, its default and its meaning."""
    table = prose(page).split("## Fields")[1].split("\n#")[0]
    rows = [line.strip("| ").split(" | ") for line in table.splitlines() if line.startswith("| `")]
    return {name.strip("`"): rest for name, _symbol, *rest in rows}


def test_the_table_of_fields_says_what_is_declared():
    def row(field):
        default = "required" if field.required else "none" if math.isnan(field.default) else f"{field.default:g}"
        return ["pair" if len(field.axes) == 2 else field.axes[0], default, field.meaning]

    assert table_of_fields(ROOT / "docs" / "model.md") == {name: row(field) for name, field in DECLARED.items()}


def test_the_table_over_periods_has_every_field():
    axes = {name: " and ".join(field.axes) for name, field in OVER_PERIODS.items()}
    table = table_of_fields(ROOT / "docs" / "periods.md")
    assert {name: by.replace("pair", "product and machine") for name, (by, *_) in table.items()} == axes


def test_no_other_field_is_read_as_a_part_of_the_cost():
    names = [name for name in DECLARED | OVER_PERIODS if name.endswith("_cost")]
    assert not [name for name in names if heading(name.replace("_", " ")).field == "cost"]


def apply_diff(diff, folder):
    """Change the file that a diff names. Each hunk must fit one place, and its last line may be cut short."""
    header, hunks = diff.split("\n", 1)
    file = folder / header.removeprefix("--- ")
    text = file.read_text(encoding="utf-8")
    for hunk in hunks.split("@@\n"):
        old, new = ("".join(f"\n{line[1:]}" for line in hunk.splitlines() if line[0] != sign) for sign in "+-")
        assert text.count(old) == 1, hunk
        text = text.replace(old, new)
    file.write_text(text, encoding="utf-8")


@pytest.mark.skipif(np.__version__.startswith("1."), reason="Kernels run uncompiled only with NumPy 2.")
def test_a_field_is_added_as_the_page_says(tmp_path):
    for folder in ("deap_alloc", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    steps = list(blocks(ROOT / "CONTRIBUTING.md"))
    for diff in (code for language, code, _ in steps if language == "diff"):
        apply_diff(diff, tmp_path)
    assert "energy_cost" in table_of_fields(tmp_path / "docs" / "periods.md")

    (trial,) = (code for language, code, _ in steps if language == "py")  # It runs only on the changed package.
    env = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", trial], cwd=tmp_path, env=env, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr.decode()
