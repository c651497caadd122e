"""Measure the time and memory of reading large files, beside pandas on the long table."""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from deap_alloc import Allocation, read

from .generators.plants import tight
from .tables import markdown

MACHINES = 50
HEADINGS = ("product", "machine", "cost", "usage", "demand", "capacity")


def read_with_pandas(path: str) -> Allocation:
    """The script that a user would write for one clean file."""
    import pandas

    table = pandas.read_csv(path) if path.endswith(".csv") else pandas.read_excel(path, engine="calamine")
    pairs = table.pivot(index="product", columns="machine", values=["cost", "usage"])
    demand, capacity = table.groupby("product").demand.first(), table.groupby("machine").capacity.first()
    return Allocation(demand, capacity, pairs["cost"], usage=pairs["usage"])


READERS = {"deap-alloc": read, "pandas": read_with_pandas}


def rows(products: int, distinct: bool = False) -> Iterator[tuple]:
    """With `distinct`, hardly any figure stands twice, which is the slowest case."""
    plant = tight(products, MACHINES, seed=1)
    cost, usage = (np.asarray(plant[field]) for field in ("cost", "usage"))
    if distinct:
        cost, usage = (np.array([cost, usage]) + np.random.default_rng(1).random((2, *cost.shape))).round(6)
    yield HEADINGS
    for product, demand in enumerate(np.asarray(plant["demand"]).tolist()):
        own = zip(cost[product].tolist(), usage[product].tolist(), np.asarray(plant["capacity"]).tolist())
        for machine, (money, hours, capacity) in enumerate(own):
            yield f"Product {product}", f"Machine {machine}", money, hours, demand, capacity


def write_csv(path: Path, table: Iterator[tuple]) -> Path:
    with path.open("w") as file:
        file.writelines(",".join(map(str, row)) + "\n" for row in table)
    return path


def write_workbook(path: Path, table: Iterator[tuple]) -> Path:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in table:
        sheet.append(row)
    book.save(path)
    return path


def cases(folder: Path, products: int) -> Iterator[tuple[str, Path, list[str]]]:
    yield "Long CSV", write_csv(folder / "tenth.csv", rows(products // 10)), list(READERS)
    yield "Long CSV", write_csv(folder / "long.csv", rows(products)), list(READERS)
    yield "Long CSV, all figures distinct", write_csv(folder / "distinct.csv", rows(products, True)), list(READERS)
    yield "Long workbook", write_workbook(folder / "long.xlsx", rows(products // 10)), list(READERS)
    yield "Long workbook", write_workbook(folder / "whole.xlsx", rows(products)), list(READERS)
    (path := folder / "plant.json").write_text(json.dumps(tight(products, MACHINES, seed=1), default=np.ndarray.tolist))
    yield "JSON", path, ["deap-alloc"]


def measure(reader: str, path: str) -> None:
    """Print the pairs read, the seconds, and this process's peak memory in MB."""
    if reader == "pandas":
        import pandas  # noqa: F401  Imports are outside the time on both sides.
    start = time.perf_counter()
    problem = READERS[reader](path)  # type: ignore[operator]
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{problem.allowed.sum():,} {seconds:.2f} {peak:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, default=20_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        return measure(*options.measure)
    results = []
    with TemporaryDirectory() as folder:
        for name, path, readers in cases(Path(folder), options.products):
            for reader in readers:
                command = [sys.executable, "-m", "benchmarks.reading", "--measure", reader, str(path)]
                figures = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
                results.append([name, reader, f"{path.stat().st_size / 1e6:.1f}", *figures])
    print(markdown(["File", "Reader", "File MB", "Pairs", "Seconds", "Peak MB"], results))


if __name__ == "__main__":
    main()
