"""The progress bar."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from deap_alloc.core.result import says_nothing
from deap_alloc.support.wording import number, percent


@contextmanager
def progress_bar(measure: str) -> Iterator[Callable[..., None] | None]:
    """Yield `solve`'s `progress` callback, or None if standard error is not a terminal."""
    if sys.stderr is None or not sys.stderr.isatty() or (bar := _bar()) is None:
        yield None
        return

    def advance(share: float, best: float | None, bound: float | None) -> None:
        gap = f", gap {percent(abs(best - bound) / abs(best))}" if best and bound is not None else ""
        if says_nothing(best, bound):
            gap = ", no useful bound"
        news = "no plan yet" if best is None else f"best {measure} {number(best, 2)}{gap}"
        bar.update(share - bar.n)
        bar.set_description_str(news, refresh=news != bar.desc)

    try:
        yield advance
    finally:
        with suppress(OSError):
            bar.close()


def _bar() -> Any:
    """Return None if the `TQDM_` variables of the environment turn the bar off, or make no sense."""
    with suppress(Exception):
        from tqdm import tqdm

        tqdm.monitor_interval = 0
        tqdm.set_lock(threading.RLock())  # Its own lock is a semaphore, which a sudden exit would leak.
        layout = "{percentage:3.0f}% |{bar:24}| {elapsed}  {desc}"
        bar = tqdm(desc="starting", total=1.0, bar_format=layout, leave=False, miniters=0, dynamic_ncols=True)
        return None if bar.disable else bar
    return None
