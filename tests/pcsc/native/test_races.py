"""Clients and cards that get in each other's way. VCARD_CYCLES sets the number of insertions."""

import os
import socket
import sys
import threading
import time

import pytest

from tests.support.cards import fresh, send
from tests.support.pcsc import PcscError, eventually, readers
from tests.support.processes import background
from vcard import Fault

pytestmark = pytest.mark.pcsc

CYCLES = int(os.environ.get("VCARD_CYCLES", 500))
READER = "Virtual PCD 00 00"

CONTEXT = f"""
import itertools
from smartcard.scard import *
_, context = SCardEstablishContext(SCARD_SCOPE_USER)
def connect():
    return SCardConnect(context, "{READER}", SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1)
"""
RESETTER = f"""{CONTEXT}
print("Ready", flush=True)
for disposition in itertools.cycle([SCARD_RESET_CARD, SCARD_UNPOWER_CARD, SCARD_LEAVE_CARD]):
    failure, card, protocol = connect()
    if not failure:
        SCardTransmit(card, protocol, [0, 0xB0, 0x82, 0, 0])
        SCardReconnect(card, SCARD_SHARE_SHARED, SCARD_PROTOCOL_T1, SCARD_RESET_CARD)
        SCardDisconnect(card, disposition)
"""
SETTER = f"""{CONTEXT}
_, card, _ = connect()
print("Ready", flush=True)
while True:
    SCardSetAttrib(card, SCARD_ATTR_VENDOR_NAME, [0])
"""


def shows(setup, *, card):
    service = setup.service
    return service.cards_seen()[READER] == card and not any(each.unresponsive for each in service.states().values())


def test_a_client_that_keeps_resetting_leaves_no_ghost_and_hides_no_card():
    card = fresh("smcb")
    with readers(driver="native") as setup, background(sys.executable, "-c", RESETTER, env=setup.variables):
        for cycle in range(CYCLES):
            slot = setup.rig.insert(card)
            time.sleep(cycle % 10 / 5000)
            eventually(lambda: shows(setup, card=True))
            slot.eject()
            time.sleep(0.001)
            eventually(lambda: shows(setup, card=False))


def test_a_card_that_pcscd_took_for_mute_is_inserted_again():
    with readers(driver="native") as setup:
        slot = setup.rig.slots[0]

        def fail_once(*, warm):
            del slot.reset
            raise TimeoutError

        slot.reset = fail_once
        setup.rig.insert(fresh("smcb"))
        eventually(lambda: shows(setup, card=True))
        with setup.client() as client:
            assert send(client, "80200001") == "63C3"


def test_setting_an_attribute_takes_no_other_clients_answer():
    with (
        readers(fresh("smcb"), driver="native", driver_timeout=5) as setup,
        background(sys.executable, "-c", SETTER, env=setup.variables),
        setup.client() as client,
    ):
        setup.rig.slots[0].inject(Fault.delay(0.1))
        assert {send(client, "80200001") for _ in range(200)} == {"63C3"}


def test_an_observers_mistake_costs_one_command(monkeypatch):
    reported = []
    monkeypatch.setattr(threading, "excepthook", reported.append)
    with readers(card := fresh("smcb"), driver="native") as setup, setup.client() as client:
        card.observers.append(lambda _: 1 / 0)
        with pytest.raises(PcscError):
            send(client, "80200001")
        card.observers.pop()
        assert send(client, "80200001") == "63C3"
    assert [each.exc_type for each in reported] == [ZeroDivisionError]


def test_a_foreign_card_that_stalls_holds_up_no_other_slot_and_is_put_out(monkeypatch):
    monkeypatch.setattr("vcard.services.pcsc.native.driver.ANSWER_TIMEOUT", 2)
    with (
        readers(slots=2, driver="native") as setup,
        socket.create_connection(("127.0.0.1", setup.rig.slots[0].port), 30) as stranger,
    ):
        assert stranger.recv(3) == b"\0\1\4"
        stranger.sendall(b"\0\2\x3b\0")
        assert stranger.recv(9) == b"\0\1\0\0\1\1\0\1\4"
        stranger.sendall(b"\0\2\x3b")
        setup.rig.insert(fresh("smcb"), slot=1)
        with setup.client(1) as client:
            assert send(client, "80200001") == "63C3"
        assert stranger.recv(1) == b""
        eventually(lambda: shows(setup, card=False))
        setup.rig.slots[0].settle()
        assert setup.rig.insert(fresh("smcb"), slot=0).is_visible()
