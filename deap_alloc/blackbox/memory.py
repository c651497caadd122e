"""What a black-box search remembers: the plans that it has evaluated, and what it has learnt from them."""

import base64
import hashlib
import io
from copy import copy
from dataclasses import dataclass, field
from itertools import islice
from types import SimpleNamespace

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.neighbourhood import Learnt
from deap_alloc.core.task import Json

MOST_SEEN = 500_000  # plans; then the older half is forgotten


@dataclass
class Memory:
    seen: dict[int, tuple[float, ...]] = field(default_factory=dict)  # the fitness of each plan, by its `key`
    learnt: Learnt = field(default_factory=dict)

    def note(self, key: int, values: tuple[float, ...]) -> None:
        if len(self.seen) >= MOST_SEEN:
            self.seen = dict(islice(self.seen.items(), MOST_SEEN // 2, None))
        self.seen[key] = values

    def copy(self) -> "Memory":
        return Memory(dict(self.seen), {name: copy(value) for name, value in self.learnt.items()})

    def dumps(self) -> dict[str, Json]:
        arrays: Learnt = {name: value for name, value in self.learnt.items() if isinstance(value, np.ndarray)}
        seen: Learnt = {"keys": np.array(list(self.seen), np.uint64), "values": np.array(list(self.seen.values()))}
        np.savez_compressed(file := io.BytesIO(), **seen | arrays)
        numbers = {name: vars(value) for name, value in self.learnt.items() if name not in arrays}
        return {"arrays": base64.b64encode(file.getvalue()).decode(), "numbers": numbers}

    @classmethod
    def loads(cls, saved: dict[str, Json]) -> "Memory":
        arrays = dict(np.load(io.BytesIO(base64.b64decode(saved["arrays"])), allow_pickle=False))
        seen = dict(zip(arrays.pop("keys").tolist(), map(tuple, arrays.pop("values").tolist())))
        return cls(seen, arrays | {name: SimpleNamespace(**numbers) for name, numbers in saved["numbers"].items()})


def key_of(genes: Genes) -> int:
    return int.from_bytes(hashlib.sha1(genes.data, usedforsecurity=False).digest()[:8], "little")
