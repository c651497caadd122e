"""Puts a heading into plain English words, from the languages in `words.ini`."""

import re
import unicodedata
from functools import cache, lru_cache

from ..cells import name_key
from ..words import sections
from .vocabulary import IDEAS

_TWO_WORDS = re.compile(
    r"\b(set|change|over|start|back|stock|work|on) (ups?|overs?|(?<=over )time|orders?|outs?|cent[er]+s?|hand)\b"
)
_WORD = re.compile(r"[\u4e00-\u9fff]+|[^\W\d_\u4e00-\u9fff]+")
_LONGEST = 30  # letters in a word that is looked into


@lru_cache(maxsize=100_000)
def plain(text: str) -> str:
    """Return text in English and in lower case, with the words of `setupCost` apart and those of `set-up` joined."""
    spaced = name_key(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})|[_-]", " ", text))
    spaced = _phrases().sub(lambda phrase: _dictionary()[phrase[0].replace(" ", "_")], spaced)
    return " ".join(_TWO_WORDS.sub(r"\1\2", _WORD.sub(_translated, spaced)).split())


def _translated(word: re.Match[str]) -> str:
    if word[0] in IDEAS or len(word[0]) > _LONGEST:
        return word[0]
    if "\u4e00" <= word[0][0] <= "\u9fff":
        return _chinese().sub(lambda part: f" {_dictionary()[part[0]]} ", word[0])
    english = _english(_folded(word[0])) or word[0]
    return word[0] if english == "per" and word.end() == len(word.string) else english  # `Line Pro` is a name.


def _english(word: str, parts: int = 3) -> str | None:
    """Look a word up whole, by its stem, or as several that are written as one."""
    known = _dictionary()
    stems = (f"{word[:end]}*" for end in range(len(word), 3, -1))
    if word in known:
        return known[word]
    for cut in range(len(word) - 2, 2, -1) if parts > 1 else ():
        head, tail = word[:cut], word[cut:]
        if (head in known and (cut > 3 or known[head] != "of") and (len(tail) > 3 or tail in ("id", "nr"))) and (
            rest := _english(tail, parts - 1)
        ):
            return f"{known[head]} {rest}"
    return next((known[stem] for stem in stems if stem in known), None)


def _folded(word: str) -> str:
    bare = "".join(letter for letter in unicodedata.normalize("NFD", word) if not unicodedata.combining(letter))
    return bare.casefold()


@cache
def _dictionary() -> dict[str, str]:
    languages = (language for name, language in sections().items() if name.startswith("from "))
    known = {word: word for word in IDEAS if len(word) > 3 or word in ("id", "nr", "job")}
    for english, words in (entry for language in languages for entry in language.items()):
        for word in words.split():
            spelt_out = word.translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"}))
            known |= dict.fromkeys({_folded(word), _folded(spelt_out), _folded(word).rstrip("*")} - {*known}, english)
    return known


@cache
def _phrases() -> re.Pattern[str]:
    return re.compile("|".join(rf"\b{word.replace('_', ' ')}\b" for word in _dictionary() if "_" in word))


@cache
def _chinese() -> re.Pattern[str]:
    return re.compile("|".join(sorted((word for word in _dictionary() if word >= "\u4e00"), key=len, reverse=True)))
