"""Settles the periods of a plan: which there are, in what order, and what each table calls them."""

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.io.calendar import periods as calendar
from deap_alloc.io.cells.names import quoted
from deap_alloc.io.reading.draft import Reading

from ..fields import PERIOD


def share_periods(reading: Reading) -> list[str]:
    """Return the demand's periods in order, and spell them alike in every table. Periods beyond them do not count."""
    demands = [each for term in reading.uses["demand"].terms for each in term.figures if PERIOD in each.owners]
    spelt: dict[object, str] = {}
    for figures in (*demands, *(each for each in reading.used if PERIOD in each.owners and each not in demands)):
        cells = figures.owners[PERIOD]
        codes, first, inverse = np.unique(cells.codes, return_index=True, return_inverse=True)
        texts = [cells.sheet.label(code) for code in codes.tolist()]
        for text in (texts[at] for at in np.argsort(first) if texts[at] and figures in demands):
            spelt.setdefault(calendar.key_of(text), text)
        names = [calendar.match(text, spelt) for text in texts]
        reading.spent.append(cells)
        figures.owners = figures.owners | {PERIOD: cells.derived(names, inverse)}
        if beyond := [at for at, text in enumerate(texts) if text and not names[at]]:
            if len(beyond) == len(texts):
                known = quoted(next(iter(spelt.values())))
                cause = f"its periods, such as {quoted(texts[0])}, are not the demand's, such as {known}"
                raise InputError(f"{figures.place}: {figures.what}: {cause}; name them alike")
            reading.assumed.append(f"{figures.place}: {quoted(texts[beyond[0]])} has no demand, so it is not planned")
            reading.spent.append(figures.cells)
            figures.keep(~np.isin(inverse, beyond))
    return _ordered(reading, list(spelt.values()), demands[0].place)


def _ordered(reading: Reading, names: list[str], place: str) -> list[str]:
    if (positions := calendar.positions(names)) is None:
        reading.assumed.append(f"{place}: the periods follow one another as they are listed, from {quoted(names[0])}")
        return names
    names = [name for _, name in sorted(zip(positions, names))]
    if gap := calendar.gap_in(names):
        cause = f"{quoted(gap[1])} is taken to follow {quoted(gap[0])} at once"
        reading.assumed.append(f"{place}: {cause}; list the periods between, with a demand of 0, to plan them too")
    return names
