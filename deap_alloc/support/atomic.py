"""Writes a file whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def write(path: Path, content: bytes) -> None:
    """Replace a file, or what it links to. On any failure the old one stays as it was."""
    target = Path(os.path.realpath(path))
    if _is_device(target):
        target.write_bytes(content)
        return
    with _temporary(target, content) as temporary:
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def rehearse(path: Path, size: int = 1) -> None:
    """Raise the `OSError` that writing this many bytes would, and change nothing."""
    target = Path(os.path.realpath(path))
    if not _is_device(target):
        with _temporary(target, bytes(size)):
            pass


def _is_device(target: Path) -> bool:
    return target.exists() and not target.is_file() and not target.is_dir()


@contextmanager
def _temporary(target: Path, content: bytes) -> Iterator[Path]:
    """Yield a file that is safely on the target's disk, and remove it if it is still there afterwards."""
    if target.exists():
        target.open("r+b").close()  # A rename would pass over a folder's or a read-only file's refusal.
    elif not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {target.parent}")
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")
    file = temporary.open("xb")
    try:
        with file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)
