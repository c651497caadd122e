"""What stands behind `toolbox.map`."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

Map = Callable[..., Any]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_map(given: Map | None, workers: int | None) -> Iterator[Map]:
    """Yield the map for a run: the user's, or one over threads, which kernels leave free of the GIL."""
    workers = workers or available_cores()
    if given is not None or workers == 1:
        yield given or map
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool.map
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
