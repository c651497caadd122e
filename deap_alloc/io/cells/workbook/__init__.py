"""The sheets of a workbook: xlsx, xlsm, xlsb, xls or ods.

python-calamine reads the values. It takes an error, or a formula that was never calculated, for an empty cell, and it
sets memory aside for a sheet's whole extent. So each format is surveyed first, by a module of its own.
"""

import io
import zipfile

import numpy as np

from deap_alloc.errors import InputError
from deap_alloc.support.wording import counted

from .. import limits
from ..sheet import Sheet, address
from ..values import coded
from . import binary, ods, xlsx
from .survey import Survey

ZIP, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how the files begin


def workbook_sheets(data: bytes, file: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        surveys = binary.xls(data, file) if data.startswith(COMPOUND) else _archive(data, file)
        limits.TABLES.check(len(surveys), f"{file}: the workbook has")
        for survey in surveys:
            far = f"{file}: a sheet reaches to cell {address(*survey.extent)}, which makes"
            limits.CELLS.check(survey.extent[0] * survey.extent[1], far)
        book, sheets, area = CalamineWorkbook.from_filelike(io.BytesIO(data)), [], 0
        for at, (about, survey) in enumerate(zip(book.sheets_metadata, surveys, strict=True)):
            if about.typ == SheetTypeEnum.WorkSheet:
                page = book.get_sheet_by_index(at)
                shape = np.add(page.end, 1) if page.end else np.zeros(2, int)
                limits.WORKBOOK_CELLS.check(area := area + np.maximum(shape, survey.extent).prod(), f"{file}: it has")
                values, codes = coded(page.iter_rows() if page.end else [])
                codes = np.pad(codes, [(missing, 0) for missing in shape - codes.shape])  # It may not start at A1.
                survey.merged += [(*first, *last) for first, last in page.merged_cell_ranges or ()]
                codes = survey.mended(values, codes)
                copies = survey.fill_merged(values, codes)
                sheet = Sheet.dense(file, about.name, values, codes)
                sheet.copies, sheet.epoch = copies, survey.epoch
                sheet.hidden, sheet.workings = about.visible != SheetVisibleEnum.Visible, survey.workings
                if count := len(set(survey.hidden_rows).intersection(sheet.row_numbers.tolist())):
                    sheet.remarks.append(f"{sheet.place()}: {counted(count, 'hidden row')} read like any other")
                sheets.append(sheet)
        return sheets
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can fail in any way, and a panic in Rust is no Exception.
        raise InputError(f"{file}: the workbook is damaged or cut short ({error!s:.100}); save it again") from None


def _archive(data: bytes, file: str) -> list[Survey]:
    """The stated sizes can be trusted: zipfile unpacks no more than they say."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), f"{file}: it unpacks to")
        formats = {"xl/workbook.xml": xlsx.surveys, "xl/workbook.bin": binary.xlsb, "content.xml": ods.surveys}
        for name in formats.keys() & set(archive.namelist()):
            return formats[name](archive, file)
    raise InputError(f"{file}: is an archive with no workbook; unpack it, or save the tables as xlsx or CSV")
