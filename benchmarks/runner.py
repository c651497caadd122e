"""Runs one solver at a time, each in a process of its own, and checks what it returns."""

import json
import multiprocessing
import os
import resource
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from deap_alloc import Problem
from deap_alloc.errors import InputError

from . import solvers
from .instances import Instance
from .solvers import Answer, Budget

PREPARE_SECONDS = 600  # for reading and compiling
BUILD_SECONDS = 120  # for a peer to build its model
GRACE_SECONDS = 10  # A run is stuck after twice its limit and this.


@dataclass(frozen=True)
class Record:
    """One run. Its status is one of a `Result`'s, or illegal, unbuilt, killed or crashed."""

    instance: str
    solver: str
    budget: Budget
    status: str = "unknown"
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    megabytes: float | None = None
    maximize: bool = False
    note: str = ""


def judged(record: Record, problem: Problem, answer: Answer) -> Record:
    """Return the record with the answer's recount. A plan that breaks a rule counts as none."""
    if answer.plan is None:
        return replace(record, status="infeasible" if answer.proved else "unknown", bound=answer.bound)
    try:
        objective, broken = problem.check(answer.plan)
    except InputError as error:
        broken = [str(error)]
    if broken:
        return replace(record, status="illegal", note=broken[0])
    return replace(record, status="optimal" if answer.proved else "feasible", objective=objective, bound=answer.bound)


def run(name: str, problem: Problem, solver: str, budget: Budget) -> Record:
    record = Record(name, solver, budget, maximize=problem.maximize)
    context = multiprocessing.get_context("spawn")  # A fresh process: OR-Tools and highspy cannot share one.
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(sender, problem, solver, budget))
    process.start()
    sender.close()
    stuck = 2 * budget.seconds + GRACE_SECONDS
    patience = BUILD_SECONDS if solver in solvers.PEER_NAMES else PREPARE_SECONDS
    try:
        if not receiver.poll(patience):
            return replace(record, status="unbuilt", note=f"cut off, as its model was not ready after {patience:g} s")
        receiver.recv()
        answer, seconds, megabytes = _receive(receiver, stuck)
    except TimeoutError:
        return replace(record, status="killed", seconds=stuck, note=f"no answer after {stuck:g} s")
    except EOFError:
        return replace(record, status="crashed", note="see standard error")
    finally:
        assert process.pid is not None
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
    return judged(replace(record, seconds=seconds, megabytes=megabytes), problem, answer)


def peak_megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _receive(receiver: Connection, seconds: float) -> Any:
    if not receiver.poll(seconds):
        raise TimeoutError
    return receiver.recv()


def _work(sender: Connection, problem: Problem, solver: str, budget: Budget) -> None:
    os.setpgrp()  # So that its own workers end with it.
    os.dup2(2, 1)  # Standard output is for the tables.
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: budget.cores])
    timed = solvers.prepare(solver, problem, budget)
    sender.send("ready")
    started = time.perf_counter()
    answer = timed()
    seconds = time.perf_counter() - started
    sender.send((answer, seconds, peak_megabytes(resource.getrusage(resource.RUSAGE_SELF))))


class Journal:
    """A JSON-lines file that gets each run as it ends. It stands in for runs of the solvers in `reuse`."""

    def __init__(self, path: Path, reuse: Iterable[str] = ()) -> None:
        self.path, reuse = path, set(reuse)
        path.parent.mkdir(parents=True, exist_ok=True)
        lines = path.read_text().splitlines() if reuse and path.exists() else []
        records = (Record(**row | {"budget": Budget(*row["budget"])}) for row in map(json.loads, lines))
        self._known = {  # The latest wins.
            (record.instance, record.solver, record.budget): record
            for record in records
            if record.solver in reuse and record.status != "crashed"
        }

    def runs(self, instance: Instance, trials: Iterable[tuple[str, Budget]]) -> list[Record]:
        """Return a record for each trial whose solver takes this kind of problem."""
        problem, records, unbuilt = instance.load(), [], dict[str, Record]()
        for solver, budget in (trial for trial in trials if solvers.takes(trial[0], problem)):
            record = self._known.get((instance.name, solver, budget))
            if record is None and solver in unbuilt:  # Another seed would build the same model.
                record = replace(unbuilt[solver], budget=budget)
            records.append(record or self._kept(run(instance.name, problem, solver, budget)))
            if records[-1].status == "unbuilt":
                unbuilt[solver] = records[-1]
        return records

    def _kept(self, record: Record) -> Record:
        with self.path.open("a") as file:
            print(json.dumps(asdict(record)), file=file)
        outcome = record.status if record.objective is None else f"{record.status} {record.objective:.10g}"
        trial = f"{record.instance}, {record.solver}, seed {record.budget.seed}"
        print(f"{trial}: {outcome} in {record.seconds:.1f} s", file=sys.stderr)
        return record
