"""Cuts a source into tables as the user's choices say: with their meanings of headings, and less what they ignore."""

from functools import partial

from deap_alloc.support.wording import listed

from ..cells import Cells, Sheet, Source, name_key
from ..cells.names import quoted
from ..tables.areas import area_named, names_of
from ..tables.blocks import Block
from ..tables.content import Tables
from ..tables.headings import FIGURE, IGNORED, Glossary, without_unit
from ..tables.vocabulary import AXES, MACHINE, PRODUCT
from .formula import Term, parse
from .request import Request

NAMES = {"product": PRODUCT, "job": PRODUCT, "machine": MACHINE, "step": "step", "period": "period"}  # in a heading


def opened(source: Source, request: Request) -> Tables:
    glossary, sheets, left_out = partial(_glossary, request, source.sheets), list(source.sheets), {}
    labels = {name_key(text) for sheet in sheets for row in range(min(len(sheet), 20)) for text in sheet.row(row)[:99]}
    for name in request.ignore:
        if len(sheets) > 1 and (whole := [sheet for sheet in sheets if name_key(name) in names_of(sheet)]):
            sheets = [sheet for sheet in sheets if sheet not in whole]
            left_out[name] = listed([f"sheet {quoted(sheet.title)}" for sheet in whole])
        elif name_key(name) not in labels and ("!" in name or ":" in name) and (area := area_named(name, sheets)):
            sheets = [sheet.without(area.cells) if sheet is area.sheet else sheet for sheet in sheets]
            left_out[name] = str(area)
    tables = Tables(source, [sheet for sheet in sheets if len(sheet)], glossary)
    if titled := [(name, block) for name in request.ignore for block in tables.blocks if _is_titled(block, name)]:
        kept = {sheet: sheet for sheet in tables.sheets}
        for name, block in titled:
            cells = Cells.of(block.sheet, range(block.top, block.end), block.columns).in_file()
            kept[cells.sheet], left_out[name] = kept[cells.sheet].without(cells), f"{block} ({quoted(name)})"
        tables = Tables(source, [sheet for sheet in kept.values() if len(sheet)], glossary)
    tables.left_out = left_out
    return tables


def readings_of(name: str) -> list[tuple[str, str]]:
    """Return the sheet, if any, and the heading that a name may mean."""
    home, mark, heading = name.partition("!")
    return [("", name), *[(home.strip("' "), heading)] * bool(mark and heading)]


def is_called(label: str, name: str) -> bool:
    return name_key(name) in (name_key(label), without_unit(label))


def _is_titled(block: Block, name: str) -> bool:
    homes = {"", *names_of(block.sheet)}
    return any(
        name_key(home) in homes and is_called(title, text) for home, text in readings_of(name) for title in block.titles
    )


def _glossary(request: Request, sheets: list[Sheet], sheet: Sheet) -> Glossary:
    meanings = [(name, IGNORED) for name in request.ignore]
    for field, text in request.use.items():
        formula, alone = parse(text), NAMES.get(field.removesuffix("s"), field if field in AXES else FIGURE)
        meanings += [(formula.name, alone)] if isinstance(formula, Term) else []
        meanings[:0] = [(term.name, FIGURE) for term in formula.terms]
    elsewhere = set().union(*map(names_of, sheets)) - names_of(sheet)
    return Glossary(
        {text: field for name, field in meanings for home, text in readings_of(name) if name_key(home) not in elsewhere}
    )
