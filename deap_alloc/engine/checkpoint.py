"""Saves a run while it goes on, and resumes it."""

import hashlib
import logging
import math
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from deap.base import Toolbox

from deap_alloc.algorithms.run import Run, State
from deap_alloc.chromosome import Chromosome
from deap_alloc.core.problem import Problem
from deap_alloc.core.task import Json
from deap_alloc.errors import InputError
from deap_alloc.support import atomic
from deap_alloc.support.seeds import seeded, seeded_globally
from deap_alloc.toolbox import before_improve, has_user_code

from .checkpoint_format import Saved, dumps, load, refusal, restored
from .options import Options

SAVE_SECONDS = 3.0  # With the time to write, under the promised 5. The first saves come sooner.
REPEATS = 3  # evaluations that must agree before a function is taken to be free of noise

_log = logging.getLogger(__package__)


class Checkpoint:
    """A run's file, or nothing if `options` names none. Opening it refuses another run's, and changes nothing.

    `options` then has the file's choices in place of those that the user left open.
    """

    def __init__(self, problem: Problem, options: Options, paper: bool) -> None:
        self.options = options
        self._stored: dict[str, Json] | None = None
        self._found: Chromosome | None = None
        self.calls = 0  # of a user's `evaluate`, for the fingerprint
        if options.checkpoint is None:
            return
        if callable(options.algorithm):
            raise InputError("checkpoint: the state of your own algorithm cannot be saved; use one of the five")
        self.calls = int(type(problem).fingerprint is Problem.fingerprint)
        self._path = Path(options.checkpoint)
        self._identity = {"problem": hashlib.sha256(problem.fingerprint().encode()).hexdigest(), "paper": paper}
        if self._path.exists():
            self._stored = load(self._path)
            self.options = self._agreed(self._stored["identity"])

    def resume(self, toolbox: Toolbox, run: Run) -> None:
        """Put the file's state in place of a new run's."""
        if self._stored is None:
            return
        with seeded(0), seeded_globally(0, has_user_code(toolbox)):
            template = before_improve(toolbox, "individual")()
        try:
            record = restored(self._stored, lambda: toolbox.clone(template))
        except (KeyError, TypeError, ValueError, zlib.error):
            raise refusal(self._path, "the checkpoint's contents do not fit this problem") from None
        best = record.state.best if record.found is None else record.found
        # No fingerprint sees into a Python function, such as `extra_cost`.
        if best is not None and _has_changed(toolbox, best):
            raise refusal(self._path, "it is a checkpoint of another problem: its best plan's objective has changed")
        state = run.state
        vars(state).update(vars(record.state), objective_step=state.objective_step)
        state.check_claims()
        self.keep(record.found)
        _log.info("Resuming %s after generation %d.", self._path, state.generation)

    def keep(self, individual: Chromosome | None) -> None:
        """Hold a legal individual aside until the run's end, where it counts without having steered the search."""
        self._found = _better(self._found, individual)

    @contextmanager
    def saving(self, run: Run, options: Options) -> Iterator[None]:
        """Save now, every few seconds, and at the end, however that comes."""
        if options.checkpoint is None:
            yield
            return
        self._identity |= {name: getattr(options, name) for name in ("seed", "algorithm", "population")}
        self._snapshot, observe = run.state.copy(), run.observe

        def snapshot_and_observe(state: State) -> None:
            self._snapshot = state.copy()
            observe(state)

        run.observe = snapshot_and_observe
        try:
            self._save(run.state)
        except Exception as error:
            raise InputError(self._failure(error)) from None
        over = threading.Event()
        saver = threading.Thread(target=self._save_until, args=(over, run.state), daemon=True)
        saver.start()
        try:
            yield
        finally:
            over.set()
            saver.join()
            if self._found is not None:
                run.state.consider(self._found)

    def _agreed(self, identity: dict[str, Json]) -> Options:
        if identity["problem"] != self._identity["problem"]:
            raise refusal(self._path, "it is a checkpoint of another problem")
        if identity["paper"] != self._identity["paper"]:
            raise refusal(self._path, f"it is a checkpoint of the {'paper' if identity['paper'] else 'default'} mode")
        chosen = {name: identity[name] for name in ("seed", "algorithm", "population")}
        for name, value in chosen.items():
            if (asked := getattr(self.options, name)) not in (None, value):
                raise refusal(self._path, f"it is a checkpoint of a run with {name} {value}, not {asked}")
        return replace(self.options, **chosen)

    def _save_until(self, over: threading.Event, live: State) -> None:
        """Save from a thread, since one generation may outlast the interval. A failure does not end the search."""
        pause, warned, last = SAVE_SECONDS / 8, False, False
        while not last:
            last = over.wait(pause)
            pause = min(2 * pause, SAVE_SECONDS)
            try:
                self._save(live)
            except Exception as error:
                if last or not warned:
                    _log.warning("%s. The last one stays.", self._failure(error))
                warned = True

    def _failure(self, error: Exception) -> str:
        return f"{self._path}: cannot write the checkpoint: {getattr(error, 'strerror', None) or error}"

    def _save(self, live: State) -> None:
        snapshot = self._snapshot
        best = _better(_better(snapshot.best, self._found), live.best)
        atomic.write(self._path, dumps(Saved(self._identity, snapshot, None if best is snapshot.best else best)))


def _better(first: Chromosome | None, second: Chromosome | None) -> Chromosome | None:
    return second if first is None or (second is not None and second.fitness > first.fitness) else first


def _has_changed(toolbox: Toolbox, best: Chromosome) -> bool:
    """Tell whether the objective is now another. A function that does not repeat its own value is only noisy."""
    with seeded_globally(0, has_user_code(toolbox)):
        value = toolbox.evaluate(best)[0]
        changed = not math.isclose(value, best.fitness.values[0])
        return changed and all(toolbox.evaluate(best)[0] == value for _ in range(REPEATS))
