import csv
import json
import shlex
from pathlib import Path

import pytest

from deap_alloc.cli import main


def test_the_saved_files_give_what_is_expected(data, capsys):
    """Each row of expected.csv gets its exit status, and its objective, status or word."""
    folder = data / "as-saved"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        command, *options = row["command"].split()
        status = main([command, str(folder / row["file"]), *options, "--json", "--generations=3", "--seed=1"])
        out, err = capsys.readouterr()
        assert status == int(row["exit"]), (row, err)
        if status == 0:
            assert json.loads(out)["objective"] == pytest.approx(float(row["expect"])), row
        else:
            assert row["expect"] in (err if status == 2 else json.loads(out)["status"]), row


def test_the_files_from_the_field_are_read_rightly_or_doubted(data, capsys, monkeypatch):
    """A file of a problem that cannot be stated yet may be refused, but never solved as another."""
    monkeypatch.chdir(data / "from-the-field")
    rows = [row for row in csv.DictReader(Path("expected.csv").read_text().splitlines()) if row["issue"] != "truth"]
    assert rows
    for row in rows:
        command, *options = shlex.split(row["command"])
        status = main([command, *row["files"].split(), *options, "--json", "--generations=2", "--seed=1"])
        out, err = capsys.readouterr()
        if status == 0:
            assert json.loads(out)["objective"] == pytest.approx(float(row["value"])), row
        else:
            assert status == 2 and (row["issue"] != "reader" or (row["or_names"] or "\0") in err), (row, err)
