"""All that we know of SCOOP 0.7.2.0: its broker, its workers, and the messages by which we give them tasks.

Its launcher is not used. That would start the user's program again, listen on every interface,
turn off ssh's host-key checks, and exit 0 on failure.
"""

import logging
import pickle
import secrets
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import scoop
import zmq
from scoop import _control, _types, futures
from scoop._comm import scoopzmq
from scoop.broker.brokerzmq import Broker
from scoop.broker.structs import BrokerInfo

LOOPBACK = "127.0.0.1"
ORIGIN = b"origin"  # Our name at the broker.
WITHDRAW = b"withdraw"  # A message of our own: SCOOP cannot take a task back from its broker.
NEVER = 10**9  # seconds


def is_launched_map(given: object) -> bool:
    """Tell whether a map is SCOOP's own, under its launcher. Warn if it is SCOOP's without."""
    if given is futures.map and not scoop.IS_RUNNING:
        logging.getLogger(__package__).warning(
            "SCOOP's futures.map runs serially unless the script is started by `python -m scoop`. "
            "Start it so, or call solve(scoop=True)."
        )
    return given is futures.map and scoop.IS_RUNNING


def run_broker(announce: Callable[[int], None]) -> None:
    """Be the broker, on a loopback port that `announce` is told."""
    broker = Broker(f"tcp://{LOOPBACK}:*", f"tcp://{LOOPBACK}:*")
    broker.task_socket.setsockopt(zmq.ROUTER_MANDATORY, 0)  # Or a task for a dead worker would end the broker.
    receive = broker.task_socket.recv_multipart

    def receive_and_withdraw() -> list[bytes]:
        message = receive()
        if message[1] == WITHDRAW:  # The broker passes over a kind that it does not know.
            names = set(message[2:])
            for name in names.intersection(name for name, _ in broker.unassigned_tasks):
                broker.task_socket.send_multipart([ORIGIN, WITHDRAW, name])
            broker.unassigned_tasks = deque(task for task in broker.unassigned_tasks if task[0] not in names)
        return message

    vars(broker.task_socket)["recv_multipart"] = receive_and_withdraw
    announce(broker.getPorts()[0])
    broker.run()


class _Communicator(scoopzmq.ZMQCommunicator):
    """A worker's link. It listens on no port, and so its results go back through the broker."""

    address: str

    def createZMQSocket(self, kind: int) -> zmq.Socket:
        socket = super().createZMQSocket(kind)
        vars(socket)["bind"] = lambda address: None
        return socket

    def addPeer(self, peer: bytes) -> None:
        pass

    def _addBroker(self, broker: BrokerInfo) -> None:
        scoop.worker = secrets.token_hex(8).encode()  # The stock name is the port, which now may not be unique.
        self.socket.setsockopt(zmq.IDENTITY, scoop.worker)
        self.socket.connect(self.address)
        self.broker_set.add(broker)


_perform: Callable[[bytes], bytes]  # What this process does with a task, if it is a worker.


def run_worker(address: str, perform: Callable[[bytes], bytes], announce: Callable[[], None]) -> None:
    """Be a worker of the broker at a ZeroMQ address. `announce` is called once the broker has answered."""
    global _perform
    _perform, _Communicator.address, _types.Communicator = perform, address, _Communicator
    scoop.IS_RUNNING, scoop.IS_ORIGIN, scoop.SIZE, scoop.MAIN_MODULE = True, False, 2, __file__
    scoop.BROKER = BrokerInfo(LOOPBACK, 1, 1, LOOPBACK)
    scoop.TIME_BETWEEN_STATUS_REPORTS = NEVER  # Their thread races with the main one for the socket.
    _control.execQueue = _types.FutureQueue()
    announce()
    futures._startup(None)


def _task(message: bytes) -> bytes:
    return _perform(message)


def _future(number: int, message: bytes) -> _types.Future:
    future = _types.Future((ORIGIN, -1), _task, message)
    del _control.futureDict[future.id]
    future.id = (ORIGIN, number)
    return future


def _name(number: int) -> bytes:
    return pickle.dumps((ORIGIN, number), pickle.HIGHEST_PROTOCOL)


class _Order:
    """Unpickles, on a worker, as a SCOOP future. Making one here would take SCOOP's global state."""

    def __init__(self, number: int, message: bytes) -> None:
        self.arguments = number, message

    def __reduce__(self) -> tuple:
        return _future, self.arguments


class Origin:
    """Submits numbered tasks to a local broker, and takes none itself: it stays free to watch and to stop."""

    def __init__(self, port: int) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.DEALER)
        self._socket.setsockopt(zmq.IDENTITY, ORIGIN)
        self._socket.setsockopt(zmq.SNDHWM, 0)
        self._socket.setsockopt(zmq.RCVHWM, 0)
        self._socket.connect(f"tcp://{LOOPBACK}:{port}")

    def submit(self, number: int, message: bytes) -> None:
        self._socket.send_multipart([scoopzmq.TASK, _name(number), pickle.dumps(_Order(number, message))])

    def withdraw(self, numbers: list[int]) -> None:
        """Take back those of these tasks that no worker has yet. The answer of each is None."""
        self._socket.send_multipart([WITHDRAW, *map(_name, numbers)])

    def receive(self, seconds: float) -> tuple[int, bytes | None] | None:
        """Return a task's number and its answer, or None if none comes in time."""
        if not self._socket.poll(int(1000 * seconds)):
            return None
        kind, body, *_ = self._socket.recv_multipart()
        if kind == WITHDRAW:
            return pickle.loads(body)[1], None
        future = pickle.loads(body)
        if future.exceptionValue is not None:
            raise future.exceptionValue
        return future.id[1], future.resultValue

    def close(self) -> None:
        with suppress(zmq.ZMQError):
            self._context.destroy(linger=0)
