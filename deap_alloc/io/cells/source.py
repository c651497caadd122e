"""A file or a folder, opened once and told apart by what it holds, whatever its name ends in."""

import os
import re
from functools import cached_property
from pathlib import Path

from deap_alloc.errors import InputError

from . import limits
from .delimited import delimited_sheet
from .encoding import decode
from .sheet import Sheet

_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password; save it as xlsx, with no password",
    b"%PDF": "a PDF; save the tables as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
}
_FENCED = re.compile(r"\A\s*```\w*(\n.*\n)```\s*\Z", re.DOTALL)
_JSON = re.compile(r'(?:\s*(?://|#|/\*).*\n)*\s*(?:\{\s*(?:["\'“}/]|\w+\s*:|\Z)|\[\s*(?:[\[{\]"]|-?[\d.]+\s*[,\]]|\Z))')


class Source:
    """`text` is None for a workbook or a folder. Every error's message starts with the file's name."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.text: str | None = None
        self.is_folder = os.path.isdir(self.name)
        self._data = b"" if self.is_folder else self._bytes()
        if not self.is_folder and not self._data.startswith(b"PK\x03\x04"):
            self.text, self._data = self._text(), b""

    @property
    def is_json(self) -> bool:
        return self.text is not None and bool(_JSON.match(self.text[:10_000].lstrip() or self.text.lstrip()))

    @cached_property
    def sheets(self) -> list[Sheet]:
        """The sheets that are not empty: of the workbook, of the text read as CSV, or of the folder's files."""
        if self.text is not None:
            sheets = [delimited_sheet(self.text, self.name)]
        elif self.is_folder:
            sheets = [sheet for file in self._files() for sheet in Source(file).sheets]
        else:
            from .workbook import workbook_sheets

            sheets = workbook_sheets(self._data, self.name)
        return [sheet for sheet in sheets if len(sheet)]

    def _bytes(self) -> bytes:
        try:
            with open(self.name, "rb") as file:
                limits.FILE_BYTES.check(os.fstat(file.fileno()).st_size, f"{self.name}: the file has")
                data = file.read(limits.FILE_BYTES.most + 1)  # A pipe states no size.
        except FileNotFoundError:
            raise InputError(f"{self.name}: no such file") from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}") from None
        limits.FILE_BYTES.check(len(data), f"{self.name}: the file has")
        return data

    def _text(self) -> str:
        for start, kind in _FOREIGN.items():
            if self._data.startswith(start):
                raise InputError(f"{self.name}: is {kind}")
        text = _FENCED.sub(r"\1", decode(self._data, self.name))
        if not text or text.isspace():
            raise InputError(f"{self.name}: the file is empty")
        if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
            raise InputError(f"{self.name}: is a web page or XML; open it in a spreadsheet program and save it as xlsx")
        return text

    def _files(self) -> list[Path]:
        try:
            files = [file for file in sorted(Path(self.name).iterdir()) if not file.name.startswith((".", "~$"))]
            sizes = {file: file.stat().st_size for file in files if _is_table(file)}
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}") from None
        if not sizes:
            raise InputError(f"{self.name}: the folder holds no CSV, TSV or xlsx file")
        limits.TABLES.check(len(sizes), f"{self.name}: the folder has")
        limits.FILE_BYTES.check(sum(sizes.values()), f"{self.name}: the folder's tables have")
        return [file for file, size in sizes.items() if size or file.suffix != ".txt"]


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in _TABLE_SUFFIXES and file.is_file()
