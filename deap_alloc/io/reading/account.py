"""What was understood of a file, in the words that every output shows."""

from dataclasses import dataclass, field

from deap_alloc.core.problem import Details
from deap_alloc.support.wording import listed

from ..mapping import Doubt

MOST_SHOWN = 20  # of the things ignored


@dataclass
class Account:
    form: str  # such as "a long table"
    used: dict[str, dict[str, str]] = field(default_factory=dict)  # by field: its "formula" and its "source"
    assumed: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # of "money", "time" and "quantity", where the file says
    doubts: list[Doubt] = field(default_factory=list)  # that are open

    def keys(self, name: str, contents: str) -> Details:
        """Return a result's `reading`."""
        once = {key: list(dict.fromkeys(getattr(self, key))) for key in ("assumed", "ignored")}
        return {"summary": f"Read {name} ({self.form}): {contents}.", "used": self.used, **once, "units": self.units}


def told(reading: Details) -> list[str]:
    """Return a result's `reading` as lines of text."""
    width = max(map(len, reading["used"]), default=0)
    used = [f"  {name:{width}} = {use['formula']}" + f"  ({use['source']})" * (use["source"] not in use["formula"])
            for name, use in reading["used"].items()]  # fmt: skip
    ignored = [f"Ignored: {listed(reading['ignored'], MOST_SHOWN)}."] if reading["ignored"] else []
    return [
        reading["summary"],
        *used,
        *(f"Assumed: {text}{'.' * (text[-1] != '?')}" for text in reading["assumed"]),
        *ignored,
    ]
