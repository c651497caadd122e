"""The hosts of a cluster: the file that lists them, and the command that starts a process on each."""

import os
import re
import secrets
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from deap_alloc.errors import InputError

HERE = "localhost"

SSH_OPTIONS = (
    "StrictHostKeyChecking=yes",  # A host must be known already.
    "BatchMode=yes",  # Nobody is there to type a password.
    "ConnectTimeout=10",
    "ServerAliveInterval=3",  # A host that falls silent is given up after four of these.
    "ServerAliveCountMax=3",
    "ExitOnForwardFailure=yes",
    "ControlPath=none",  # A shared connection would outlive us, and so would the workers.
)


class Host(NamedTuple):
    name: str = HERE
    workers: int | None = None  # None for one a core

    def launch(self, port: int) -> tuple[list[str], str]:
        """Return the command that starts this host's supervisor, and the address of the broker as seen from there.

        Another host reaches the broker's loopback port through ssh, by a socket file that only our user may open.
        """
        if self.name in (HERE, "127.0.0.1"):
            return python("run_supervisor"), f"tcp://127.0.0.1:{port}"
        tunnel = f"/tmp/deap-alloc-{secrets.token_hex(8)}"
        remote = f"cd {shlex.quote(os.getcwd())} 2>/dev/null; exec {shlex.join(python('run_supervisor'))}"
        options = [f"-o{option}" for option in SSH_OPTIONS]
        return ["ssh", "-Tax", *options, "-R", f"{tunnel}:127.0.0.1:{port}", self.name, remote], f"ipc://{tunnel}"


def python(function: str) -> list[str]:
    """Return the command that calls a function of `processes` in a new Python, which imports as this one does."""
    path = [*map(os.path.abspath, sys.path), str(Path(__file__).parents[2])]
    code = f"import sys; sys.path[:] = {path!a}; from {__package__}.processes import {function}; {function}()"
    return [sys.executable, "-c", code, "scoop"]  # The last word is for `ps` to show.


def read_hosts(path: str | os.PathLike[str], workers: int | None) -> list[Host]:
    """Read lines of a host's name and, unless `workers` is to stand for it, its number of workers."""
    try:
        lines = Path(path).read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot read the hosts: {getattr(error, 'strerror', error)}") from None
    hosts = []
    for number, line in enumerate(lines, 1):
        if entry := line.partition("#")[0].strip():
            match = re.fullmatch(r"([\w:][\w.:@%-]*)(?:\s+(?:slots=)?0*([1-9]\d{0,3}))?", entry)
            if not match:
                raise InputError(
                    f"{path}, line {number}: expected a host and a number of workers, as in 'node1 8', not {entry!r}"
                )
            hosts.append(Host(match[1], int(match[2]) if match[2] else workers))
    if not hosts:
        raise InputError(f"{path}: it names no host")
    return hosts
