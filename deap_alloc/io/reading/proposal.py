"""The reading of some tables, as it is put together from the user's choices and from guesses."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from deap_alloc.core.fields import Field
from deap_alloc.errors import InputError
from deap_alloc.support.wording import listed

from ..cells import Cells, Sheet, name_key
from ..cells.names import quoted, suggestion
from ..tables.areas import area_by_label, area_named
from ..tables.content import Tables
from ..tables.figures import Figures, Table
from ..tables.headings import without_unit
from .formula import Formula, Term, parse
from .opening import is_called, readings_of
from .request import Flag, Request


class Doubt(NamedTuple):
    text: str  # the place and the cause
    flags: Sequence[Flag] = ()  # the likeliest way to settle it
    is_final: bool = False  # The file holds another problem, so that no flags are likely to be right.


class Reading:
    def __init__(self, tables: Tables, request: Request, fields: Iterable[Field], axes: Sequence[str]) -> None:
        self.tables, self.request, self.axes = tables, request, axes
        self.fields = {field.name: field for field in fields}
        self.laid_out: list[Table] = []
        self.offered: list[Figures] = []  # all that the layouts have found
        self.uses: dict[str, Formula] = {}  # by field
        self.names: dict[str, Term] = {}  # by axis, where the user says what names it
        self.explained: set[Figures] = set()  # unused, but known to do no harm
        self.unclear: dict[Figures, Doubt] = {}  # doubts that matter only if the figures are of this problem
        self.heeded: set[Figures] = set()  # the columns that say which rows count
        self.skipped: list[Cells] = []
        self.consulted: set[Sheet] = set()  # for a setting, which is no field
        self.assumed: list[str] = []
        self.doubts: list[Doubt] = []
        self.is_exact = False  # whether the file itself says all that counts, as Solver's settings do
        self.by_ranges = False  # whether the user has named every field by its range, so that nothing is guessed
        self.units: dict[str, str] = {}
        self._amended: dict[str, str] = {}

    @property
    def terms(self) -> list[Term]:
        return [*self.names.values(), *(term for formula in self.uses.values() for term in formula.terms)]

    @property
    def used(self) -> list[Figures]:
        return list(dict.fromkeys(figures for term in self.terms for figures in term.figures))

    @property
    def open(self) -> list[Figures]:
        """The figures that a guess may take."""
        return [each for each in self.offered if each.owners and len(each.cells.rows) and not self.ignores(each)]

    def has(self, axis: str) -> bool:
        return any(axis in each.owners for each in self.offered)

    def field(self, name: str) -> Field:
        """A field's name may have parts, and be declared with a star for one of them: `resources.*.usage`."""
        for declared in self.fields.values():
            if fnmatchcase(name, declared.name):
                return declared
        known = [*self.fields, *self.axes]
        hint = suggestion(name, known) or f"; the fields are {listed(known, 40)}"
        raise InputError(f"{self.tables.source.name}: --use {name}: there is no such field{hint}")

    def offer(self, tables: list[Table]) -> None:
        self.laid_out += tables
        self.offered += [figures for table in tables for figures in table.figures]

    def take_choices(self, choices: Mapping[str, str]) -> None:
        """Find what each heading and range in the formulas stands for."""
        for name, text in choices.items():
            formula = parse(text)
            if (axis := name.removesuffix("s")) in self.axes:
                if not isinstance(formula, Term):
                    raise InputError(f"--use {name}: names come from one heading or range, and not from a formula")
                self.names[axis] = formula
                if not any(self._heads_names(table, formula.name) for table in self.laid_out):
                    self._bind(formula, name, self.axes)
            else:
                self.uses[name], axes = formula, self.field(name).axes
                for term in formula.terms:
                    self._bind(term, name, axes)

    def term(self, figures: Sequence[Figures]) -> Term:
        """Return a term for these figures, named as the user would have to name it."""
        first = figures[0]
        is_titled = first.owners or min(len(set(at.tolist())) for at in first.cells[1:]) < 2 or first.heading.sure
        name = first.label if first.label and is_titled else first.source
        if name == first.label and first.owners and set(self.called(name)) - set(figures):
            homes = (f"{home}!{name}" for home in first.homes if home)
            name = next((each for each in homes if set(self.called(each)) <= set(figures)), first.source)
        return Term(name, list(figures))

    def called(self, name: str) -> list[Figures]:
        """Return the figures of a name. The closest spelling wins, and a label comes before a title."""
        spellings: list[Callable[[str, str], bool]] = [
            lambda label, text: name_key(label) == name_key(text),
            is_called,
            lambda label, text: without_unit(label) == without_unit(text) != "",
        ]
        for home, text in readings_of(name):
            there = [each for each in self.offered if each.owners and each.is_in(home)]
            for matches in spellings:
                found = [each for each in there if matches(each.label, text)]
                if found := found or [each for each in there if any(matches(title, text) for title in each.titles)]:
                    return [each for each in found if not self.tables.is_aside(each.sheet)] or found
        return []

    def ignores(self, figures: Figures) -> list[str]:
        """Return the names by which the user has ruled these figures out."""
        return [
            name
            for name in self.request.ignore
            for home, text in readings_of(name)
            if figures.is_in(home) and any(is_called(label, text) for label in (figures.label, *figures.titles))
        ]

    def doubt(self, text: str, *flags: Flag) -> None:
        self.doubts.append(Doubt(text, flags))

    def refuse(self, text: str) -> None:
        self.doubts.insert(0, Doubt(text, is_final=True))

    def amend(self, name: str, pattern: str, more: Formula) -> list[Flag]:
        """Return the flag that works more into a field's formula, on top of what was suggested before."""
        old = self._amended.get(name, self.uses.get(name))
        if old is None and (pattern != "{} + {}" or self.field(name).forbids):
            return []
        self._amended[name] = str(more) if old is None else pattern.format(old, more)
        is_time = self.field(name).time > 0 and isinstance(self.uses.get(name), Term)  # A formula converts nothing.
        converted = {
            other: use for other, use in self.uses.items() if is_time and isinstance(use, Term) and use.factors
        }
        return [("use", f"{other}={use}") for other, use in (converted | self._amended).items()]

    def _heads_names(self, table: Table, name: str) -> bool:
        block = table.block
        return any(is_called(label, text) for _, text in readings_of(name) for label in table.keys.values()) or (
            any(each.is_matrix for each in table.figures) and is_called(block.labels[block.columns[0]], name)
        )

    def _bind(self, term: Term, field: str, axes: Sequence[str]) -> None:
        found, sheets = self.called(term.name), self.tables.sheets
        found = [each for each in found if each.has_numbers] or found
        if len({frozenset(each.owners) for each in found}) > 1:
            fitting = [each for each in found if set(each.owners) <= set(axes)]
            if len({frozenset(each.owners) for each in fitting}) != 1:
                places = listed([f"[{self.term([each]).name}]" for each in found])
                raise InputError(f"{found[0].place}: {quoted(term.name)} heads several things; write one of {places}")
            found = fitting
        term.figures = found
        term.area = None if found else area_named(term.name, sheets) or area_by_label(term.name, sheets)
        if not found and not term.area:
            labels = list(dict.fromkeys(label for block in self.tables.blocks for label in block.labels[:99] if label))
            hint = (
                suggestion(term.name, labels) or f"; the headings are {listed([*map(quoted, labels)] or ['none'], 30)}"
            )
            brackets = ". In arithmetic, put each heading in [brackets]" * any(sign in term.name for sign in "+*")
            cause = f"found no figures called {quoted(term.name)}, for the {field}{hint}{brackets}"
            raise InputError(f"{self.tables.source.name}: {cause}")
