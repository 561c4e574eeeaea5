"""Start-up time, memory and idle load."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import rsa

from benchmarks.frame import Figure, medians, ratio
from benchmarks.processes import VCARD, idle_load, running
from cos.crypto.rsa import RsaPrivateKey
from vcard import Card

PROFILES = ["smcb", "egk"]
STARTS = 21
IMPORTS = "import click, cryptography.x509"


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{profile}.json" for profile in PROFILES]
        cards = [Card.new(profile) for profile in PROFILES]
        for card, file in zip(cards, files, strict=True):
            card.save(file)
        keys = sum(
            isinstance(getattr(each, "key", None), RsaPrivateKey) for card in cards for each in card.system.root.walk()
        )
        _exec(PROFILES)  # Makes the bytecode, which happens once.
        stored, bare = medians(
            lambda: _exec(files), lambda: _run(sys.executable, "-c", IMPORTS), rounds=STARTS, batch=1
        )
        yield ratio("`vcard exec` with two card files / importing its libraries", stored, bare, at_most=1.8)
        ecc, stored = medians(
            lambda: _exec([f"{each}:keys=ecc" for each in PROFILES]), lambda: _exec(files), rounds=STARTS, batch=1
        )
        yield ratio("with two new ECC-only cards / with card files", ecc, stored, at_most=1.25)
        new, stored, search = medians(
            lambda: _exec(PROFILES), lambda: _exec(files), lambda: _rsa_keys(keys), rounds=STARTS, batch=1
        )
    yield ratio(f"with two new cards / with card files, plus {keys} RSA keys", new, stored + search, at_most=1.1)

    with running("run", "--private", *PROFILES * 8) as (pid, _):
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
        assert peak
        yield Figure("peak memory with 16 cards", int(peak[1]) * 1024 / 1e6, " MB", at_most=100)

    with running("run", "--private", *PROFILES) as (pid, _):
        yield Figure("an idle `vcard run`, of one core", idle_load(pid), "%", at_most=1)


def _exec(cards: list[str]) -> None:
    _run(*VCARD, "exec", *cards, "--", "true")


def _run(*command: str) -> None:
    # An installed package has its bytecode; a checkout that may not write any would be compiled at every start.
    subprocess.run(command, check=True, env={**os.environ, "PYTHONDONTWRITEBYTECODE": ""})


def _rsa_keys(count: int) -> None:
    """With `cryptography` alone, and side by side as vcard seeks them."""
    with ThreadPoolExecutor(count) as threads:
        list(threads.map(lambda _: rsa.generate_private_key(65537, 2048), range(count)))
