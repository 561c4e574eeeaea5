"""Commands through pcscd and pyscard, and in process, against a do-nothing card and vpicc."""

import contextlib
import json
import socket
import statistics
import subprocess
import sys
from collections.abc import Iterator
from subprocess import PIPE

from benchmarks import peers
from benchmarks.frame import Figure, medians, ratio
from vcard import Card
from vcard.slots.steering.client import request

SELECT_MF = bytes.fromhex("00A4000C023F00")
READ_EF_GDO = bytes.fromhex("00B0820000")
Client = subprocess.Popen[str]


def measure() -> Iterator[Figure]:
    with contextlib.ExitStack() as stack:
        native, vpcd = _client(stack, "native"), _client(stack, "vpcd", "nothing", "vpicc-unstalled", "vpicc")
        for name, apdu in {"SELECT": SELECT_MF, "READ BINARY": READ_EF_GDO}.items():
            ours, ours_behind_vpcd, nothing = _medians(apdu, (native, 0), (vpcd, 0), (vpcd, 1))
            yield ratio(f"{name}, native driver / do-nothing card behind vpcd", ours, nothing, at_most=1.2)
            yield ratio(f"{name} through vpcd / do-nothing card", ours_behind_vpcd, nothing, at_most=1.5)
        ours, nothing, unstalled = _medians(SELECT_MF, (native, 0), (vpcd, 1), (vpcd, 2))
        (shipped,) = _medians(SELECT_MF, (vpcd, 3), rounds=1)
        yield ratio("vpicc as shipped / do-nothing card", shipped, nothing, at_least=200)
        yield ratio("vpicc without its network stall / vcard", unstalled, ours)
    yield _in_process()


def _client(stack: contextlib.ExitStack, driver: str, *others: str) -> Client:
    """A client of a pcscd with our card in the first slot, and these peers in the others."""
    command = ["exec", "smcb", "--slots", "4", "--driver", driver, "--", sys.executable, "-m", "benchmarks.pcsc_client"]
    client = stack.enter_context(
        subprocess.Popen([sys.executable, "-m", "vcard", *command], stdin=PIPE, stdout=PIPE, text=True, bufsize=1)
    )
    _medians(SELECT_MF, (client, 0), rounds=1)  # It is ready.
    for kind, slot in zip(others, request(str(client.pid), "status")["slots"][1:], strict=False):
        peer = stack.enter_context(subprocess.Popen([sys.executable, "-m", peers.__name__, kind, str(slot["port"])]))
        stack.callback(peer.terminate)
    return client


def _medians(apdu: bytes, *readers: tuple[Client, int], rounds: int = 100) -> list[float]:
    samples: list[list[float]] = [[] for _ in readers]
    for _ in range(rounds):
        for (client, reader), timings in zip(readers, samples, strict=True):
            assert client.stdin and client.stdout
            client.stdin.write(f"{reader} {apdu.hex()} 50\n")
            timings += json.loads(client.stdout.readline())
    return [statistics.median(timings) for timings in samples]


def _in_process() -> Figure:
    ours = Card.new("smcb").transmit
    with socket.create_server(("127.0.0.1", 0)) as stand_in:
        theirs = peers.vpicc(stand_in.getsockname()[1]).os.execute
    assert ours(SELECT_MF) == theirs(SELECT_MF) == b"\x90\x00"
    slow, fast = medians(lambda: theirs(SELECT_MF), lambda: ours(SELECT_MF), batch=200)
    return ratio("SELECT in process: vpicc's card / vcard", slow, fast, at_least=8)
