"""The names of generated problems, and the suites of instances."""

import csv
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from deap_alloc import Allocation, JobShop, LotSizing, Problem, read

from .generators import Keywords
from .generators.periods import season, stock, stocked, trigeiro
from .generators.plants import (
    assignment,
    fixed_charge,
    mixed,
    multi,
    opening,
    paper,
    resources,
    ruled,
    rules,
    setups,
    tight,
)
from .generators.shops import (
    changeovers,
    due,
    flexible,
    floor,
    lines,
    operators,
    orders,
    shiftlines,
    shifts,
    shop,
    staffed,
    tended,
    workers,
)
from .generators.works import assembled, bottling, campaigns, carried, pigment, tempelmeier


def _changeovers(*sizes_and_seed: int) -> Keywords:
    """Two sizes are a shop's, and three are those of lot sizing."""
    generator: Callable[..., Keywords] = changeovers if len(sizes_and_seed) == 3 else campaigns
    return generator(*sizes_and_seed)


GENERATORS: dict[str, Callable[..., Keywords]] = {
    **{generator.__name__: generator for generator in (paper, tight, setups, rules, resources, multi, mixed, shop)},
    **{generator.__name__: generator for generator in (due, flexible, orders, floor)},
    **{generator.__name__: generator for generator in (workers, operators, tended, shifts, staffed, lines, shiftlines)},
    "fewworkers": partial(workers, staffing=0.6),
    "changeovers": _changeovers,
    **{f"whole{ratio}": partial(opening, ratio, False) for ratio in (2, 3, 5, 10)},
    **{f"split{ratio}": partial(opening, ratio, True) for ratio in (2, 3, 5, 10)},
    **{generator.__name__: generator for generator in (season, stock, ruled, stocked)},
    **{generator.__name__: generator for generator in (assembled, tempelmeier, carried, pigment, bottling)},
    **{f"trigeiro{load}": partial(trigeiro, load / 100) for load in (90, 100, 110)},
    **{kind: partial(assignment, kind) for kind in "cde"},
    **{f"fixed{charge}": partial(fixed_charge, charge) for charge in (50, 400, 6400)},
}

GENERATED_SUITES = {
    "assignment": "c-200x20 d-100x5 d-200x10 d-200x20 d-400x20 d-900x30 d-1600x80 e-200x20 e-400x40 e-900x60",
    "fixed-charge": "fixed50-100x50 fixed400-100x50 fixed6400-100x50",
    "jobshop": "shop-15x15 shop-20x15 shop-20x20 shop-30x15 shop-30x20 shop-50x15 shop-100x20",
    "flexible": "flexible-15x8 flexible-20x10 flexible-30x15",
    "due-dates": "due-10x10 due-15x10 due-20x10 due-30x10 due-15x15",
    "shop-floor": "changeovers-40x8 orders-30x8 orders-300x25 floor-30x6 floor-300x25",
    "workers": "workers-15x8 workers-20x10 workers-30x15 fewworkers-15x8 fewworkers-20x10",
    "operators": "operators-15x15 operators-20x15 operators-30x15",
    "tended": "tended-40x8 shifts-40x8 shifts-200x20 staffed-40x6",
    "lines": "lines-30x3 lines-60x4 lines-120x8 shiftlines-60x4",
    "opening": "whole2-200x30 whole3-300x60 whole3-400x80 whole10-300x300 split3-500x100 mixed-200x20",
    "resources": "multi-200x10 multi-800x30 resources-300x20",
    "lot-sizing": "trigeiro100-12x1x15 trigeiro110-24x1x15 trigeiro100-24x1x30",
    "periods": "season-20x4x12 season-100x10x12 season-300x20x26 stock-30x5x8 stock-150x12x13",
    "rules": "ruled-60x8 ruled-100x10-s2 ruled-200x16-s3 ruled-400x20 "
    "stocked-30x5x8 stocked-40x6x10-s2 stocked-60x8x12-s3 stocked-150x12x13",
    "components": "tempelmeier-10x3x4 tempelmeier-40x6x16 tempelmeier-40x6x16-s2 tempelmeier-40x6x16-s3 "
    "assembled-60x6x12 assembled-300x20x16",
    "campaigns": "carried-6x1x15 carried-12x1x15-s2 carried-24x1x15-s3 carried-24x1x30-s4 pigment-10x30 "
    "pigment-10x100 pigment-15x200 changeovers-30x4x8 bottling-60x6x13",
    "paper-sizes": "paper-20x5 paper-50x10 paper-100x15",
    "plant": "tight-100x15 tight-2000x50 setups-50x10 setups-100x15 setups-500x30 rules-200x20",
}

_GENERATED_NAME = re.compile(rf"({'|'.join(GENERATORS)})-(\d+(?:x\d+)+)-s(\d+)")


def generate(name: str) -> Keywords:
    """Return the keywords for a name such as tight-100x15-s1: kind, products x machines (x periods), seed."""
    match = _GENERATED_NAME.fullmatch(name)
    if match is None:
        raise ValueError(f"{name!r} is not KIND-PRODUCTSxMACHINES-sSEED with a kind of {', '.join(GENERATORS)}")
    return GENERATORS[match[1]](*map(int, match[2].split("x")), int(match[3]))


@dataclass(frozen=True)
class Instance:
    """A file, or with no path a generated problem. `kind` says what the reference value is."""

    name: str
    path: Path | None = None
    reference: float | None = None
    kind: str | None = None

    def load(self) -> Problem:
        if self.path is not None:
            return read(self.path)
        keywords = generate(self.name)
        if "operations" in keywords:
            return JobShop(**keywords)
        return LotSizing(**keywords) if keywords["demand"].ndim == 2 else Allocation(**keywords)


def suites() -> dict[str, list[Instance]]:
    """Return the suites of $DEAP_ALLOC_DATA/reference.csv or, without that variable, generated ones."""
    if not os.environ.get("DEAP_ALLOC_DATA"):
        return {
            suite: [Instance(name if "-s" in name else f"{name}-s1") for name in names.split()]
            for suite, names in GENERATED_SUITES.items()
        }
    folder = Path(os.environ["DEAP_ALLOC_DATA"])
    found: dict[str, list[Instance]] = {}
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        path = folder / row["file"]
        found.setdefault(row["suite"], []).append(Instance(path.stem, path, float(row["value"]), row["kind"]))
    return found


def select(names: Iterable[str]) -> dict[str, list[Instance]]:
    """Return the named suites, and under "named" the single instances: of a suite, generated, or files."""
    known = suites()
    members = {instance.name: instance for suite in known.values() for instance in suite}
    chosen: dict[str, list[Instance]] = {}
    for name in names:
        if name in known:
            chosen[name] = known[name]
        elif name in members or _GENERATED_NAME.fullmatch(name):
            chosen.setdefault("named", []).append(members.get(name, Instance(name)))
        elif Path(name).is_file():
            chosen.setdefault("named", []).append(Instance(name, Path(name)))
        else:
            raise ValueError(f"{name!r} is no file, instance such as tight-100x15-s1, or suite: {', '.join(known)}")
    return chosen
