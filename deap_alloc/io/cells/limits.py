"""How large an input may be. Each limit is checked before the memory is taken."""

from typing import NamedTuple

from deap_alloc.errors import InputError


class Limit(NamedTuple):
    most: int
    unit: str

    def check(self, count: float, subject: str) -> None:
        """Refuse a count past the limit. The subject starts the message: "plant.csv: the table has"."""
        if count > self.most:
            raise InputError(f"{subject} more than the limit of {self.most:,} {self.unit}")


FILE_BYTES = Limit(250_000_000, "bytes")
UNPACKED_BYTES = Limit(600_000_000, "bytes")  # a workbook takes 40 to 60 for each cell
PART_BYTES = Limit(30_000_000, "bytes")  # styles and the like, which are parsed whole
CELLS = Limit(30_000_000, "cells")
WORKBOOK_CELLS = Limit(100_000_000, "cells")  # empty ones included
VALUES = Limit(30_000_000, "values")
PAIRS = Limit(10_000_000, "pairs of product and machine")
OPERATIONS = Limit(2_000_000, "operations")
MACHINES = Limit(100_000, "machines")
TABLES = Limit(5_000, "tables")
FORMULA = Limit(10_000, "letters")
TOKENS = Limit(200, "numbers, headings and signs")
NESTING = Limit(32, "levels of nesting")
