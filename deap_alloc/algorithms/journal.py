"""The calls that were paid for since a run's state was last put aside for its checkpoint."""

from collections.abc import Callable

from deap_alloc.core.calls import Sample


class Journal:
    """A resumed run goes the same way again, and takes its answers from here until it is where it stopped."""

    def __init__(self) -> None:
        self.samples: dict[int, Sample] = {}  # by the name of the call
        self.unclaimed: set[int] = set()  # those of an earlier run that this one has not asked for again
        self.write: Callable[[int, Sample], object] | None = None
        self._used: list[int] = []

    @property
    def is_kept(self) -> bool:
        return self.write is not None

    def note(self, name: int, sample: Sample) -> None:
        if self.write is not None:
            self.write(name, sample)

    def use(self, name: int) -> None:
        """Note that the run's state now holds a call."""
        if self.is_kept:
            self._used.append(name)

    def drop_used(self) -> None:
        while self._used:
            self.samples.pop(self._used.pop(), None)

    def left_over(self) -> int:
        """Return, once, how many calls were paid for that the run's state does not hold."""
        count, self._used = len(self.samples.keys() - self._used), list(self.samples)
        self.unclaimed.clear()
        return count
