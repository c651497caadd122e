"""The command: its streams, its exit statuses, and the files that it must not spoil."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from deap_alloc import api, read, solve
from deap_alloc.cli.progress import progress_bar
from deap_alloc.errors import InputError, OutputError, WorkerError
from deap_alloc.problems.allocation import samples

QUICK = "--generations 3 --population 4 --seed 1"
SHARED_KEYS = {"status", "objective", "bound", "gap", "machines", "generations", "evaluations", "seconds", "seed"}


def python(script, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(Path(api.__file__).parents[1]), **variables}
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done


def loaded_by(*arguments):
    """Return the modules that the command imports, in a process of its own."""
    script = "import sys, contextlib; from deap_alloc.cli import main\n"
    script += "with contextlib.suppress(SystemExit): main(sys.argv[1:])\nprint(*sys.modules)"
    return set(python(script, *arguments).stdout.splitlines()[-1].split())


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(api, "evolve", lambda *_, **__: pytest.fail("the search began"))


@pytest.fixture
def after_search(monkeypatch):
    """Call a function with the result, where the search would return it."""
    search = api.evolve
    return lambda then: monkeypatch.setattr(api, "evolve", lambda *problem, **rest: then(search(*problem, **rest)))


def disk_full(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("line", "objective", "keys"),
    [("solve plant.json", 65, {"products", "quantities"}), ("schedule shop.json", 6, {"jobs", "starts"})],
)
def test_json_stands_alone(command, line, objective, keys):
    """Standard output is one object with the contract's keys, and `--output` writes the same."""
    ran = command(f"{line} {QUICK} --json --output plan.json")
    printed = json.loads(ran.out)
    assert (ran.status, printed["objective"]) == (0, objective)
    assert printed.keys() >= SHARED_KEYS | keys
    assert json.loads(Path("plan.json").read_text()) == printed
    assert "Wrote plan.json" in ran.err and "\r" not in ran.err


def test_options_are_keywords(command):
    """The command and `solve` give one result for the same options."""
    printed = json.loads(command(f"solve plant.json {QUICK} --algorithm pso --no-exact --workers 1 --json").out)
    options = {"generations": 3, "population": 4, "seed": 1, "algorithm": "pso", "exact": False, "workers": 1}
    result = solve(read("plant.json"), **options, output="a.csv", plot="a.svg", report="a.html")
    assert result.to_dict() | {"seconds": 0} == printed | {"seconds": 0}
    assert {path.suffix for path in Path().glob("a.*")} == {".csv", ".svg", ".html"}


def test_no_plan_is_exit_1(command):
    """The reason is printed, JSON and the report are still written, and no empty table is."""
    Path("tight.json").write_text('{"demand": [9], "capacity": [3, 4], "cost": [[1, 1]]}')
    ran = command(f"solve tight.json {QUICK} --output plan.csv --plot plan.png --report plan.html")
    assert ran.status == 1 and "2 short" in " ".join(ran.out.split())
    assert [path.name for path in Path().glob("plan.*")] == ["plan.html"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "command"),
        ("solve missing.csv", "missing.csv"),
        ("solve plant.json --time-limit 0", "time limit"),
        ("solve plant.json --time-limit nan", "time limit"),
        ("solve plant.json --generations many", "--generations"),
        ("solve plant.json --algorithm best", "--algorithm"),
        ("solve plant.json --colour", "--colour"),
        ("solve plant.json --start missing.csv", "missing.csv"),
        ("solve --maximize", "no file"),
        ("solve shop.json", "deap-alloc schedule"),
        ("schedule plant.json", "deap-alloc solve"),
        ("check plant.json shop.json", "no plan"),
        ("example plant.json", "cannot be written"),
    ],
)
def test_bad_usage_is_exit_2(command, line, cause):
    """One line on standard error names the cause."""
    ran = command(line)
    (message,) = (line for line in ran.err.splitlines() if line.startswith("deap-alloc: "))
    assert (ran.status, ran.out) == (2, "") and cause in message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--output plan.txt", "must end in"),
        ("--plot plan.csv", "must end in"),
        ("--report nowhere/plan.html", "no folder"),
        ("--output folder.csv", "cannot be written"),
        ("--output plant.json", "overwrite the problem"),
        ("--output ./folder.csv/../plant.json", "overwrite the problem"),
        ("--output soft.json", "overwrite the problem"),
        ("--output hard.json", "overwrite the problem"),
        ("--checkpoint plant.json", "overwrite the problem"),
        ("--start old.csv --output old.csv", "overwrite the starting plan"),
        ("--checkpoint run.json --output run.json", "overwrite the checkpoint"),
    ],
)
def test_bad_output_is_found_first(command, no_search, options, cause):
    """An output that cannot be written, or would spoil another file of the run, stops it before the search."""
    Path("folder.csv").mkdir(), Path("soft.json").symlink_to("plant.json"), os.link("plant.json", "hard.json")
    before = Path("plant.json").read_bytes()
    ran = command(f"solve plant.json {options}")
    assert ran.status == 2 and cause in ran.err
    assert Path("plant.json").read_bytes() == before


def test_solve_keeps_its_input(command, no_search, monkeypatch, tmp_path):
    """A problem remembers its file, also after a change of folder."""
    problem = read("plant.json")
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(InputError, match="overwrite the problem"):
        solve(problem, output=tmp_path / "plant.json")


def test_full_disk_is_found_first(command, no_search, monkeypatch):
    """A disk that is full at the start costs no search, and leaves no draft behind."""
    monkeypatch.setattr(os, "fsync", disk_full)
    ran = command("solve plant.json --output plan.csv")
    assert ran.status == 2 and "plan.csv cannot be written: No space" in ran.err
    assert sorted(os.listdir()) == ["plant.json", "shop.json"]


def test_disk_fills_during_the_search(command, after_search, monkeypatch):
    """The old file is intact, and the whole plan is printed."""
    Path("plan.csv").write_text("old")
    after_search(lambda result: monkeypatch.setattr(os, "fsync", disk_full) or result)
    ran = command(f"solve plant.json {QUICK} --output plan.csv")
    assert ran.status == 2 and "No space" in ran.err
    assert "Shaft,Lathe,25\nShaft,Mill,5\nFlange,Mill,10" in ran.out
    assert Path("plan.csv").read_text() == "old" and len(os.listdir()) == 3


def test_failed_output_spares_the_others(command, after_search):
    """`solve` writes what it can, and its error holds the result."""
    Path("gone").mkdir()
    after_search(lambda result: Path("gone").rmdir() or result)
    with pytest.raises(OutputError, match="no folder") as raised:
        solve(read("plant.json"), generations=3, output="gone/plan.csv", report="plan.html")
    assert raised.value.result.objective == 65 and Path("plan.html").exists()


@pytest.mark.parametrize(("error", "status"), [(api.Interrupted(), 130), (WorkerError("a worker died"), 3)])
def test_a_stopped_run_writes_its_plan(command, after_search, error, status):
    """Ctrl-C and failed workers have their own statuses, and lose nothing."""

    def stop(result):
        error.result = result
        raise error

    after_search(stop)
    ran = command(f"solve plant.json {QUICK} --output plan.xlsx")
    assert ran.status == status and "cost 65" in ran.out
    assert command("check plant.json plan.xlsx")[:2] == (0, "Legal plan: cost 65\n")


def test_help_loads_nothing_heavy():
    """`--help` waits for no library."""
    assert not loaded_by("solve", "--help") & {"numpy", "numba", "deap", "matplotlib"}


def test_no_exact_never_loads_highs(command):
    """Nor does explaining why there is no plan; and a plain run loads no library for files that it does not write."""
    Path("tight.json").write_text('{"demand": [3, 3], "capacity": [5, 7], "cost": [[1, 1], [1, 2]], "usage": 2}')
    loaded = loaded_by("solve", "tight.json", "--no-exact", *QUICK.split())
    assert "deap_alloc.engine.evolve" in loaded and not loaded & {"highspy", "matplotlib", "openpyxl", "tqdm", "scoop"}


def test_progress_on_a_terminal(command, monkeypatch):
    """The bar goes to standard error, with the best cost and the gap."""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress_bar("cost") as advance:
        advance(0.5, 200.0, 190.0)
    ran = command(f"solve plant.json {QUICK} --json")
    assert "50%" in ran.err and "best cost 200, gap 5%" in ran.err and "best cost 65" in ran.err
    assert json.loads(ran.out)["objective"] == 65


def test_examples_read_as_the_built_in_plant(command):
    """Both sample layouts hold the plant that `solve` alone solves, and the sample shop can be scheduled."""
    assert command("example new/here").status == 0
    plant = samples.plant()
    for name in ("plant.xlsx", "plant.csv"):
        problem = read(f"new/here/{name}")
        assert (problem.products, problem.machines) == (plant.products, plant.machines)
        assert problem.fingerprint() == plant.fingerprint()
    assert command(f"schedule new/here/shop.csv {QUICK}").status == 0
    assert "Bottle cap" in command("solve --generations 10 --seed 1").out


def test_example_keeps_an_edited_file(command):
    """A second `example` overwrites nothing."""
    Path("plant.csv").write_text("mine")
    ran = command("example")
    assert Path("plant.csv").read_text() == "mine" and "plant.csv is there already" in ran.err
    assert Path("plant.xlsx").exists()


def test_compilation_is_announced_and_cached(tmp_path):
    """The first process says that it compiles. The next loads the kernel, and none of Numba's compiler tables."""
    script = "import sys; from deap_alloc import OrderedChromosome; from deap_alloc.support import compiled\n"
    script += "with compiled.watch_compilation(): OrderedChromosome([1], [(1, 2)])\nprint(*sys.modules)"
    first, later = (python(script, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stderr.count("Compiling") == 1 and "numba.np.arraymath" in first.stdout
    assert later.stderr == "" and "numba.np.arraymath" not in later.stdout
