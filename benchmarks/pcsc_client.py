"""Runs under `vcard exec smcb --slots 4`: fills the other slots with peers, and prints round-trip times as JSON."""

import functools
import json
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from smartcard.CardRequest import CardRequest
from smartcard.System import readers

from benchmarks.frame import medians
from vcard.slots.steering import SOCKET_VARIABLE
from vcard.slots.steering.client import request

PEERS = ("nothing", "vpicc-unstalled", "vpicc")
SELECT_MF = "00A4000C023F00"
READ_EF_GDO = "00B0820000"


def sender(reader: Any, apdu: str) -> Callable[[], object]:
    CardRequest(readers=[reader], timeout=30).waitforcard()
    connection = reader.createConnection()
    connection.connect()
    send = functools.partial(connection.transmit, list(bytes.fromhex(apdu)))
    assert send()[1:] == (0x90, 0x00), f"{reader} refuses {apdu}"
    return send


def main() -> None:
    slots = request(os.environ[SOCKET_VARIABLE], "status")["slots"]
    peers = [
        subprocess.Popen([sys.executable, "-m", "benchmarks.peers", kind, str(slot["port"])])
        for kind, slot in zip(PEERS, slots[1:], strict=True)
    ]
    try:
        ours, nothing, unstalled, shipped = readers()
        senders = {
            "select": sender(ours, SELECT_MF),
            "select nothing": sender(nothing, SELECT_MF),
            "select unstalled": sender(unstalled, SELECT_MF),
            "read": sender(ours, READ_EF_GDO),
            "read nothing": sender(nothing, READ_EF_GDO),
        }
        times = dict(zip(senders, medians(*senders.values(), rounds=100, batch=50), strict=True))
        (times["select shipped"],) = medians(sender(shipped, SELECT_MF), rounds=1, batch=30)
        print(json.dumps(times))
    finally:
        for peer in peers:
            peer.terminate()
            peer.wait()


if __name__ == "__main__":
    main()
