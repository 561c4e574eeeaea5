"""Memory over a long life, and how loading and saving grow with a card."""

import gc
import itertools
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.frame import Figure, medians, ratio
from cos.model.objects import Folder
from cos.model.system import MAX_MEMORY, ObjectSystem
from vcard import Card
from vcard.storage.cardfile import dumps, loads, write_card_file
from vcard.storage.locked_file import LockedFile
from vcard.terminal import Connection, pace, read_insured_data, unlock_egk

COMMANDS = 1_000_000
WARM_UP = 50_000
FACTOR = 10

VERIFY = bytes.fromhex("002000010826123456FFFFFFFF")
# Reading, a wrong and a right PIN, a second channel, randomness, and three ways to be refused.
ROUND = [
    VERIFY,
    *map(bytes.fromhex, ("002000010826000000FFFFFFFF", "00A4040C06D27600000102", "00B0810000", "00B0830000")),
    *map(bytes.fromhex, ("0070000001", "01B0820000", "01708000", "0084000010", "00A4040400", "00FF0000", "00")),
]


def measure() -> Iterator[Figure]:
    yield from _long_life()
    with tempfile.TemporaryDirectory() as folder:
        usual = Card.new("egk").system
        yield from _growth(usual, Path(folder))
        yield _write(usual, Path(folder))


def _long_life() -> Iterator[Figure]:
    egk, smcb = Card.new("egk"), Card.new("smcb")
    _work(egk, smcb, WARM_UP)
    resident, blocks = _memory()
    _work(egk, smcb, COMMANDS)
    resident_after, blocks_after = _memory()
    growth = (resident_after - resident) / 1e6
    detail = f"from {resident / 1e6:.1f} MB; {blocks_after - blocks:+} of Python's {blocks} blocks"
    yield Figure("growth of memory over a million commands", growth, " MB", detail, at_most=1)


def _work(egk: Card, smcb: Card, commands: int) -> None:
    """Before every thousand plain commands come a reset, PACE, a role authentication and the insured data."""
    apdus = itertools.cycle(ROUND)
    for _ in range(commands // 1000):
        egk.reset()
        channel = pace(Connection(egk), "123123")
        unlock_egk(channel, Connection(smcb), "123456")
        read_insured_data(channel)
        for apdu in itertools.islice(apdus, 1000):
            egk.transmit(apdu)


def _memory() -> tuple[int, int]:
    gc.collect()
    resident = re.search(r"VmRSS:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert resident
    return int(resident[1]) * 1024, sys.getallocatedblocks()


def _growth(usual: ObjectSystem, folder: Path) -> Iterator[Figure]:
    """The work is linear and little of it is fixed, so these ratios lie just under their bound."""
    cards = {folder / "large": _multiplied(usual, FACTOR), folder / "usual": _multiplied(usual, 1)}
    saves = [partial(write_card_file, path, system, force=True) for path, system in cards.items()]
    large, small = medians(*saves, rounds=40, batch=1)
    yield ratio("saving ten eGKs' objects / one's", large, small, at_most=FACTOR)
    large, small = medians(*(partial(_open_and_close, path) for path in cards), rounds=40, batch=1)
    yield ratio("loading ten eGKs' objects / one's", large, small, at_most=FACTOR)


def _open_and_close(path: Path) -> None:
    Card.open(path).close()


def _multiplied(system: ObjectSystem, times: int) -> ObjectSystem:
    copies = []
    for number in range(1, times + 1):
        root = loads(dumps(system), "the copy").root
        for each in root.folders():
            each.aids = tuple(aid + bytes([number]) for aid in each.aids)
        copies.append(replace(root, name=f"DF.{number}", fid=number))
    return replace(system, memory=MAX_MEMORY, root=Folder(name="MF", fid=0x3F00, children=tuple(copies)))


def _write(system: ObjectSystem, folder: Path) -> Figure:
    content = dumps(system)
    write_card_file(folder / "egk", system)
    bare = LockedFile.create(folder / "bare", content)
    with Card.open(folder / "egk") as card:
        ours, disk = medians(partial(card.transmit, VERIFY), partial(bare.replace, content), batch=5)
    bare.close()
    return ratio("VERIFY on an eGK's card file / replacing as many bytes on disk", ours, disk)
