"""The teams of operators and tools that can serve an operation on a machine."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

from deap_alloc.errors import InputError
from deap_alloc.io.cells import name_key
from deap_alloc.io.cells.names import meant_by, quoted
from deap_alloc.io.mapping import Assembly, Doubt
from deap_alloc.io.mapping.doubt import about_name
from deap_alloc.support.wording import listed

from ...fields import OPERATORS, SKILLS, TOOLS
from ..contents import PEOPLE, names_listed
from .resources import ANY, CREW, Pool, key_of

MOST_TEAMS = 2000  # for one operation on one machine
_TOO_MANY = f"more than {MOST_TEAMS} teams could do this operation; give the sizes of crews in place of their names"
_ALL_OF = re.compile(r" ?[+&] ?| and | with ")
_ONE_OF = re.compile(r" or |\|")
_COUNTED = (re.compile(r"(?P<count>\d+) ?[x×*] (?P<name>.+)"), re.compile(r"(?P<name>.+?) [(x×*] ?(?P<count>\d+)\)?"))

Place = Callable[[str], str]  # where the operation has a field


class Team(NamedTuple):
    needs: dict[Pool, float]
    pace: float = 1  # what it multiplies the duration by


class Asked(NamedTuple):
    """What the cells say of one operation on one machine."""

    operator: str
    helper: str
    skill: str
    tool: str
    amount: float | None  # of operators
    copies: float | None  # of each tool


class Teams:
    """`pools` gains those that only the routes name. `called` has each machine's name, and those of its groups."""

    def __init__(self, assembly: Assembly, pools: dict[str, Pool], called: list[set[str]]) -> None:
        self.assembly, self.pools, self.called = assembly, pools, called
        self.crew = pools.get(key_of(CREW))  # It is the whole shop's, so it counts beside any other.
        self.listed = [pool for pool in pools.values() if pool.is_person and pool is not self.crew]
        self.trades = {key for pool in self.listed for key in (name_key(pool.name), *(pool.skills or ()))}
        self.wanted: set[str] = {ANY}.union(*called)  # the skills that something asks for
        self.goes_by_machine = not self.wanted.isdisjoint(self.trades)
        self.has_skills = self.goes_by_machine or any(pool.skills is not None for pool in self.listed)
        self.unattended: set[int] = set()
        self._known = pools.keys() | self.trades
        self._found: dict[tuple[int | None, Asked], list[list[Team]]] = {}  # the choices of operators

    def of(self, machine: int | None, asked: Asked, place: Place) -> list[Team]:
        """Each requirement has its choices, and a team has one of each. The slowest in it sets its pace."""
        if (key := (machine, asked._replace(tool="", copies=None))) not in self._found:
            self._found[key] = list(self._people(machine, asked, place))
        people = self._found[key]
        choices = [*people, *self._tools(asked, place)]
        if math.prod(map(len, choices)) > MOST_TEAMS:
            raise InputError(f"{place('operator')}: {_TOO_MANY}")
        teams, field, cause = [], "operators_needed", "more operators than can do it"
        for picks in product(*choices):
            needs: dict[Pool, float] = {}
            for pool, amount in (need for pick in picks for need in pick.needs.items()):
                needs[pool] = needs.get(pool, 0) + amount
            if short := next((pool for pool, amount in needs.items() if amount > pool.peak), None):
                field = "operators_needed" if short.is_person else "tool"
                cause = f"{needs[short]:g} of {quoted(short.name)}, and the shop has {short.peak:g}"
            else:
                paces = (pick.pace for pick in picks[: len(people)] if self.crew not in pick.needs or not people[1:])
                teams.append(Team(needs, max(paces, default=1)))
        if not teams:
            raise InputError(f"{place(field)}: this operation needs {cause}")
        return teams

    def _people(self, machine: int | None, asked: Asked, place: Place) -> Iterator[list[Team]]:
        """Those who are named come first, then those with the skill, then those who can run the machine."""
        here = set() if machine is None else self.called[machine]
        amount = asked.amount if asked.amount is not None else float(machine is not None)
        field = "operator" if self._groups(asked.operator) else "skill"
        groups = self._groups(asked.operator) or (self._groups(asked.skill) if asked.amount != 0 else [])
        if field == "skill" and self._able(here) and self.trades.isdisjoint(map(name_key, self._names(asked.skill))):
            groups = []
        for group in groups:
            yield self._named(group, here, amount if amount and not groups[1:] else 1, field, place)
        for group in self._groups(asked.helper):
            yield self._named(group, here, 1, "helper", place)
        if self.crew and (amount or groups):
            yield [Team({self.crew: max(amount, len(groups)) if groups[1:] or not amount else amount}, self.crew.pace)]
        if groups or not amount or not self.listed:
            return
        is_anybody = not self.has_skills and (
            asked.amount or self.assembly.mapping.formulas.keys().isdisjoint(("operator", "skill"))
        )
        if able := {pool: pool.pace for pool in self.listed} if is_anybody else self._able(here):
            yield _picks(able, amount, place("operators_needed") if amount > 1 else "")
        elif machine is not None and (self.goes_by_machine or asked.amount):
            self.unattended.add(machine)

    def _named(self, group: str, here: set[str], amount: float, field: str, place: Place) -> list[Team]:
        """A name is an operator's or a crew's, or a skill, or a word for anybody."""
        able: dict[Pool, float] = {}
        for name, count in map(self._counted, self._names(group)):
            self.wanted.add(key := name_key(name))
            amount = count or amount
            if key_of(name) in self.pools:
                pool = self.pools[key_of(name)]
                able[pool] = _pace(pool, here) or pool.pace
            elif key in self.trades:
                able |= self._able({key})
            elif key in PEOPLE.everything and self.listed:
                able |= self._able(here) or {pool: pool.pace for pool in self.listed}
            elif field == "skill" or key in PEOPLE.everything:
                raise InputError(f"{place(field)}: no list of operators has anybody for {quoted(name)}; add one")
            elif re.search(r"[:=] ?\d", name):
                raise InputError(f"{place(field)}: {quoted(name)} is no name; give each operator's time its own row")
            else:
                able[self._new(name, OPERATORS, place(field))] = 1
        return _picks(able, amount, place(field) if amount > 1 else "")

    def _tools(self, asked: Asked, place: Place) -> Iterator[list[Team]]:
        text = asked.tool if asked.copies != 0 else ""
        for group in dict.fromkeys(self._names(_ONE_OF.sub("\0", text) if key_of(text) not in self.pools else text)):
            names = map(self._counted, group.split("\0"))
            yield [
                Team(
                    {self.pools.get(key_of(name)) or self._new(name, TOOLS, place("tool")): count or asked.copies or 1}
                )
                for name, count in names
            ]

    def _able(self, skills: set[str]) -> dict[Pool, float]:
        return {pool: pace for pool in self.listed if (pace := _pace(pool, skills))}

    def _groups(self, text: str) -> list[str]:
        """Return the parts of a cell that are all needed, but for those that the shop's crew stands for."""
        groups = [text] if key_of(text) in self.pools or name_key(text) in self.trades else _ALL_OF.split(text)
        is_anybody = self.crew and not self.listed and name_key(text) in PEOPLE.everything | PEOPLE.persons
        return [] if is_anybody or key_of(text) == key_of(CREW) else list(filter(self._names, groups))

    def _names(self, text: str) -> list[str]:
        names = names_listed(text, self._known) if text else []
        return [name for name in names if name_key(name) not in PEOPLE.nobody or key_of(name) in self.pools]

    def _counted(self, name: str) -> tuple[str, int]:
        """Part `2 x Clamp` or `Clamp (2)`, if a list has such a thing. A name alone has a count of 0."""
        for match in filter(None, (pattern.fullmatch(name) for pattern in _COUNTED if key_of(name) not in self.pools)):
            if key_of(match["name"]) in self.pools or name_key(match["name"]) in self.trades:
                return match["name"], int(match["count"])
        return name, 0

    def _new(self, name: str, rule: str, place: str) -> Pool:
        meant = meant_by(name, [pool.name for pool in self.pools.values()][:200])
        is_listed = any(field.startswith(f"{rule}.") for field in self.assembly.mapping.formulas)
        if is_listed or meant:
            question = f"{quoted(name)} is in no list of {rule}, so there is one, at all times; "
            self.assembly.doubts.append(
                about_name(place, question + (f"is it not {quoted(meant)}?" if meant else "is that right?"), name)
            )
        return self.pools.setdefault(key_of(name), Pool(name, rule == OPERATORS))

    def doubts(self, machines: list[str]) -> Iterator[Doubt]:
        """Yield those about the machines that nobody can run, and the operators and skills that nothing asks for."""
        entries = self.assembly.mapping.entries(f"{OPERATORS}.{SKILLS}")
        place = entries[0].place if entries else self.assembly.mapping.source
        spare = sorted({skill for pool in self.listed for skill in pool.skills or ()} - self.wanted)
        if self.has_skills and self.wanted.isdisjoint(self.trades):
            yield Doubt(
                place,
                f"no machine or operation has any of the skills {listed([*map(quoted, spare)] or ['listed'])}",
            )
            return
        for name in (machines[at] for at in sorted(self.unattended) if machines):
            yield about_name(place, f"no operator can run {quoted(name)}, so it runs unattended; is that right?", name)
        for skill in spare[:200]:
            if meant := meant_by(skill, sorted(self.wanted)[:200]):
                yield Doubt(
                    place, f"no operation needs the skill {quoted(skill)}; is it {quoted(meant)}? Spell them alike"
                )
            else:
                self.assembly.notes.append(f"no operation needs the skill {quoted(skill)}")
        for pool in self.listed if self.has_skills else ():
            if not pool.skills and name_key(pool.name) not in self.wanted:
                yield about_name(place, f"{quoted(pool.name)} has no skill, and so no work; is that right?", pool.name)


def _pace(pool: Pool, skills: set[str]) -> float:
    """Return what a pool multiplies a duration by, or 0 if it has none of these skills. Its name is one of its own."""
    own = {name_key(pool.name): 1.0} | (pool.skills or {})
    return pool.pace * (min((own[skill] for skill in skills if skill in own), default=0) or own.get(ANY, 0))


def _picks(able: dict[Pool, float], amount: float, place: str) -> list[Team]:
    """Return the ways to take an amount from one pool, or in equal shares from several."""
    if amount <= 1 or len(able) == 1:
        return [Team({pool: amount}, pace) for pool, pace in able.items() if amount <= pool.peak]
    count, are_single = math.ceil(amount), all(pool.peak <= 1 for pool in able)
    if math.comb(len(able) if are_single else len(able) + count - 1, count) > MOST_TEAMS:
        raise InputError(f"{place}: {_TOO_MANY}")
    teams = map(Counter, (combinations if are_single else combinations_with_replacement)(able, count))
    return [
        Team({pool: n * amount / count for pool, n in team.items()}, max(map(able.__getitem__, team))) for team in teams
    ]
