"""Keeps compiled kernels on disk. Whatever goes wrong with it, the worst outcome is to compile again.

Numba's own cache fails on a full or read-only disk, misses a change in a function that a kernel calls, and imports the
whole compiler before it loads anything. Replacing it takes private parts of Numba, so every use of them is guarded.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache

from . import atomic

PACKAGE = Path(__file__).parents[1]
SHARED = "*.py", "support/*.py", "problems/production/*.py"  # where the code stands that any kernel may call
SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"  # Each changes machine code.

log = logging.getLogger(__package__)


class KernelCache(NullCache):
    """One file for each signature, named by all that its machine code depends on. There is no index to corrupt."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.source, self.name = Path(inspect.getfile(function)), f"{function.__module__}.{function.__name__}"

    def load_overload(self, sig: object, target_context: Any) -> object:
        for folder in self._folders():
            with suppress(Exception):  # It is missing or damaged: zlib checks a sum.
                pickled = zlib.decompress((folder / self._file(sig, target_context.codegen())).read_bytes())
                if b"NRT_" in pickled:  # Numba's runtime, which it compiles anew in each process
                    numba.core.runtime.rtsys.initialize(target_context)
                return numba.core.compiler.CompileResult._rebuild(target_context, *pickle.loads(pickled))
        return None

    def save_overload(self, sig: object, cres: Any) -> None:
        for folder in self._folders():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                packed = zlib.compress(numba.core.serialize.dumps(cres._reduce()))
                return atomic.write(folder / self._file(sig, cres.codegen), packed)
            except Exception as error:
                log.debug("%s cannot be cached in %s: %s", self.name, folder, error)

    def _folders(self) -> list[Path]:
        """None is inside the package: pip would leave it there, and the bare folder would then import as ours."""
        if chosen := vars(numba.config).get("CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen, "deap-alloc")]
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
        return [PACKAGE.with_name("__pycache__") / "deap-alloc", Path(home, "deap-alloc")]

    def _file(self, sig: object, codegen: Any) -> str:
        settings = [repr(getattr(numba.config, name, None)) for name in SETTINGS]
        compiler = sys.version, numba.__version__, settings, codegen.magic_tuple()
        place = self.source.relative_to(PACKAGE).parent.parts[:2] or ("support",)
        key = repr((str(sig), compiler, _digest(place)))
        return f"{self.name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


@cache
def _digest(place: tuple[str, ...]) -> str:
    """Sum up the compiled code that a kernel at this place may call: what is shared, and what is beside it."""
    paths = {path for pattern in SHARED for path in PACKAGE.glob(pattern)} | {*PACKAGE.joinpath(*place).rglob("*.py")}
    return hashlib.sha256(b"".join(map(_compiled_source, sorted(map(str, paths))))).hexdigest()


@cache
def _compiled_source(path: str) -> bytes:
    text = Path(path).read_bytes()
    return text if b"compiled import" in text or b"numba" in text else b""
