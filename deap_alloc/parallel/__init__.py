"""What stands behind `toolbox.map` in a run: threads, SCOOP, or a map of the user's."""

import builtins
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..options import Options
from ..task import Worker
from .borrowed import Borrowed
from .pool import Map, Pool
from .threads import Threads, awaited

__all__ = ["Map", "available_cores", "awaited", "open_map"]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_map(toolbox: Any, given: Map | None, options: Options, warm_up: Callable[[], None]) -> Iterator[Map]:
    """Yield the map for a run on this toolbox, with its workers ready. A new process calls `warm_up` first."""
    size = options.workers or available_cores()
    pool: Pool
    if options.scoop or options.hostfile is not None:
        from .cluster import Cluster
        from .hosts import Host, read_hosts

        hosts = [Host(workers=size)] if options.hostfile is None else read_hosts(options.hostfile, options.workers)
        pool = Cluster(hosts, Worker(toolbox), warm_up)
    elif given is not None:
        pool = Threads(1) if given is builtins.map else Borrowed(given, size)
    elif getattr(toolbox.map, "func", toolbox.map) is not builtins.map:
        pool = Borrowed(toolbox.map, size)
    else:
        pool = Threads(size)
    with closing(pool):
        if (options.workers or options.hostfile) and options.population and pool.size > options.population + 1:
            message = "A population of %d cannot keep %d workers busy; a larger one would."
            logging.getLogger(__package__).warning(message, options.population, pool.size)
        yield pool.map
