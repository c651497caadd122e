import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
SCRIPTS = sorted(path.name for path in EXAMPLES.glob("*.py") if path.name != "distributed.py")  # See tests/parallel.

EXPECTED = {
    "new_operator.py": "302.0",
    "new_problem.py": "feasible 23.0 [5, 44, 96]",
    "paper_method.py": "R after 3 OrderedChromosome([ 5,  9, 16, 21])",
    "cost_and_balance.py": "spread of loads 0",
}


@pytest.mark.parametrize("script", SCRIPTS)
def test_example(script, tmp_path, monkeypatch, capsys):
    """Each example runs to its end, and prints the answer where that is known."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script])
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    assert EXPECTED.get(script, "") in printed
