"""Runs under `vcard exec`, and times the commands that it is asked for: a line `READER APDU COUNT` gets the seconds.

One process can reach only one pcscd, so two of these take turns to compare two drivers.
"""

import functools
import json
import sys
import time
from typing import Any

from smartcard.CardRequest import CardRequest
from smartcard.System import readers


@functools.cache
def connection_to(index: int) -> Any:
    reader = readers()[index]
    CardRequest(readers=[reader], timeout=30).waitforcard()
    connection = reader.createConnection()
    connection.connect()
    return connection


def timed(connection: Any, apdu: list[int]) -> float:
    start = time.perf_counter()
    answer = connection.transmit(apdu)
    seconds = time.perf_counter() - start
    assert answer[1:] == (0x90, 0x00), answer
    return seconds


if __name__ == "__main__":
    for line in sys.stdin:
        reader, apdu, count = line.split()
        times = [timed(connection_to(int(reader)), list(bytes.fromhex(apdu))) for _ in range(int(count))]
        print(json.dumps(times), flush=True)
