"""Surveys an OpenDocument spreadsheet, in which a row or a cell may stand for any number of like ones."""

import re
from itertools import product
from zipfile import ZipFile

from .. import limits
from .survey import NO_VALUE, Survey, error_cell

_CELL = re.compile(rb"<table:(?:covered-)?table-cell\b")
_NOTABLE = re.compile(rb'-repeated=|-spanned=|formula=|"error"')


def surveys(archive: ZipFile, file: str) -> list[Survey]:
    return [_survey(table, file) for table in re.split(rb"<table:table\s", archive.read("content.xml"))[1:]]


def _survey(table: bytes, file: str) -> Survey:
    survey, top = Survey(), 1
    for row in re.split(rb"<table:table-row(?=[\s/>])", table)[1:]:
        head, *cells = _CELL.split(row)
        rows, left = range(top, top + _count(head, b"rows-repeated")), 1
        top = rows.stop
        if not _NOTABLE.search(row):
            survey.reach(rows[-1], len(cells))
            cells = []
        for cell in cells:
            tag = cell.partition(b">")[0]
            columns = range(left, left := left + _count(tag, b"columns-repeated"))
            if b"value-type=" in tag or b"formula=" in tag:
                survey.reach(rows[-1], columns[-1])
                limits.CELLS.check(survey.extent[0] * survey.extent[1], f"{file}: a sheet has")
            if b'value-type="error"' in tag:
                text = re.search(rb"<text:p>([^<]+)", cell)
                survey.unusable |= dict.fromkeys(product(rows, columns), error_cell(text[1].decode() if text else "#"))
            elif b"formula=" in tag and b"value-type=" not in tag and b"<text:p" not in cell:
                survey.unusable |= dict.fromkeys(product(rows, columns), NO_VALUE)
            if b"-spanned=" in tag:
                last = rows[0] + _count(tag, b"rows-spanned") - 2, columns[0] + _count(tag, b"columns-spanned") - 2
                survey.merged.append((rows[0] - 1, columns[0] - 1, *last))
        if re.search(rb'visibility="(collapse|filter)', head) and rows[-1] <= survey.extent[0]:
            survey.hidden_rows += rows
    return survey


def _count(tag: bytes, name: bytes) -> int:
    found = name in tag and re.search(rb"number-%s\s*=\s*[\"'](\d+)" % name, tag)
    return max(1, int(found[1])) if found else 1
