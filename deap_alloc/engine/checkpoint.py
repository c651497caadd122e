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
from deap_alloc.support.seeds import seeded
from deap_alloc.toolbox import before_improve

from .checkpoint_format import Saved, dumps, load, refusal, restored
from .options import Options

SAVE_SECONDS = 3.0  # With the time to write, under the promised 5. The first saves come sooner.

_log = logging.getLogger(__package__)


class Checkpoint:
    """A run's file, or nothing if `options` names none. Opening it refuses another run's, and changes nothing.

    `options` then has the file's choices in place of those that the user left open.
    """

    def __init__(self, problem: Problem, options: Options, paper: bool) -> None:
        self.options = options
        self._stored: dict[str, Json] | None = None
        self._found: Chromosome | None = None
        if options.checkpoint is None:
            return
        self._path = Path(options.checkpoint)
        self._identity = {"problem": hashlib.sha256(problem.fingerprint().encode()).hexdigest(), "paper": paper}
        if self._path.exists():
            self._stored = load(self._path)
            self.options = self._agreed(self._stored["identity"])

    def resume(self, toolbox: Toolbox, state: State) -> None:
        """Put the file's state in place of a new run's."""
        if self._stored is None:
            return
        with seeded(0):
            template = before_improve(toolbox, "individual")()
        try:
            record = restored(self._stored, lambda: toolbox.clone(template))
        except (KeyError, TypeError, ValueError, zlib.error):
            raise refusal(self._path, "the checkpoint's contents do not fit this problem") from None
        best = record.state.best if record.found is None else record.found
        # No fingerprint sees into a Python function, such as `extra_cost`.
        if best is not None and not math.isclose(toolbox.evaluate(best)[0], best.fitness.values[0]):
            raise refusal(self._path, "it is a checkpoint of another problem: its best plan's objective has changed")
        vars(state).update(vars(record.state))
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
        except OSError as error:
            raise InputError(f"{self._path}: cannot write the checkpoint: {error.strerror}") from None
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
            except OSError as error:
                if not warned:
                    _log.warning("%s: cannot write the checkpoint: %s. The last one stays.", self._path, error.strerror)
                warned = True

    def _save(self, live: State) -> None:
        snapshot = self._snapshot
        best = _better(_better(snapshot.best, self._found), live.best)
        atomic.write(self._path, dumps(Saved(self._identity, snapshot, None if best is snapshot.best else best)))


def _better(first: Chromosome | None, second: Chromosome | None) -> Chromosome | None:
    return second if first is None or (second is not None and second.fitness > first.fitness) else first
