"""The checkpoint file: versioned JSON with a checksum, and no pickle. docs/distributed.md describes it."""

import base64
import hashlib
import json
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deap_alloc._version import __version__
from deap_alloc.algorithms.run import State
from deap_alloc.blackbox.memory import Memory
from deap_alloc.chromosome import Chromosome
from deap_alloc.core.task import Json
from deap_alloc.errors import InputError

FORMAT, VERSION = "deap-alloc checkpoint", 1

_PLAIN_FIELDS = ("seed", "generation", "evaluations", "bound", "infeasible")


class Saved(NamedTuple):
    """What a checkpoint holds."""

    identity: dict[str, Json]  # the problem's fingerprint, and the options that steer the search
    state: State  # at the end of a generation
    found: Chromosome | None = None  # a better individual, from the generation that was under way


def dumps(record: Saved) -> bytes:
    state = record.state
    run = {
        "identity": record.identity,
        **{name: getattr(state, name) for name in _PLAIN_FIELDS},
        "notes": json.loads(json.dumps(state.notes, default=lambda number: number.tolist())),
        "notes_by": _this_code(),
        **({"memory": state.memory.dumps()} if state.memory.seen else {}),
        "history": state.history,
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

    state = State(
        **{name: run[name] for name in _PLAIN_FIELDS},
        notes=run["notes"] if run["notes_by"] == _this_code() else None,
        memory=Memory.loads(run["memory"]) if "memory" in run and run["notes_by"] == _this_code() else Memory(),
        history=[(generation, objective) for generation, objective in run["history"]],
        population=[unpacked(packed) for packed in run["population"]],
        personal_bests=[unpacked(packed) for packed in run["personal_bests"]],
        best=run["best"] and unpacked(run["best"]),
    )
    return Saved(run["identity"], state, run["found"] and unpacked(run["found"]))


def refusal(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: {cause}. It is left as it is; to start afresh, remove it or name another file")


def _packed(individual: Chromosome | None) -> dict[str, Json] | None:
    if individual is None:
        return None
    width = np.min_scalar_type(-1 - int(np.abs(individual.genes).max(initial=0))).itemsize
    genes = base64.b64encode(zlib.compress(individual.genes.astype(f"<i{width}").tobytes(), 1)).decode()
    return {"weighted_fitness": [*map(float, individual.fitness.wvalues)], "bytes": width, "genes": genes}


@cache
def _this_code() -> str:
    """Name this very source. The notes and the memory are no part of the format: other code starts without them."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return f"{__version__}+{zlib.crc32(sources):08x}"


def _digest(run: dict[str, Json]) -> str:
    return hashlib.sha256(json.dumps(run).encode()).hexdigest()
