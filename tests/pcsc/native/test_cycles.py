"""Many insertions while a second client watches. VCARD_CYCLES sets their number."""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import readers
from tests.support.processes import background

pytestmark = pytest.mark.pcsc

CYCLES = int(os.environ.get("VCARD_CYCLES", 500))
WARM_UP = 100

# pcsc-lite counts a reader's insertions and removals in the upper half of its state, modulo 65536.
WATCHER = """
import sys
from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
name, state, events = "Virtual PCD 00 00", SCARD_STATE_UNAWARE, 0
print("Ready", flush=True)
while events < int(sys.argv[1]):
    failure, [(_, new, _)] = SCardGetStatusChange(context, 30000, [(name, state)])
    assert not failure, hex(failure)
    events += (new >> 16) - (state >> 16) & 0xFFFF
    assert bool(new & SCARD_STATE_PRESENT) == events % 2 or SCardGetStatusChange(context, 1000, [(name, new)])[0] == 0
    state = new
print(events, bool(state & SCARD_STATE_EMPTY))
"""

READER = """
import sys
from vcard.system.winscard import CardHandle, Context
print("Ready", flush=True)
with Context() as context:
    for _ in sys.stdin:
        card = CardHandle(context, "Virtual PCD 00 00")
        print(card.transmit(bytes.fromhex("00B0820000")).hex().upper(), flush=True)
        card.disconnect()
"""


def footprint(pid):
    kilobytes = int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])
    return len(list(Path(f"/proc/{pid}/fd").iterdir())), kilobytes


def test_no_event_descriptor_or_memory_is_lost():
    card, total = fresh("smcb"), WARM_UP + CYCLES
    with (
        readers(driver="native") as setup,
        background(sys.executable, "-c", WATCHER, 2 * total + 2, env=setup.variables) as watcher,
        background(sys.executable, "-c", READER, env=setup.variables) as reader,
    ):

        def cycle(count):
            for _ in range(count):
                slot = setup.rig.insert(card)
                print(file=reader.stdin, flush=True)
                assert reader.stdout.readline() == f"5A0A{card.iccsn}9000\n"
                slot.eject()
            return [footprint(pid) for pid in (os.getpid(), setup.service.process.pid)]

        before, after = cycle(WARM_UP), cycle(CYCLES)
        cycle(1)
        assert watcher.stdout.readline() == f"{2 * total + 2} True\n"
    for (descriptors, kilobytes), (descriptors_after, kilobytes_after) in zip(before, after, strict=True):
        assert descriptors_after <= descriptors
        assert kilobytes_after - kilobytes < 512
