"""What a black-box search remembers: the plans that it has evaluated, and what it has learnt from them."""

import base64
import hashlib
import io
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from deap_alloc.chromosome import Genes
from deap_alloc.core.neighbourhood import Arrays

MOST_SEEN = 500_000  # plans; then the older half is forgotten


@dataclass
class Memory:
    seen: dict[int, tuple[float, ...]] = field(default_factory=dict)  # the fitness of each plan, by its `key`
    arrays: Arrays = field(default_factory=dict)

    def note(self, key: int, values: tuple[float, ...]) -> None:
        if len(self.seen) >= MOST_SEEN:
            self.seen = dict(islice(self.seen.items(), MOST_SEEN // 2, None))
        self.seen[key] = values

    def copy(self) -> "Memory":
        return Memory(dict(self.seen), {name: array.copy() for name, array in self.arrays.items()})

    def dumps(self) -> str:
        file = io.BytesIO()
        seen: dict[str, Any] = {
            "keys": np.array(list(self.seen), np.uint64),
            "values": np.array(list(self.seen.values())),
        }
        np.savez_compressed(file, **seen | self.arrays)
        return base64.b64encode(file.getvalue()).decode()

    @classmethod
    def loads(cls, text: str) -> "Memory":
        arrays = dict(np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False))
        return cls(dict(zip(arrays.pop("keys").tolist(), map(tuple, arrays.pop("values").tolist()))), arrays)


def key_of(genes: Genes) -> int:
    return int.from_bytes(hashlib.sha1(genes.data, usedforsecurity=False).digest()[:8], "little")
