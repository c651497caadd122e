"""The base of the built-in kinds: a problem that is stated by named fields, any of which may be changed."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy, deepcopy
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from deap_alloc.chromosome import Genes
from deap_alloc.errors import InputError
from deap_alloc.support.garbage import uncollected

from .calls import call, entries, number, rules_seen
from .descriptions import Description
from .fields import reject_unknown
from .neighbourhood import Neighbourhood
from .problem import Details, Plan, Problem, Search, Verdict
from .start import Start
from .task import Task

Self = TypeVar("Self", bound="Model")
Given = dict[str, Any]  # fields by name, as a user may give them
FUNCTIONS = ("extra_cost", "constraint")


class Model(Problem[Plan]):
    """A subclass validates its fields in `_load`, and keeps what it derives from them in cached properties.

    Any change loads all the fields again and drops those, so nothing that is derived outlives what it came from.
    """

    KEYS: ClassVar[tuple[str, ...]]
    source: Path | None = None  # the file that it was read from, which no output may overwrite
    _descriptions: tuple[Description, ...] = ()  # the columns of that file which the lists show
    extra_cost: Callable[..., float] | None = None
    constraint: Callable[..., ArrayLike] | None = None
    baseline: Start | None = None  # the old plan, if changes to it cost anything or some of it is pinned
    change_cost = 0.0
    revision: Given  # the fields as they were given; a change makes it a new object
    _lists: Given  # copies of the attributes that are lists, which a user can change in place

    @abstractmethod
    def _load(self, given: Given) -> Given:
        """Set the attributes, and return the fields in a form that `_load` takes again and that no user holds."""

    @abstractmethod
    def evaluate_fields(self, genes: Genes) -> tuple[float, float]:
        """Do as `evaluate` by the fields alone, with no call of the user's functions."""

    @abstractmethod
    def recount(self, plan: Plan) -> tuple[Plan, Verdict]:
        """Return any plan as `decode` would give it, and the verdict on it by the fields alone."""

    @abstractmethod
    def columns(self, details: Details) -> dict[str, list]:
        """Return a result's plan as the columns of a table."""

    @abstractmethod
    def neighbourhood(self, search: Search[Plan]) -> Neighbourhood:
        """Return what this kind knows that helps the search on a user's function."""

    @property
    def has_functions(self) -> bool:
        """Whether `evaluate` runs any code of the user's."""
        return self.extra_cost is not None or self.constraint is not None or self.overrides_evaluate

    @property
    def overrides_evaluate(self) -> bool:
        return type(self).evaluate is not Model.evaluate

    def evaluate(self, genes: Genes) -> tuple[float, float]:
        """The user's functions see only plans that keep the other rules, and `extra_cost` only those that keep all."""
        objective, violation = self.evaluate_fields(genes)
        if not violation and self.constraint is not None:
            seen = rules_seen.get()
            violation = 0.0 if seen is not None and np.array_equal(seen, genes) else self.violation(self.decode(genes))
        if violation or self.extra_cost is None:
            return objective, violation
        return self._with_extra(objective, self.decode(genes)), 0.0

    def check(self, plan: Plan | ArrayLike) -> Verdict:
        """Recount any plan, with no code of the search.

        Args:
            plan: A plan, which may break any rule.

        Returns:
            Its objective, and a sentence for each rule that it breaks.
        """
        self.refresh()
        tidy, (objective, broken) = self.recount(cast(Plan, plan))
        values = self.constraint_values(deepcopy(tidy)) if self.constraint is not None else ()
        for place, value in enumerate(values):
            if value > 0:
                rule = "the constraint" if len(values) == 1 else f"entry {place} of the constraint"
                broken.append(f"{rule} is broken by {value:.12g}")
        return Verdict(objective if self.extra_cost is None else self._with_extra(objective, tidy), broken)

    def extra(self, plan: Plan) -> float:
        """Call the user's `extra_cost`. Its own exceptions pass as they are."""
        return 0.0 if self.extra_cost is None else number("extra_cost", call(self.extra_cost, plan))

    def constraint_values(self, plan: Plan) -> tuple[float, ...]:
        """Call the user's `constraint`. As in `g(x) <= 0`, a negative entry means that its rule holds."""
        return () if self.constraint is None else entries(call(self.constraint, plan))

    def violation(self, plan: Plan) -> float:
        return float(sum(value for value in self.constraint_values(plan) if value > 0))

    def _with_extra(self, objective: float, plan: Plan) -> float:
        return objective - self.extra(plan) if self.maximize else objective + self.extra(plan)

    def _merged(self, changes: Given) -> Given:
        return self.revision | changes

    def _restated(self, attributes: Given) -> Given:
        """Return the fields that these attributes stand for."""
        return attributes

    def replace(self: Self, **changes: Any) -> Self:
        """Make a validated copy with some fields changed. The problem itself stays as it is.

        Args:
            **changes: Any keywords of the constructor. None restores a field's default.

        Returns:
            The new problem.
        """
        reject_unknown([key for key in changes if key not in self.KEYS], self.KEYS)
        self.refresh()
        twin = copy(self)
        twin._state(self._merged(changes))
        return twin

    def frozen(self: Self, plan: Plan, until: float | str) -> Self:
        """Make a copy in which the beginning of a plan is fixed. `solve(start=plan, freeze=until)` solves that copy.

        Args:
            plan: The plan that is being carried out.
            until: What it starts before this time, or in this many periods, stays; nothing else is put there.

        Returns:
            The new problem. Its `check`, its bounds and its checkpoints all know what is fixed.
        """
        raise InputError("freeze: this problem has neither times nor periods, so no part of a plan comes first")

    def continued(self: Self, start: Start, change_cost: float) -> Self:
        """Return the problem as it stands after an old plan: with its pins, and a price on each change."""
        self.refresh()
        fields = self._taken_over(start)
        if not change_cost and start.pins is None and not fields:
            return self
        twin = copy(self)
        twin.baseline, twin.change_cost = start, change_cost
        was_read = vars(self).get("revision_read") is self.revision
        twin = twin.replace(**fields)
        if was_read:
            vars(twin)["revision_read"] = twin.revision
        return twin

    def _taken_over(self, start: Start) -> Given:
        """Return the fields that an old plan changes, by its pins or by the setups that it has left."""
        return {}

    def frozen_from(self: Self, start: Start, until: float | str) -> Self:
        """Do as `frozen` with an old plan, which may not reach that far."""
        return self.frozen(start.plan, until)

    def faults(self, start: Start, broken: list[str]) -> list[str]:
        """Return those of the rules that an old plan breaks which concern what it was made for."""
        return broken

    def neglects_new(self, start: Start, plan: Plan) -> bool:
        """Tell whether a plan leaves demand unmet that the old one did not cover. To beat such a plan is no saving."""
        return False

    def changes(self, start: Start, plan: Plan) -> list[Details]:
        """Return a row for each lot or operation that a plan has changed."""
        return []

    def refresh(self) -> None:
        """Take in what was changed in place, in a list of names or of operations."""
        if changes := {key: vars(self)[key] for key, seen in self._lists.items() if vars(self)[key] != seen}:
            self._state(self._merged(changes))

    def explain(self, plan: Plan | None, search: Search[Plan], exact: bool, task: Task) -> Details:
        """Return further keys of the result: what limits this plan or, if it is proved that there is none, why."""
        return {}

    def _explain_unknown(self, exact: bool, task: Task) -> Details:
        """Return further keys of a result that has neither a plan nor a proof that there is none."""
        return {}

    def __setattr__(self, name: str, value: object) -> None:
        if "revision" in vars(self) and name in (*self.KEYS, "maximize"):
            self.refresh()
            self._state(self._merged(self._restated({name: value})))
        else:
            super().__setattr__(name, value)

    def __setstate__(self, state: Given) -> None:
        vars(self).update(state)
        if "revision" not in state:  # A pickle of the first release.
            self._state(
                dict.fromkeys(self.KEYS) | self._restated({key: state[key] for key in self.KEYS if key in state})
            )
        elif not state["revision"].keys() >= set(self.KEYS):  # One from before some field was added.
            self._state(dict.fromkeys(self.KEYS) | state["revision"])
            if state.get("revision_read") is state["revision"]:
                vars(self)["revision_read"] = self.revision
        for array in (state[key] for key in self.KEYS if isinstance(state.get(key), np.ndarray)):
            array.flags.writeable = False

    @uncollected()
    def _state(self, given: Given) -> None:
        """Load the fields. If one is bad, the problem stays as it was."""
        loaded = object.__new__(type(self))
        vars(loaded).update({key: vars(self)[key] for key in ("baseline", "change_cost") if key in vars(self)})
        for name in FUNCTIONS:
            if given[name] is not None and not callable(given[name]):
                raise InputError(f"{name} must be a Python function of the plan")
            vars(loaded)[name] = given[name]
        revision = loaded._load(given)
        lists = {key: list(map(copy, value)) for key in self.KEYS if isinstance(value := vars(loaded).get(key), list)}
        kept = {key: value for key, value in vars(self).items() if not _is_derived(type(self), key)}
        self.__dict__ = kept | vars(loaded) | {"revision": revision, "_lists": lists}


def own_cost(problem: Problem, genes: Genes) -> tuple[float, float]:
    """Return a plan's cost by a model's fields, less being better, and how much it breaks them; or else zeros."""
    cost, violation = problem.evaluate_fields(genes) if isinstance(problem, Model) else (0.0, 0.0)
    return -cost if problem.maximize else cost, violation


def _is_derived(model: type, name: str) -> bool:
    return isinstance(getattr(model, name, None), cached_property)
