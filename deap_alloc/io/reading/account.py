"""What was understood of a file, in the words that every output shows."""

from dataclasses import dataclass, field

from deap_alloc.core.descriptions import Description
from deap_alloc.core.problem import Details
from deap_alloc.support.wording import counted, listed

from ..cells.names import quoted
from ..mapping import Doubt, Mapping

MOST_SHOWN = 20  # of the things ignored, and of the doubts


@dataclass
class Account:
    form: str  # such as "a long table"
    used: dict[str, dict[str, str]] = field(default_factory=dict)  # by field: its "formula" and its "source"
    assumed: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # of "money", "time" and "quantity", where the file says
    doubts: list[Doubt] = field(default_factory=list)  # that are open
    mapping: Mapping | None = None  # if the file holds tables
    descriptions: list[Description] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)  # the columns among those that the model does not use

    def keys(self, name: str, contents: str) -> Details:
        """Return a result's `reading`."""
        once = {key: list(dict.fromkeys(getattr(self, key))) for key in ("assumed", "ignored", "shown")}
        return {
            "summary": f"Read {name} ({self.form}): {contents}.",
            "used": self.used,
            **once,
            "doubts": [doubt.to_dict() for doubt in self.doubts],
            "units": self.units,
            "mapping": self.mapping.to_dict() if self.mapping else {},
        }


def told(reading: Details) -> list[str]:
    """Return a result's `reading` as lines of text."""
    lines, width = [reading["summary"]], max(map(len, reading["used"]), default=0)
    for name, use in reading["used"].items():
        source = "" if use["source"] in use["formula"] else f"  ({use['source']})"
        lines.append(f"  {name:{width}} = {use['formula']}{source}")
    lines += [f"Assumed: {_sentence(text)}" for text in reading["assumed"]]
    shown = reading.get("shown", [])  # An old pickle has none.
    if ignored := [each for each in reading["ignored"] if each not in shown]:
        lines.append(f"Ignored: {listed(ignored, MOST_SHOWN)}.")
    if shown:
        lines.append(f"Only shown in the lists: {listed(shown, MOST_SHOWN)}.")
    return lines + [f"In doubt: {asked(doubt)}" for doubt in reading["doubts"][:MOST_SHOWN]]


def asked(doubt: Details) -> str:
    return f"{doubt['place']}: {_sentence(doubt['question'])}"


def qualified(verdict: str, reading: Details | None) -> str:
    """Return a verdict with the doubts over which it is given."""
    if not (reading and reading["doubts"]):
        return verdict
    headings = list(dict.fromkeys(quoted(doubt["heading"]) for doubt in reading["doubts"] if doubt["heading"]))
    about = f" about {listed(headings, 4)}" if headings else ""
    return f"{verdict.rstrip('.')}, with {counted(len(reading['doubts']), 'open doubt')}{about}"


def _sentence(text: str) -> str:
    return text if text.endswith("?") else f"{text}."
