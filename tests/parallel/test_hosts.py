"""Several hosts, in network namespaces with a real sshd."""

import sys
from pathlib import Path

import pytest
from trials import QUICK, need, roomy, run

from deap_alloc import solve
from deap_alloc.errors import InputError
from deap_alloc.parallel.hosts import Host, read_hosts

TWO_HOSTS = Path(__file__).with_name("two-hosts.sh")

PRELUDE = f"""
import os, sys, psutil
sys.path.append({str(Path(__file__).parents[1])!r})
from trials import *
from deap_alloc import solve

witness, hosts = Witness(os.environ["LAB"]), os.environ["HOSTFILE"]
"""


@pytest.fixture(scope="module")
def beside_two_hosts():
    tools = "PATH=$PATH:/usr/sbin:/sbin; command -v sshd; ssh -V; command -v nsenter; ip link add type veth"
    need("unshare", "-rnmpf", "--mount-proc", "sh", "-ec", f"{tools}; unshare --map-user=1000 true")

    def run_script(script):
        done = run(TWO_HOSTS, sys.executable, "-c", PRELUDE + script)
        assert done.returncode == 0, done.stderr
        return done

    return run_script


def test_two_hosts_give_one_answer_though_one_is_cut_off(beside_two_hosts):
    """Workers in two other networks compute, and when one's ssh dies the other finishes with the same answer."""
    done = beside_two_hosts("""
networks = {os.readlink("/proc/self/ns/net")}

def progress(*_):
    if len(networks) < 3 and len(witness.workers()) == 2:
        networks.update(os.readlink(f"/proc/{worker.pid}/ns/net") for worker in witness.workers())
        next(child for child in psutil.Process().children() if "node2" in child.cmdline()).kill()

result = solve(roomy(witness), hostfile=hosts, progress=progress, **QUICK)
assert len(networks) == 3
assert answer(result) == answer(solve(roomy(witness), workers=1, **QUICK))
""")
    assert "host node2 was lost" in done.stderr


def test_no_orphan_on_any_host(beside_two_hosts):
    """The remote workers end when the run's process is killed."""
    beside_two_hosts("""
if not (pid := os.fork()):
    solve(roomy(Witness(witness.folder)), hostfile=hosts, **QUICK | {"generations": 10**6})
wait_until(lambda: len(witness.workers()) == 2)
workers = witness.workers()
os.kill(pid, 9)
wait_until(lambda: all(map(is_gone, workers)))
""")


@pytest.mark.parametrize(("name", "cause"), [("stranger", "Host key verification failed"), ("gone", "No route")])
def test_a_failing_host_is_named(beside_two_hosts, name, cause):
    """An unknown key is refused even where ssh's configuration would let it pass."""
    done = beside_two_hosts(f"""
from deap_alloc.cli import main
Path(hosts).write_text("{name} 1")
assert main(["solve", "--hostfile", hosts]) == 3
""")
    assert f"host {name}" in done.stderr and cause in done.stderr


def test_hostfile_as_people_write_it(tmp_path):
    """Comments, users and MPI's spelling are read; a host with no number gets `workers`."""
    (tmp_path / "hosts").write_text("# the rack\nnode1 8\n\nann@node2\tslots=4  # old\r\nlocalhost\n")
    assert read_hosts(tmp_path / "hosts", 3) == [Host("node1", 8), Host("ann@node2", 4), Host("localhost", 3)]


@pytest.mark.parametrize("line", ["localhost many", "localhost 0", "-V", "node[1-4]"])
def test_a_bad_line_is_named(tmp_path, line):
    """Nothing but a host's name reaches ssh."""
    (tmp_path / "hosts").write_text(f"localhost\n{line}\n")
    with pytest.raises(InputError, match="hosts, line 2"):
        read_hosts(tmp_path / "hosts", None)


def test_a_missing_hostfile_is_bad_input(tmp_path):
    """It is no failure of workers."""
    with pytest.raises(InputError, match="cannot read the hosts"):
        solve(roomy(), hostfile=tmp_path / "hosts", **QUICK)
