"""The words by which tables are understood. They are data, and stand in `words.ini`."""

from configparser import ConfigParser
from functools import cache
from importlib.resources import files
from types import SimpleNamespace


def word_lists(section: str) -> dict[str, list[str]]:
    """Return each line of a section as its words in order. An underscore joins the words of a phrase."""
    return {name: [word.replace("_", " ") for word in line.split()] for name, line in sections()[section].items()}


def words(section: str) -> SimpleNamespace:
    """Return a section with each line as a set: `"blocked" in words("status").out_of_force`."""
    return SimpleNamespace(**{name: frozenset(line) for name, line in word_lists(section).items()})


@cache
def sections() -> ConfigParser:
    parser = ConfigParser(interpolation=None, delimiters="=", comment_prefixes="#")
    parser.read_string(files(__package__).joinpath("words.ini").read_text("utf-8"))
    return parser
