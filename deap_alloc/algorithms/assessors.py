"""Chooses how a run's individuals get their fitness."""

from deap.base import Toolbox

from deap_alloc.parallel.pool import Pool
from deap_alloc.parallel.threads import Threads
from deap_alloc.toolbox import make_worker

from .assessor import Assessor, Batch
from .caller import Caller
from .racer import Racer
from .run import Run


def make_assessor(toolbox: Toolbox, run: Run, pool: Pool | None = None, batch: Batch = map) -> Assessor:
    """With no pool, all is done on the caller's thread."""
    worker = make_worker(toolbox, run.screen, run.skip)
    if run.screen is None:
        return Assessor(worker, run, batch)
    return (Racer if run.state.noisy else Caller)(toolbox, worker, run, pool or Threads(1))
