"""Commands through pcscd and pyscard, and in process, against a do-nothing card and vpicc."""

import json
import socket
import subprocess
import sys
from collections.abc import Iterator

from benchmarks import peers
from benchmarks.frame import Figure, medians, ratio
from vcard import Card

SELECT_MF = bytes.fromhex("00A4000C023F00")


def measure() -> Iterator[Figure]:
    command = ["vcard", "exec", "smcb", "--slots", "4", "--", sys.executable, "-m", "benchmarks.pcsc_client"]
    times = json.loads(subprocess.check_output([sys.executable, "-m", *command]))
    yield ratio("SELECT through pcscd / do-nothing card", times["select"], times["select nothing"], at_most=1.5)
    yield ratio("READ BINARY through pcscd / do-nothing card", times["read"], times["read nothing"], at_most=1.5)
    yield ratio("vpicc as shipped / do-nothing card", times["select shipped"], times["select nothing"], at_least=200)
    yield ratio("vpicc as shipped / vcard", times["select shipped"], times["select"])
    yield ratio("vpicc without its network stall / vcard", times["select unstalled"], times["select"])
    yield _in_process()


def _in_process() -> Figure:
    ours = Card.new("smcb").transmit
    with socket.create_server(("127.0.0.1", 0)) as stand_in:
        theirs = peers.vpicc(stand_in.getsockname()[1]).os.execute
    assert ours(SELECT_MF) == theirs(SELECT_MF) == b"\x90\x00"
    slow, fast = medians(lambda: theirs(SELECT_MF), lambda: ours(SELECT_MF), batch=200)
    return ratio("SELECT in process: vpicc's card / vcard", slow, fast, at_least=5)
