"""The random choices of a layout, and the saving of its tables as files."""

import random
import re
from dataclasses import dataclass, field

from openpyxl import Workbook
from saving import save_text, save_workbook, side_by_side, stacked

PRODUCTS = [
    ["Shaft", "Flange", "Bushing", "End cap", "Hinge", "Pulley", "Spindle", "Washer"],
    ["P-101", "P-102", "P-205", "P-310", "P-311", "P-420", "P-7", "P-88"],
    ["1001", "1002", "1003", "1017", "1250", "3400", "3401", "7007"],
    ["Gehäuse", "Écrou", "Piñón", "Welle", "Вал", "Фланец", "Öse", "Tuerca"],
]
MACHINES = [
    ["Saw", "Mill", "Old mill", "Lathe", "Grinder", "Press"],
    ["M1", "M2", "M3", "M4", "M7", "M12"],
    ["North", "South", "West", "Leeds", "Graz", "Lyon"],
]
NAMES = {"product": PRODUCTS, "job": PRODUCTS, "machine": MACHINES}
REMARKS = {"Notes": [None, "ask Anna", "new drawing"], "Checked by": ["Anna", "Ben"], "Page": ["3", "14", "15"]}
DIALECTS = [(",", "plain"), (",", "plain"), ("\t", "plain"), (";", "comma"), (",", "grouped"), (";", "german")]
MEDIA = ["blocks", "folder", "sheets", "beside", "sheet"]


class Draw:
    """The source of all chance. A seed fixes the wording and the form; `later` gives other figures and more rows."""

    def __init__(self, layout, seed, later=False):
        self.seed, self.later = f"{layout} {seed}", later
        self.medium = MEDIA[(seed + len(layout)) % len(MEDIA)]  # By turns, and not all layouts begin with the same.
        self.rng = random.Random(f"{self.seed} {later}")
        self.named = set()
        self.numbers_as_names = True

    def style(self, topic):
        """A generator that depends on the seed and the topic alone."""
        return random.Random(f"{self.seed} {topic}")

    def pick(self, *choices):
        return self.style(choices).choice(choices)

    def maybe(self, topic):
        return self.style(topic).random() < 0.5

    def some(self, *choices):
        return [choice for choice in choices if self.maybe(choice)]

    def word(self, *spellings):
        """One of a heading's spellings, in one of several cases."""
        word = self.pick(*spellings)
        if re.search("[a-z][A-Z]", word):  # Its capitals divide its words.
            return word
        return self.style("case").choice([str, str, str.lower, str.upper])(word)

    def names(self, kind, grows=False):
        """Three or four names. Those that serve as headings must not grow, so that a later file has the same."""
        style = self.style(kind)
        pools = [pool for pool in NAMES[kind] if self.numbers_as_names or not pool[0].isdigit()]
        pool, count = style.choice(pools), style.randint(3, 4)
        names = style.sample(pool, count)
        if grows and self.later:
            names = self.rng.sample(pool, count + 2)
        self.named.update(names)
        return names

    def shuffled(self, things):
        return self.rng.sample(list(things), len(things))


@dataclass
class Table:
    """Rows under a line of headings, and what may be done to them with no change of meaning."""

    title: str
    rows: list
    titled: bool = False  # Its title says what it is, so a block must show it.
    ordered: bool = False  # The order of its rows counts.
    pinned: int = 0  # So many columns at the left stay where they are.
    remarks: bool = True  # It may get a further column that means nothing.


def fixed(title, rows, titled=False):
    return Table(title, rows, titled, ordered=True, pinned=max(map(len, rows)), remarks=False)


def matrix(title, rows, titled=False):
    return Table(title, rows, titled, pinned=1, remarks=False)


@dataclass
class Written:
    """A problem, its tables or its whole file, and the keywords that `read` needs for it."""

    problem: object
    content: list | str | Workbook
    options: dict = field(default_factory=dict)


def _muddled(table, draw):
    """Add a column, move the rows and columns, and spell the names otherwise."""
    width = max(map(len, table.rows))
    head, *body = ([*row, *[None] * (width - len(row))] for row in table.rows)
    style = draw.style(table.title)
    if table.remarks and style.random() < 0.5:
        # Where the headings are names or periods, a column of numbers would pass for one more.
        head.append(style.choice(["Notes", "Checked by"] if table.pinned else list(REMARKS)))
        for row in body:
            row.append(draw.rng.choice(REMARKS[head[-1]]))
    if not table.ordered:
        body = draw.shuffled(body)
    spell = style.choice([str, str, str, str.upper, " {} ".format])
    body = [[spell(cell) if cell in draw.named else cell for cell in row] for row in body]
    order = list(range(len(head)))
    if draw.later or style.random() < 0.5:
        order[table.pinned :] = draw.shuffled(order[table.pinned :])
    return [[row[at] for at in order] for row in [head, *body]]


def save(written, draw, path):
    """Save under this path, with the suffix of the seed's medium, and return the file or the folder."""
    if isinstance(written.content, str):
        path.with_suffix(".txt").write_text(written.content, encoding="utf-8")
        return path.with_suffix(".txt")
    if isinstance(written.content, Workbook):
        written.content.save(path.with_suffix(".xlsx"))
        return path.with_suffix(".xlsx")
    medium, (separator, spelling) = draw.medium, draw.pick(*DIALECTS)
    tables = {}
    for table in draw.style("tables").sample(written.content, len(written.content)):
        tables[table.title] = _muddled(table, draw)
        if table.titled and medium not in ("folder", "sheets"):
            tables[table.title].insert(0, [table.title])
    if medium == "folder":
        path.mkdir()
        for title, rows in tables.items():
            save_text(path / f"{title.replace('/', ' per ')}.csv", rows, separator, spelling=spelling)
        return path
    if medium == "sheets":
        return save_workbook(path.with_suffix(".xlsx"), tables)
    if medium == "sheet":
        return save_workbook(path.with_suffix(".xlsx"), {"Sheet1": stacked(tables)}, draw.pick(0, 2))
    rows = side_by_side(tables) if medium == "beside" else stacked(tables)
    return save_text(path.with_suffix(".csv"), rows, separator, spelling=spelling)


def lines(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)
