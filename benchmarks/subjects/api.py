"""Whole tests over HTTP: reset, insert, read through pyscard, fetch the exchanges."""

import http.client
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.frame import Figure, medians, ratio
from benchmarks.processes import VCARD
from benchmarks.subjects.plugin import CLOCK, seconds_a_test
from vcard import Card

TESTS = 10_000
REVOKED_CARDS = 400


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        Card.new("egk").save(folder / "egk.json")
        (folder / "conftest.py").write_text(CLOCK)
        in_pytest = seconds_a_test(folder, "egk.json", 200, "driver=native")
        options = ("--slots", "4", "--cards", name, "--trust")
        own = json.loads(subprocess.check_output([*VCARD, "exec", *options, "--", sys.executable, "-m", __name__]))
    yield ratio("a test with a card file: over HTTP / in pytest", own["file"], in_pytest, at_most=1.5)
    yield ratio("over HTTP: with a new eGK / with a card file", own["new"], own["file"], at_most=2)
    yield ratio("transmit over a kept connection / GET /healthz", own["transmit"], own["nothing"], at_most=2)
    yield Figure(f"growth over {TESTS} such tests", own["growth"], " MB", at_most=5)
    yield Figure(f"growth with {REVOKED_CARDS} revoked ECC-only eGKs", own["revoked"], " MB")
    yield Figure("further growth with as many after a reset", own["again"], " MB", at_most=5)


class _Suite:
    """Runs under `vcard exec`, since a process can reach only one pcscd."""

    def __init__(self) -> None:
        self._connection = http.client.HTTPConnection(os.environ["VCARD_WEB_URL"].removeprefix("http://"))
        self._headers = {"Authorization": f"Bearer {os.environ['VCARD_WEB_TOKEN']}"}

    def ask(self, method: str, path: str, body: object = None) -> Any:
        self._connection.request(method, path, None if body is None else json.dumps(body).encode(), self._headers)
        response = self._connection.getresponse()
        answer = json.loads(response.read())
        assert response.status == http.client.OK, answer
        return answer

    def test(self, card: str) -> None:
        from smartcard.System import readers

        self.ask("POST", "/api/reset")
        iccsn = self.ask("PUT", "/api/slots/0/card", {"card": card})["card"]["iccsn"]
        connection = readers()[0].createConnection()
        connection.connect()
        data, *_ = connection.transmit([0x00, 0xB0, 0x82, 0x00, 0x00])
        connection.disconnect()
        assert bytes(data[2:]).hex().upper() == iccsn
        assert self.ask("GET", "/api/exchanges")["exchanges"][0]["object"] == "EF.GDO"

    def revoke_many(self) -> float:
        """The megabytes by which that grows vcard."""
        self.ask("POST", "/api/reset")
        before = _megabytes()
        for _ in range(REVOKED_CARDS):
            self.ask("PUT", "/api/slots/0/card", {"card": "egk:keys=ecc"})
            self.ask("POST", "/api/trust/revoke")
        return _megabytes() - before


def _megabytes() -> float:
    resident = re.search(r"VmRSS:\s*(\d+) kB", Path(f"/proc/{os.getppid()}/status").read_text())
    assert resident
    return int(resident[1]) * 1024 / 1e6


def _figures(suite: _Suite) -> dict[str, float]:
    file, new = medians(lambda: suite.test("egk.json"), lambda: suite.test("egk"), rounds=10)
    transmit, nothing = medians(
        lambda: suite.ask("POST", "/api/slots/0/transmit", {"apdu": "00A4040C"}),
        lambda: suite.ask("GET", "/healthz"),
        rounds=50,
    )
    before = _megabytes()
    for number in range(TESTS):
        suite.test("egk" if number % 2 else "egk.json")
    growth = _megabytes() - before
    times = {"file": file, "new": new, "transmit": transmit, "nothing": nothing}
    return times | {"growth": growth, "revoked": suite.revoke_many(), "again": suite.revoke_many()}


if __name__ == "__main__":
    print(json.dumps(_figures(_Suite())))
