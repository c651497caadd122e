"""The checkpoint file: versioned JSON with a checksum, and no pickle. docs/distributed.md describes it."""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deap_alloc.algorithms.run import State
from deap_alloc.blackbox.memory import Memory
from deap_alloc.chromosome import Chromosome
from deap_alloc.core.calls import Sample
from deap_alloc.core.task import Json
from deap_alloc.errors import InputError
from deap_alloc.support.source import this_code

FORMAT, VERSION = "deap-alloc checkpoint", 1

_PLAIN_FIELDS = ("seed", "generation", "evaluations", "bound", "infeasible")
_COUNTS = ("aside", "failures")  # Older files lack them.


class Saved(NamedTuple):
    """What a checkpoint holds."""

    identity: dict[str, Json]  # the problem's fingerprint, and the options that steer the search
    state: State  # at the end of a generation
    found: Chromosome | None  # a better individual, from the generation that was under way
    paid: dict[int, Sample]  # the calls that the state does not hold, by name
    serial: int  # of the first line of the log of calls that is not among those


def dumps(record: Saved) -> bytes:
    state = record.state
    run = {
        "identity": record.identity,
        **{name: getattr(state, name) for name in _PLAIN_FIELDS},
        "notes": json.loads(json.dumps(state.notes, default=lambda number: number.tolist())),
        "notes_by": this_code(),
        **({"memory": state.memory.dumps()} if state.memory.seen or state.memory.race.calls else {}),
        **{name: getattr(state, name) for name in _COUNTS},
        "paid": [[name, *sample] for name, sample in record.paid.items()],
        "serial": record.serial,
        "history": state.history,
        "curve": state.curve,
        "population": [_packed(individual) for individual in state.population],
        "personal_bests": [_packed(individual) for individual in state.personal_bests],
        "best": _packed(state.best),
        "found": _packed(record.found),
    }
    return json.dumps({"format": FORMAT, "version": VERSION, "sha256": _digest(run), "run": run}).encode()


def load(path: Path) -> dict[str, Json]:
    """Return a file's "run" object, once it has proved whole."""
    try:
        content = json.loads(path.read_bytes()) if path.is_file() else None
    except OSError as error:
        raise InputError(f"{path}: cannot read the checkpoint: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise refusal(path, "it is damaged, or is no checkpoint") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise refusal(path, "it is no checkpoint")
    if content.get("version") != VERSION:
        raise refusal(path, f"it is a checkpoint of version {content.get('version')}, and this release reads {VERSION}")
    if not isinstance(content.get("run"), dict) or content.get("sha256") != _digest(content["run"]):
        raise refusal(path, "the checkpoint is damaged: its checksum is wrong")
    return content["run"]


def restored(run: dict[str, Json], blank: Callable[[], Chromosome]) -> Saved:
    """Return the record for a "run" object. `blank` makes an individual to write into."""

    def unpacked(packed: dict[str, Json]) -> Chromosome:
        individual = blank()
        individual.genes[:] = np.frombuffer(zlib.decompress(base64.b64decode(packed["genes"])), f"<i{packed['bytes']}")
        individual.fitness.wvalues = tuple(packed["weighted_fitness"])
        return individual

    is_ours = run["notes_by"] == this_code()
    state = State(
        **{name: run[name] for name in _PLAIN_FIELDS},
        notes=run["notes"] if is_ours else None,
        **{name: run.get(name, 0) for name in _COUNTS},
        memory=Memory.loads(run["memory"], blank if is_ours else None) if "memory" in run else Memory(),
        history=[(generation, objective) for generation, objective in run["history"]],
        curve=[(calls, objective) for calls, objective in run.get("curve", [])],
        population=[unpacked(packed) for packed in run["population"]],
        personal_bests=[unpacked(packed) for packed in run["personal_bests"]],
        best=run["best"] and unpacked(run["best"]),
    )
    paid = {name: sample_of(*sample) for name, *sample in run.get("paid", [])}
    return Saved(run["identity"], state, run["found"] and unpacked(run["found"]), paid, run.get("serial", 0))


def sample_of(values: list[float], rules: list[float], failure: str) -> Sample:
    return Sample(tuple(values), tuple(rules), failure)


def refusal(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: {cause}. It is left as it is; to start afresh, remove it or name another file")


def _packed(individual: Chromosome | None) -> dict[str, Json] | None:
    if individual is None:
        return None
    width = np.min_scalar_type(-1 - int(np.abs(individual.genes).max(initial=0))).itemsize
    genes = base64.b64encode(zlib.compress(individual.genes.astype(f"<i{width}").tobytes(), 1)).decode()
    return {"weighted_fitness": [*map(float, individual.fitness.wvalues)], "bytes": width, "genes": genes}


def _digest(run: dict[str, Json]) -> str:
    return hashlib.sha256(json.dumps(run).encode()).hexdigest()
