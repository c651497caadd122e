"""Whatever state the cache of kernels is in, a run goes on."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from trials import run

import deap_alloc
from deap_alloc.support.compiled import OWN_PIPELINE, routine

SCRIPT = """
from deap_alloc import OrderedChromosome
from deap_alloc.support.compiled import watch_compilation
with watch_compilation():
    print(list(OrderedChromosome([2, 1], [(2, 2)])))
"""
NO_WRITING = """
import errno, os
def refuse(*_, **__):
    raise OSError(errno.{}, "refused")
os.fsync = refuse
"""


def compiles(before="", cwd=None, **variables):
    """Run two kernels in a new process, and tell whether they had to be compiled."""
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {key: str(value) for key, value in variables.items()}
    done = run(sys.executable, "-c", before + SCRIPT, env=environment, cwd=cwd)
    assert done.stdout == "[1, 2]\n", done.stderr
    return "Compiling" in done.stderr


def test_a_full_disk_leaves_nothing_behind(tmp_path):
    assert compiles(NO_WRITING.format("ENOSPC"), NUMBA_CACHE_DIR=tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-99] + bytes(99)], ids=["empty", "garbled"])
def test_a_damaged_cache_is_replaced(tmp_path, damage):
    assert compiles(NUMBA_CACHE_DIR=tmp_path)
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert compiles(NUMBA_CACHE_DIR=tmp_path)
    assert not compiles(NUMBA_CACHE_DIR=tmp_path)


def test_a_warmed_install_needs_no_writing(tmp_path):
    """As in a container, where neither the install nor the home can be written. A change of source is still seen."""
    package = tmp_path / "deap_alloc"
    shutil.copytree(Path(deap_alloc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    place = {"cwd": tmp_path, "XDG_CACHE_HOME": os.devnull}
    assert compiles(**place)
    assert not [*package.rglob("*.nbc")]  # They would outlive an uninstall, and hide the next install.
    assert not compiles(NO_WRITING.format("EROFS") + "os.mkdir = os.open = refuse", **place)
    with (package / "support" / "compiled.py").open("a") as source:
        source.write("# changed\n")
    assert compiles(**place)


def test_unoptimised_code_is_kept_apart(tmp_path):
    assert compiles(NUMBA_CACHE_DIR=tmp_path, NUMBA_OPT=0)
    assert compiles(NUMBA_CACHE_DIR=tmp_path)
    assert not compiles(NUMBA_CACHE_DIR=tmp_path)


def test_the_folder_may_be_set_in_numbas_configuration(tmp_path):
    assert compiles(f"import numba; numba.config.CACHE_DIR = {str(tmp_path)!r}")
    assert not compiles(NUMBA_CACHE_DIR=tmp_path)


def test_another_numba_only_compiles_again(tmp_path):
    """The private parts that the cache uses may go."""
    assert compiles("import numba; del numba.core.compiler.CompileResult._reduce", NUMBA_CACHE_DIR=tmp_path)
    assert compiles("import sys; sys.modules['deap_alloc.support.cache'] = None", NUMBA_CACHE_DIR=tmp_path)


def test_an_untested_numba_keeps_its_own_pipeline(tmp_path):
    """Ours is not even imported."""
    before = "import numba, sys; numba.__version__ = '9.0.0'; sys.modules['deap_alloc.support.pipeline'] = None"
    assert compiles(before, NUMBA_CACHE_DIR=tmp_path)


@pytest.mark.skipif(not OWN_PIPELINE, reason="this Numba compiles in its own way")
def test_a_routine_is_compiled_once_for_all_constants():
    """Kernels that are compiled one after the other can each link it."""
    doubled = routine(lambda value: 2 * value)
    first, second = (njit(lambda value, step=step: doubled(1) + doubled(2) + doubled(value + step)) for step in (0, 1))
    assert (first(10), second(10), len(doubled.signatures)) == (26, 28, 1)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 makes a float of an unsigned index plus an int")
def test_kernels_run_with_the_compiler_off():
    """`NUMBA_DISABLE_JIT=1` is how one steps through a kernel. Both moves and the tabu search find the optimum."""
    script = """
from deap_alloc import Allocation, JobShop, solve
plant = dict(demand=[30, 10], capacity=[25, 40], cost=[[1, 2], [4, 3]])
shop = JobShop([[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3)]])
for problem in (Allocation(**plant), Allocation(**plant, usage=[1, 2], setup_cost=1), shop):
    print(solve(problem, generations=1, population=2, seed=1).objective)
"""
    done = run(sys.executable, "-c", script, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert (done.stdout.split(), done.stderr) == (["65.0", "68.0", "11.0"], "")
