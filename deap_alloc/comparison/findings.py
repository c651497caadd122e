"""What a comparison finds, as JSON holds it."""

import math
from typing import Any

from deap_alloc.core.problem import Details
from deap_alloc.output.side import Side
from deap_alloc.support.wording import counted, listed

DIGITS = 12  # of an objective that are more than the noise of its sum
LISTS = ("changes", "unmatched", "shifted")
UNCOUNTED = {"new": "unmatched", "gone": "unmatched", "time": "shifted"}  # the list for each such `change`


class Row(dict[str, Any]):
    """A dictionary whose keys read as attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no {name!r} among {', '.join(self)}")
        return self[name]


class Comparison(Row):
    """Plans side by side: `plans`, `changes`, `unmatched`, `shifted` and `notes`, as keys and as attributes."""

    def to_dict(self) -> Details:
        """Return the object that `--json` prints."""
        return {key: list(map(dict, self[key])) for key in ("plans", *LISTS)} | {"notes": list(self.notes)}


def findings(sides: list[Side]) -> Comparison:
    first, found = sides[0], Comparison({key: [] for key in ("plans", *LISTS, "notes")})
    for side in sides:
        plan = Row({key: getattr(side, key) for key in ("name", "status", "measure", "objective", "bound", "gap")})
        plan |= dict.fromkeys(("difference", "comparable", *LISTS))
        plan |= {key: side.groups.get(key) for key in side.GROUPS} | {"bottlenecks": side.bottlenecks}
        found.plans.append(plan)
        if side.objective is None:
            found.notes.append(f"{side.name} has no plan: its status is {side.status}.")
            continue
        found.notes.extend(side.remarks())
        if side.doubts:
            found.notes.append(f"The file of {side.name} was read with {counted(side.doubts, 'open doubt')}.")
        if price := _price(side):
            plain = side.objective + price if side.measure == "profit" else side.objective - price
            found.notes.append(
                f"The objective of {side.name} includes {side.worded(price)} as the price of its changes; "
                f"without that it is {side.worded(plain)}."
            )
        if first.objective is None:
            continue
        if contrasts := side.contrasts(first):
            found.notes.append(
                f"The objectives are not comparable: against {first.name}, {side.name} has {listed(contrasts)}."
            )
        plan["comparable"] = not contrasts and (side is first or not (price or _price(first)))
        if not Side.contrasts(side, first):
            plan["difference"] = difference(side.objective, first.objective)
        if (rows := side.differences(first)) is not None:
            plan |= dict.fromkeys(LISTS, 0)
            for row in rows:
                key = UNCOUNTED.get(row["change"], "changes")
                found[key].append(Row(plan=side.name, **row))
                plan[key] += 1
    if first.objective is None and len(sides) > 1:
        found.notes.append("Differences are from the first plan, so put one that has a plan first.")
    return found


def difference(new: float, old: float) -> float:
    """Return it to the digits that both have."""
    return round(new - old, DIGITS - math.ceil(math.log10(max(abs(new), abs(old))))) + 0.0 if new != old else 0.0


def _price(side: Side) -> float:
    """Return what its objective includes for the changes from its own starting plan."""
    return side.groups.get("costs", {}).get("changes") or 0.0
