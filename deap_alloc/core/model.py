"""The base of the built-in kinds: a problem that is stated by named fields, any of which may be changed."""

from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from .fields import reject_unknown
from .problem import Details, Plan, Problem, Search
from .task import Task

Self = TypeVar("Self", bound="Model")
Given = dict[str, Any]  # fields by name, as a user may give them


class Model(Problem[Plan]):
    """A subclass validates its fields in `_load`, and keeps what it derives from them in cached properties."""

    KEYS: ClassVar[tuple[str, ...]]
    source: Path | None = None  # the file that it was read from, which no output may overwrite
    _given: Given

    @abstractmethod
    def _load(self, given: Given) -> Given:
        """Set the attributes, and return the fields in a form that `_load` takes again and that no user holds."""

    def _merged(self, changes: Given) -> Given:
        return self._given | changes

    def replace(self: Self, **changes: Any) -> Self:
        """Make a validated copy with some fields changed. The problem itself stays as it is.

        Args:
            **changes: Any keywords of the constructor. None restores a field's default.

        Returns:
            The new problem.
        """
        reject_unknown([key for key in changes if key not in self._given], list(self._given))
        twin = object.__new__(type(self))
        vars(twin).update(self._stated())
        twin._given = twin._load(self._merged(changes))
        return twin

    def explain(self, plan: Plan | None, search: Search[Plan], exact: bool, task: Task) -> Details:
        """Return further keys of the result: what limits this plan or, if it is None, why there is none."""
        return {}

    def _stated(self) -> Given:
        derived = (name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property))
        return {name: vars(self)[name] for name in vars(self).keys() - {"_given", *derived}}

    def __getstate__(self) -> Given:
        return self._stated() | {"_given": self._given}

    def __setstate__(self, state: Given) -> None:
        """A pickle of the first release has no `_given`, and holds derived data in an older form."""
        vars(self).update(state)
        if "_given" not in state:
            self.__dict__ = self._stated()
            self._given = self._load({key: state.get(key) for key in self.KEYS} | self._restated(state))

    def _restated(self, attributes: Given) -> Given:
        """Return the fields that attributes stand for, where the two differ."""
        return {}
