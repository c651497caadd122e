import csv
import json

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
