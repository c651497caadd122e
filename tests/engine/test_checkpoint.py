"""Saving and resuming."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from trials import QUICK, answer, plant, roomy, shop, wait_until

from deap_alloc import Allocation, make_toolbox, read, solve
from deap_alloc.core.task import Finding
from deap_alloc.engine.options import ALGORITHMS
from deap_alloc.errors import InputError, Interrupted
from deap_alloc.support import atomic

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


class CtrlC:
    """An `extra_cost` or a `progress` that interrupts at its nth call, and notes what it was called with."""

    def __init__(self, nth=None):
        self.nth, self.calls = nth, []

    def __call__(self, *arguments):
        if len(self.calls) + 1 == self.nth:
            self.nth = None
            raise KeyboardInterrupt
        self.calls.append(arguments)
        return 0.0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_break_anywhere_changes_nothing(path, algorithm):
    """Broken in the middle of any generation, a run resumes to the whole result of an unbroken one."""
    options, counter = QUICK | {"algorithm": algorithm, "workers": 1}, CtrlC()
    unbroken = answer(solve(roomy(counter), **options))
    for nth in range(1, len(counter.calls) - 2, 7):
        path.unlink(missing_ok=True)
        with pytest.raises(Interrupted):
            solve(roomy(CtrlC(nth)), checkpoint=path, **options)
        assert answer(solve(roomy(CtrlC()), checkpoint=path, **options)) == unbroken


@pytest.mark.parametrize("make", [plant, shop])
def test_the_default_mode_resumes_on_other_workers(path, make):
    """The exact model's memory is saved too, and the seed and population need not be given again."""
    options = {"generations": 3, "seed": 2, "population": 4}
    with pytest.raises(Interrupted):
        solve(make(), checkpoint=path, progress=CtrlC(2), workers=1, **options)
    progress = CtrlC()
    resumed = solve(make(), checkpoint=path, generations=3, progress=progress, workers=2)
    assert len(progress.calls) == 2
    assert answer(resumed) == answer(solve(make(), **options))


def test_a_plan_from_a_broken_generation_is_kept(path):
    """Even if the next run ends before it would find that plan again."""
    options = QUICK | {"algorithm": "ga", "workers": 1, "generations": 100}
    toolbox, progress, best = make_toolbox(roomy(), paper=True), CtrlC(), []
    evaluate = toolbox.evaluate

    def break_after_a_gain(individual):
        if best and len(progress.calls) == best[0]:
            raise KeyboardInterrupt
        if progress.calls and evaluate(individual)[0] < progress.calls[-1][1]:
            best[:] = len(progress.calls), evaluate(individual)[0]
        return evaluate(individual)

    toolbox.register("evaluate", break_after_a_gain)
    with pytest.raises(Interrupted):
        solve(roomy(), toolbox=toolbox, checkpoint=path, progress=progress, **options)
    assert solve(roomy(), checkpoint=path, **options | {"generations": 0}).objective == best[1] < progress.calls[-1][1]


def test_it_saves_during_a_long_generation(path):
    """The file is written again while one job is still running."""
    calls, progress = [], CtrlC()

    def slow(quantities):
        if progress.calls and not calls:
            calls.append(quantities)
            path.unlink()
            wait_until(path.exists)
        return 0

    solve(roomy(slow), checkpoint=path, workers=1, progress=progress, **QUICK)
    assert calls


def test_a_finished_run_returns_or_goes_on(path):
    """The same call searches no more; `generations` is a total."""
    first, progress = solve(roomy(), checkpoint=path, **QUICK), CtrlC()
    assert answer(solve(roomy(), checkpoint=path, progress=progress, **QUICK)) == answer(first)
    assert not progress.calls
    longer = solve(roomy(), checkpoint=path, progress=progress, **QUICK | {"generations": 20})
    assert (longer.generations, len(progress.calls)) == (20, 20 - first.generations)
    assert longer.objective <= first.objective


def test_a_better_start_counts_on_resuming(path):
    """A run never ends worse than a legal plan that it was given."""
    problem = roomy()
    optimum = 50 * np.eye(4, dtype=int)[problem.cost.argmin(1)]
    assert solve(problem, checkpoint=path, **QUICK).objective > problem.check(optimum).objective
    assert solve(problem, checkpoint=path, start=optimum, **QUICK).quantities == optimum.tolist()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"problem": Allocation(demand=5, capacity=[9], cost=[[1]])}, "another problem"),
        ({"problem": roomy(lambda quantities: 2)}, "another problem"),
        ({"paper": False}, "paper mode"),
        ({"seed": 2}, "seed 1, not 2"),
        ({"population": 9}, "population 8, not 9"),
        ({"algorithm": "ga"}, "algorithm combined, not ga"),
    ],
)
def test_another_runs_checkpoint_is_refused(path, change, cause):
    """The error says what differs, and the file stays."""
    call = QUICK | {"problem": roomy(lambda quantities: 1), "checkpoint": path}
    solve(**call)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        solve(**call | change)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "", "damaged"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: text.replace('"generation": 6', '"generation": 5'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2"),
        (lambda text: '{"demand": [1]}', "no checkpoint"),
    ],
)
def test_a_damaged_checkpoint_is_refused(path, damage, cause):
    """The error names the file and the cause, and the file stays."""
    solve(roomy(), checkpoint=path, **QUICK)
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(InputError, match=f"{path.name}.*{cause}"):
        solve(roomy(), checkpoint=path, **QUICK)
    assert path.read_text() == damaged


def test_an_unwritable_checkpoint_is_found_before_the_search(tmp_path):
    """Not even generation 0 is spent."""
    progress = CtrlC()
    with pytest.raises(InputError, match="no folder"):
        solve(roomy(), checkpoint=tmp_path / "missing" / "run", progress=progress, **QUICK)
    assert not progress.calls


def test_a_disk_that_fills_does_not_end_the_search(path, monkeypatch, caplog):
    """The plan is returned with a warning, and the last checkpoint still resumes."""

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    result = solve(roomy(), checkpoint=path, progress=lambda *_: monkeypatch.setattr(atomic.os, "fsync", full), **QUICK)
    monkeypatch.undo()
    assert "No space left" in caplog.text
    assert answer(solve(roomy(), checkpoint=path, **QUICK)) == answer(result)


def test_notes_reach_only_the_code_that_wrote_them(path, monkeypatch):
    """The exact step may change what its notes hold: after any change of the source it starts without them."""
    seen = []

    def count_steps(elite, notes, task):
        seen.append(notes)
        return Finding(notes=task.generation)

    toolbox = make_toolbox(roomy(), paper=True)
    toolbox.register("recombine", count_steps)
    for generations in (1, 2, 3):
        if generations == 3:
            monkeypatch.setattr("deap_alloc.engine.checkpoint_format.this_code", lambda: "a later release")
        solve(roomy(), toolbox=toolbox, checkpoint=path, algorithm="ga", population=4, generations=generations)
    assert seen == [None, 1, None]


@pytest.mark.parametrize("name", ["paper", "plant", "shop"])
def test_a_checkpoint_of_version_1_opens(path, name):
    """The stored files are never made again: every release must open them whole, and go on from them."""
    shutil.copy(STORED / f"{name}.checkpoint", path)
    stored = json.loads(path.read_text())["run"]
    problem, options = read(STORED / f"{name}.json"), {"paper": name == "paper", "checkpoint": path}
    opened = solve(problem, generations=stored["generation"], **options)
    assert (opened.seed, opened.evaluations) == (stored["seed"], stored["evaluations"])
    assert opened.objective == -stored["best"]["weighted_fitness"][0]
    saved_again = json.loads(path.read_text())["run"]
    for group in ("population", "personal_bests"):
        before, after = ([one["weighted_fitness"] for one in run[group]] for run in (stored, saved_again))
        assert before == after
    resumed = solve(problem, generations=stored["generation"] + 1, **options)
    assert resumed.generations == stored["generation"] + 1
    assert resumed.objective <= opened.objective
