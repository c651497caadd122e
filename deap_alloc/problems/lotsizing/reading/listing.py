"""Figures by period, and what they call their periods."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar.names import ANY
from deap_alloc.io.calendar.periods import Follows, Timeline, timeline
from deap_alloc.io.mapping.doubt import THE_NAME, Doubt, about_name
from deap_alloc.io.reading.draft import Reading
from deap_alloc.io.tables.figures import Figures

from ..fields import PERIOD
from .timing import headed_unit


class Listing(NamedTuple):
    figures: Figures
    texts: list[str]  # in the order in which they first stand; one may be blank
    picks: np.ndarray  # for each cell, its text's position

    @classmethod
    def of(cls, figures: Figures) -> "Listing":
        cells = figures.owners[PERIOD]
        codes, first, inverse = np.unique(cells.codes, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return cls(figures, [cells.sheet.label(code) for code in codes[order].tolist()], np.argsort(order)[inverse])

    @property
    def names(self) -> list[str]:
        return list(filter(None, self.texts))

    @property
    def is_across(self) -> bool:
        rows = self.figures.owners[PERIOD].in_file().rows
        return bool(len(rows) and (rows == rows[0]).all())

    @property
    def follows(self) -> Follows:
        """The periods that stand one after another: in the whole table if none comes back, and else for one owner."""
        if self.is_across or np.count_nonzero(np.diff(self.picks)) < len(self.texts):
            return set(pairwise(self.names))
        others = (cells.codes for axis, cells in self.figures.owners.items() if axis != PERIOD)
        owners = np.array([0 * self.picks, *others])
        order = np.lexsort(owners)
        picks, is_same = self.picks[order], ~np.diff(owners[:, order]).any(axis=0)
        pairs = np.unique((picks[:-1] * len(self.texts) + picks[1:])[is_same])
        named = ((self.texts[a], self.texts[b]) for a, b in zip(*np.divmod(pairs, len(self.texts))))
        return set(filter(all, named))

    @property
    def line(self) -> Timeline | None:
        return timeline(self.names, self.follows, headed_unit(self.figures))

    @property
    def unit(self) -> str:
        return line.unit if (line := self.line) else ANY

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.figures.place}: {self.figures.what}: {cause}")


def listings(reading: Reading, name: str) -> list[Listing]:
    """Return those of a field's figures that are by period."""
    return [Listing.of(each) for each in dict.fromkeys(reading.figures_of(name)) if PERIOD in each.owners]


def asked(reading: Reading, listing: Listing, question: str, period: str) -> list[Doubt]:
    """Return an open doubt about a period, unless the user has settled it."""
    return [] if THE_NAME + period in reading.request.ignore else [about_name(listing.figures.place, question, period)]
