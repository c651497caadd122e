"""A map of the user's: a `multiprocessing` pool's, an executor's, a Dask client's, SCOOP's own, or any other."""

import pickle
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any

from deap_alloc.errors import WorkerError

from .pool import Chunk, Done, Function, Map, Pool, pickled, work
from .threads import awaited


class Borrowed(Pool):
    """The map pickles the problem in its own way, with every chunk. Its pool stays open: it is the user's."""

    def __init__(self, given: Map, size: int) -> None:
        super().__init__(size)
        self._given = given
        bare: Any = getattr(given, "func", given)  # `toolbox.register` wraps it in a partial.
        self._processes = list(getattr(getattr(bare, "__self__", None), "_pool", ()))
        self._unchecked = False
        if "scoop.futures" in sys.modules:
            from .scoop import is_launched_map

            self._unchecked = is_launched_map(bare)

    def run(self, function: Function, chunks: list[Chunk]) -> Iterator[Done]:
        if self._unchecked:  # The launcher would shut down, and blame a worker.
            pickled((function, chunks[0]), pickle.dumps)
            self._unchecked = False
        try:
            for outcome in self._outcomes(partial(work, function), chunks):
                yield outcome if isinstance(outcome, Done) else outcome.result()  # Dask maps to futures.
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise WorkerError(f"the map's workers failed: {error}") from error
            raise

    def _outcomes(self, function: Function, chunks: list[Chunk]) -> Iterable[Any]:
        if self._processes:
            return awaited(lambda: list(self._given(function, chunks)), self._watch)
        return self._given(function, chunks)

    def _watch(self) -> None:
        """A `multiprocessing` pool replaces a dead process, and then waits for its job for ever."""
        for process in self._processes:
            if process.exitcode:
                raise WorkerError(f"a process of the map's pool died, with exit code {process.exitcode}")
