"""The parts of the archive that an xlsx or xlsb workbook is."""

import posixpath
from xml.etree import ElementTree
from zipfile import ZipFile

from .. import limits


def parsed(archive: ZipFile, name: str, file: str) -> ElementTree.Element:
    limits.PART_BYTES.check(archive.getinfo(name).file_size, f"{file}: the workbook's {name} unpacks to")
    return ElementTree.fromstring(archive.read(name))


def part_named(archive: ZipFile, name: str) -> bytes:
    """Return a part whatever the case of its name, or nothing if there is none."""
    found = _names(archive).get(name.casefold())
    return archive.read(found) if found else b""


def sheet_parts(archive: ZipFile, relations: str, links: list[str], file: str) -> list[str]:
    """Return the archive's name for the part that each link of the workbook leads to, or "" if it is missing."""
    limits.TABLES.check(len(links), f"{file}: the workbook has")
    targets = {link.get("Id"): link.get("Target", "") for link in parsed(archive, relations, file)}
    paths = (posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:] for link in links)
    names = _names(archive)
    parts = [names.get(path.casefold(), "") for path in paths]
    size = sum(archive.getinfo(part).file_size for part in parts if part)  # Many sheets may share one part.
    limits.UNPACKED_BYTES.check(size, f"{file}: it unpacks to")
    return parts


def _names(archive: ZipFile) -> dict[str, str]:
    return {name.casefold(): name for name in archive.namelist()}
