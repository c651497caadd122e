"""The two individual types and their fitness."""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from deap import base
from numpy.typing import ArrayLike, DTypeLike

from .support.compiled import fraction, kernel, routine
from .support.sorting import sorted_abreast

Genes = np.ndarray
Self = TypeVar("Self", bound="Chromosome")

# An illegal individual's fitness is at least this far on the bad side of zero.
ILLEGAL = 1e100
FIXED_LENGTH = "a chromosome's length is fixed, and no operator may change it"
SHORT_SEGMENT = 32  # Up to here, making every comparison costs less than mispredicting a few.


class _Fitness(base.Fitness):
    def __deepcopy__(self, memo: object) -> "_Fitness":
        twin = object.__new__(type(self))  # DEAP's constructor would check the weights again, for a third of a clone.
        twin.wvalues = self.wvalues
        return twin


class FitnessMin(_Fitness):
    weights = (-1.0,)


class FitnessMax(_Fitness):
    weights = (1.0,)


def is_legal(individual: "Chromosome") -> bool:
    """Tell from an evaluated individual's fitness whether its plan breaks no rule."""
    fitness = individual.fitness
    return bool(abs(float(fitness.wvalues[0] / fitness.weights[0])) < ILLEGAL)


class Layout(NamedTuple):
    """Segment `s` holds the genes from `starts[s]` up to `starts[s + 1]`, each in `[0, limits[s]]`."""

    starts: np.ndarray
    limits: np.ndarray

    @classmethod
    def of(cls, segments: Sequence[tuple[int, int]]) -> "Layout":
        """Lay out segments given as (number of genes, largest gene)."""
        lengths, limits = np.array(segments, np.int64).reshape(-1, 2).T
        if (lengths < 0).any() or (limits < 0).any():
            raise ValueError("a segment's length and limit cannot be negative")
        return cls(np.concatenate([np.zeros(1, np.int64), lengths.cumsum()]), limits.copy())

    def matches(self, other: "Layout") -> bool:
        return np.array_equal(self.starts, other.starts) and np.array_equal(self.limits, other.limits)


class Chromosome:
    """Integer genes in segments. It reads and writes like a flat list, so DEAP's stock operators work on it.

    Args:
        genes: The genes of all segments, in one flat sequence.
        segments: For each segment, its number of genes and its largest gene, as in `problem.segments`. It may be left
            out if `genes` is another chromosome.

    Attributes:
        genes: The NumPy array that holds the genes.
        layout: `layout.starts` says where each segment starts, and `layout.limits` gives its largest gene.
        fitness: A DEAP fitness. It is minimised, unless a toolbox made the individual for a profit.
    """

    ordered: ClassVar[bool]
    genes: Genes
    layout: Layout
    fitness: base.Fitness

    def __init__(self, genes: Iterable[int], segments: Sequence[tuple[int, int]] | Layout | None = None) -> None:
        if segments is None:
            if not isinstance(genes, Chromosome):
                raise TypeError("segments are needed: a (length, limit) for each")
            segments = genes.layout
        self.layout = segments if isinstance(segments, Layout) else Layout.of(segments)
        given = np.asarray(genes if isinstance(genes, np.ndarray | Chromosome) else list(genes)).ravel()
        if given.dtype.kind not in "iu" and (given % 1 != 0).any():
            raise ValueError("genes must be whole numbers")
        self.genes = given.astype(np.int64)
        if len(self.genes) != self.layout.starts[-1]:
            raise ValueError(
                f"{len(self.genes)} genes do not fill segments of {self.layout.starts[-1]}: {FIXED_LENGTH}"
            )
        outside = _first_outside(self.genes, *self.layout)
        if outside >= 0:
            raise ValueError(f"gene {outside} is {self.genes[outside]}, outside its segment's range")
        if self.ordered:
            normalise(self.genes, *self.layout)
        if "fitness" not in vars(self):  # `creator.create` sets the user's before it calls us.
            self.fitness = FitnessMin()

    def segment(self, index: int) -> Genes:
        """Look at one segment.

        Args:
            index: Which segment, from 0.

        Returns:
            A view of its genes: writing to it changes the chromosome.
        """
        index = range(len(self.layout.limits))[index]
        return self.genes[self.layout.starts[index] : self.layout.starts[index + 1]]

    def __len__(self) -> int:
        return len(self.genes)

    def __iter__(self) -> Iterator[int]:
        return iter(self.genes.tolist())

    def __getitem__(self, index: int | slice) -> Any:
        return self.genes[index].tolist()

    def __setitem__(self, index: int | slice, value: ArrayLike) -> None:
        if isinstance(index, slice) and np.ndim(value) and np.size(value) != len(self.genes[index]):
            raise ValueError(
                f"{np.size(value)} genes cannot take the place of {len(self.genes[index])}: {FIXED_LENGTH}"
            )
        self.genes[index] = value if isinstance(value, int) else _rounded(value)

    def __delitem__(self, index: int | slice) -> None:
        raise ValueError(f"genes cannot be deleted: {FIXED_LENGTH}")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return self.genes.astype(dtype or np.int64, copy=bool(copy))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Chromosome | list):
            return NotImplemented
        return np.array_equal(self.genes, np.asarray(other))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({np.array2string(self.genes, separator=', ', threshold=60)})"

    def __deepcopy__(self: Self, memo: dict[int, Any] | None = None) -> Self:
        twin = object.__new__(type(self))
        twin.layout = self.layout
        twin.genes = self.genes.copy()
        twin.fitness = self.fitness.__deepcopy__(memo)
        if len(self.__dict__) > 3:
            for name in vars(self).keys() - vars(twin).keys():
                setattr(twin, name, deepcopy(getattr(self, name), memo))
        return twin

    __copy__ = __deepcopy__

    def __getstate__(self) -> dict[str, Any]:
        """Travel in the narrowest integers that hold the genes: mostly an eighth of the bytes."""
        narrow = np.min_scalar_type(-1 - int(np.abs(self.genes).max(initial=0)))
        state = {**vars(self), "genes": self.genes.astype(narrow)}
        if "heritage" in state and not self.fitness.valid:  # It is on its way to be evaluated, and travels light.
            del state["heritage"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, genes=state["genes"].astype(np.int64))


def _rounded(value: ArrayLike) -> np.ndarray:
    """Round what an operator on real numbers writes. Cutting it off would make each step drift down by a half."""
    genes = np.asarray(value)
    if genes.dtype.kind != "f":
        return genes
    if np.isnan(genes).any():
        raise ValueError("a gene cannot be NaN")
    return np.rint(np.clip(genes, -(2.0**62), 2.0**62))


class UnorderedChromosome(Chromosome):
    """The paper's type 1: a segment's genes stand in any order, and are sorted at decoding.

    Args:
        genes: The genes of all segments, in one flat sequence.
        segments: For each segment, its number of genes and its largest gene, as in `problem.segments`.

    Examples:
        >>> list(UnorderedChromosome([9, 4, 2], [(2, 10), (1, 5)]))
        [9, 4, 2]
    """

    ordered = False


class OrderedChromosome(Chromosome):
    """The paper's type 2: a segment's genes ascend, and each of our operators keeps them so.

    Args:
        genes: The genes of all segments, in one flat sequence.
        segments: For each segment, its number of genes and its largest gene, as in `problem.segments`.

    Examples:
        >>> list(OrderedChromosome([9, 4, 2], [(2, 10), (1, 5)]))
        [4, 9, 2]
    """

    ordered = True


def layout_of(individual: Chromosome) -> Layout:
    """Return the layout, once it is sure that the genes fill it: kernels check no index."""
    try:
        layout, length = individual.layout, len(individual.genes)
    except AttributeError:
        kind = type(individual).__name__
        raise TypeError(f"a {kind} has no segments; make it an OrderedChromosome or an UnorderedChromosome") from None
    if length != layout.starts.item(-1):
        raise ValueError(f"{length} genes do not fill segments of {layout.starts[-1]}: {FIXED_LENGTH}")
    return layout


def sorted_genes(individual: Chromosome) -> Genes:
    """Return the genes as a problem decodes them, ascending and in range, whatever operator wrote them.

    The array may be the individual's own, and is not to be changed.
    """
    genes, (starts, limits) = individual.genes, layout_of(individual)
    if not individual.ordered and (ascending := sorted_abreast(genes, starts, limits)) is not None:
        return ascending
    if not _is_normal(genes, starts, limits):
        genes = genes.copy()
        normalise(genes, starts, limits)
    return genes


@routine
def sort_segment(genes: Genes, first: int, end: int) -> None:
    """Sort a short segment by insertion without a branch, and a long one by Shell's method."""
    if end - first <= SHORT_SEGMENT:
        for last in range(np.uint64(first + 1), np.uint64(end)):
            gene = genes[last]
            for place in range(np.uint64(first), last):
                genes[place], gene = min(genes[place], gene), max(genes[place], gene)
            genes[last] = gene
        return
    gap = 1
    while 9 * gap < end - first:
        gap = 3 * gap + 1
    while gap:
        for locus in range(first + gap, end):
            gene = genes[locus]
            while locus - gap >= first and genes[locus - gap] > gene:
                genes[locus] = genes[locus - gap]
                locus -= gap
            genes[locus] = gene
        gap //= 3


@kernel
def normalise(genes: Genes, starts: np.ndarray, limits: np.ndarray) -> None:
    """Clip the genes to their range and sort each segment, in place."""
    for segment in range(len(limits)):
        limit, previous, descends = limits[segment], 0, False
        for locus in range(np.uint64(starts[segment]), np.uint64(starts[segment + 1])):
            gene = genes[locus] = min(max(genes[locus], 0), limit)
            descends, previous = descends | (gene < previous), gene
        if descends:
            sort_segment(genes, starts[segment], starts[segment + 1])


@kernel
def _is_normal(genes: Genes, starts: np.ndarray, limits: np.ndarray) -> bool:
    descents = 0
    for locus in range(len(genes) - 1):
        descents += genes[locus] > genes[locus + 1]
    for segment in range(len(limits)):
        first, end = starts[segment], starts[segment + 1]
        if first < end:
            if genes[first] < 0 or genes[end - 1] > limits[segment]:
                return False
            descents -= first > 0 and genes[first - 1] > genes[first]
    return descents == 0


@kernel
def _first_outside(genes: Genes, starts: np.ndarray, limits: np.ndarray) -> int:
    for segment in range(len(limits)):
        for locus in range(starts[segment], starts[segment + 1]):
            if not 0 <= genes[locus] <= limits[segment]:
                return locus
    return -1


def random_genes(layout: Layout, seed: int) -> Genes:
    """Return the paper's start: every gene uniform in its range."""
    genes = np.empty(layout.starts[-1], np.int64)
    _fill(genes, *layout, seed)
    return genes


@kernel
def _fill(genes: Genes, starts: np.ndarray, limits: np.ndarray, seed: int) -> None:
    for segment in range(len(limits)):
        for locus in range(starts[segment], starts[segment + 1]):
            genes[locus] = int(fraction(seed, locus) * (limits[segment] + 1))
