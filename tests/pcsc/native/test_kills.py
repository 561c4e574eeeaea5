"""vcard, pcscd or a client dies while a call is under way."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.cards import fresh, send
from tests.support.pcsc import environment, eventually, readers
from tests.support.pin_structures import BLOCK, verify
from tests.support.processes import background, descendants, is_running, pcscd_of
from vcard import Fault

pytestmark = pytest.mark.pcsc

CALLS = {
    "entry": f"SCardControl(card, 0x42330006, {list(verify('0020000108' + BLOCK))})",
    "delay": "SCardTransmit(card, protocol, [0x80, 0x20, 0, 1])",
}
CLIENT = """
from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
_, card, protocol = SCardConnect(context, "Virtual PCD 00 00", SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1)
print("Ready", flush=True)
print("failed" if {}[0] else "done")
"""
SERVER = """
import os, time
from tests.support.pcsc import eventually, readers
from vcard import Fault
with readers("smgw", pinpad="manual") as setup:
    slot = setup.rig.slots[0]
    slot.inject(Fault.delay(60))
    if not (child := os.fork()):
        time.sleep(60)
        os._exit(0)
    print(setup.service.socket, child, "Ready", sep="\\n", flush=True)
    eventually(lambda: slot.under_way or setup.rig.keypad.is_waiting)
    print("busy", flush=True)
    input()
"""


def calling(call, variables):
    return background(sys.executable, "-c", CLIENT.format(CALLS[call]), env=variables)


@pytest.mark.parametrize("call", CALLS)
def test_vcard_is_killed_although_a_forked_child_lives_on(call, runtime, stack):
    server = stack.enter_context(
        background(sys.executable, "-W", "ignore:This process:DeprecationWarning", "-c", SERVER)
    )
    path, child = server.banner.split()
    stack.callback(os.kill, int(child), signal.SIGKILL)
    others = set(descendants(server.pid)) - {int(child)}
    assert pcscd_of(server.pid) in others
    client = stack.enter_context(calling(call, {"PCSCLITE_CSOCK_NAME": path}))
    assert server.stdout.readline() == "busy\n"
    server.kill()
    eventually(lambda: not any(map(is_running, others)) and not any(runtime.iterdir()))
    assert client.stdout.readline() == "failed\n"


@pytest.mark.parametrize("victim", ["pcscd", "client"])
@pytest.mark.parametrize("call", CALLS)
def test_the_reader_serves_the_next_client(call, victim):
    with readers(fresh("smcb"), pinpad="manual") as setup:
        slot, keypad = setup.rig.slots[0], setup.rig.keypad

        def descriptors():
            return len(list(Path("/proc/self/fd").iterdir()))

        before = descriptors()
        if call == "delay":
            slot.inject(Fault.delay(1))
        with calling(call, setup.variables) as client:
            eventually(lambda: slot.under_way or keypad.is_waiting)
            (client if victim == "client" else setup.service.process).kill()
        if (call, victim) == ("entry", "client"):
            keypad.cancel()  # pcscd does not tell a reader that its client has gone.
        eventually(lambda: not keypad.is_waiting and slot.is_visible())
        with setup.client() as second:
            assert send(second, "80200001") == "63C3"
        eventually(lambda: descriptors() <= before)


def test_vcard_is_killed_while_pcscd_starts(runtime, smcb_file):
    def children():
        with contextlib.suppress(OSError):
            return descendants(process.pid)
        return []

    command = [sys.executable, "-m", "vcard", "run", "--private", smcb_file]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.DEVNULL) as process:
        while len(started := children()) < 2:
            assert process.poll() is None
        process.kill()
    eventually(lambda: not any(map(is_running, started)) and not list(runtime.glob("vcard-*-*")))
