import re
from pathlib import Path

import pytest
from scripts import Script

EXAMPLES = Path(__file__).parents[1] / "examples"
EXPECTED = {
    "cost_and_balance.py": r"^cost 190, spread of loads 45\n(.+\n){20,}cost 280, spread of loads 0$",
    "job_shop.py": r"^optimal makespan 21.5\n(.+\n)+eaMuPlusLambda 21.5 ",
    "new_operator.py": r"^default +200 .+\nfamilies .+\ncontrol .+\n\n8 seeds.+\nfamilies: better .+\ncontrol: ",
    "new_problem.py": r"^feasible 23.0 \[5, 44, 96\]$",
    "own_function.py": r"alone costs 13\d{3}, and the constraint is broken.*\nAfter \d+ calls, the plan costs 123\d\d",
    "paper_method.py": r"^R after 3 OrderedChromosome\(\[ 5,  9, 16, 21\]\)$",
    "stock_algorithms.py": r"^best cost 244\d\d.0$",
}
SCRIPTS = sorted(path.name for path in EXAMPLES.glob("*.py") if path.name != "distributed.py")  # See tests/parallel.


@pytest.mark.parametrize("name", SCRIPTS)
def test_example(name, tmp_path, monkeypatch, capsys):
    """Each example prints its answer, and every function that it defines is called."""
    monkeypatch.chdir(tmp_path)
    script = Script(EXAMPLES / name, monkeypatch)
    script.run(script.path.read_text(encoding="utf-8"))
    assert not script.uncalled
    assert re.search(EXPECTED.get(name, "."), capsys.readouterr().out, re.MULTILINE)
