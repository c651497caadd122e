"""Chooses the workers of a run."""

import builtins
import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from deap.base import Toolbox

from deap_alloc.core.jobs import Worker
from deap_alloc.parallel.borrowed import Borrowed
from deap_alloc.parallel.pool import Pool, available_cores
from deap_alloc.parallel.threads import Threads
from deap_alloc.toolbox import users_map

from .options import Options


@contextmanager
def open_pool(toolbox: Toolbox, worker: Worker, options: Options, warm_up: Callable[[], None]) -> Iterator[Pool]:
    """Yield the pool for a run on this toolbox, with its workers ready. A new process calls `warm_up` first."""
    size, given = options.workers or available_cores(), options.map or users_map(toolbox)
    pool: Pool
    if options.scoop or options.hostfile is not None:
        from deap_alloc.parallel.cluster import Cluster  # SCOOP takes a while to load.
        from deap_alloc.parallel.hosts import Host, read_hosts

        hosts = [Host(workers=size)] if options.hostfile is None else read_hosts(options.hostfile, options.workers)
        pool = Cluster(hosts, worker, warm_up)
    elif given is not None:
        pool = Threads(1) if given is builtins.map else Borrowed(given, size)
    else:
        pool = Threads(size)
    with closing(pool):
        if (options.workers or options.hostfile) and options.population and pool.size > options.population + 1:
            message = "A population of %d cannot keep %d workers busy; a larger one would."
            logging.getLogger(__package__).warning(message, options.population, pool.size)
        yield pool
