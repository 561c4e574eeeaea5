"""The card's end of the link, against a scripted vpcd."""

import socket
import time

import pytest

from vcard.services.pcsc.vpcd.connection import Connection
from vcard.services.pcsc.vpcd.keeper import Link

COLD_ATR, WARM_ATR = bytes.fromhex("3B800181"), bytes.fromhex("3B81010181")
POWER_OFF, POWER_ON, RESET, GET_ATR = b"\x00", b"\x01", b"\x02", b"\x04"
SELECT = bytes.fromhex("00A4040C")
OK = b"\x90\x00"


class Echo:
    def __init__(self):
        self.atr = COLD_ATR
        self.resets = 0

    def reset(self, *, warm=False):
        self.resets += 1
        self.atr = WARM_ATR if warm else COLD_ATR
        return self.atr

    def transmit(self, command):
        return command + OK


class Vpcd:
    def __init__(self, listener):
        self.listener = listener
        self.chip = Echo()
        self.link = Link(self.chip, self.dial(), self.dial, polled=False)
        self.accept()

    def dial(self):
        return Connection(*self.listener.getsockname())

    def accept(self):
        self.socket, _ = self.listener.accept()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

    def ask(self, *messages):
        self.socket.sendall(frames(*messages))
        return self.receive()

    def receive(self):
        size = int.from_bytes(self.socket.recv(2, socket.MSG_WAITALL))
        return self.socket.recv(size, socket.MSG_WAITALL)


def frames(*messages):
    return b"".join(len(message).to_bytes(2) + message for message in messages)


@pytest.fixture
def vpcd():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        peer = Vpcd(listener)
        yield peer
        peer.link.hang_up()
        peer.link.join()
        peer.socket.close()


def test_a_frame_may_be_split_anywhere(vpcd):
    stream = frames(SELECT, GET_ATR)
    for cut in range(1, len(stream)):
        vpcd.socket.sendall(stream[:cut])
        time.sleep(0.005)
        vpcd.socket.sendall(stream[cut:])
        assert (vpcd.receive(), vpcd.receive()) == (SELECT + OK, COLD_ATR)


def test_merged_frames_are_answered_in_order_and_power_controls_not_at_all(vpcd):
    vpcd.socket.sendall(frames(POWER_ON, GET_ATR, SELECT, POWER_OFF, SELECT + b"\x00"))
    assert [vpcd.receive() for _ in range(3)] == [COLD_ATR, SELECT + OK, SELECT + b"\x00" + OK]


def test_asking_for_the_atr_changes_nothing_but_each_power_control_resets(vpcd):
    vpcd.ask(GET_ATR)
    before = vpcd.chip.resets
    vpcd.ask(GET_ATR)
    assert vpcd.chip.resets == before
    for count, control in enumerate((POWER_OFF, POWER_ON, RESET), 1):
        vpcd.ask(control, GET_ATR)
        assert vpcd.chip.resets == before + count


def test_a_reset_is_warm_only_while_the_card_has_power(vpcd):
    assert vpcd.ask(RESET, GET_ATR) == COLD_ATR
    assert vpcd.ask(RESET, GET_ATR) == WARM_ATR
    assert vpcd.ask(POWER_OFF, RESET, GET_ATR) == COLD_ATR


@pytest.mark.parametrize("command", [b"", b"\x03", b"\xff"])
def test_what_is_no_control_goes_to_the_card(vpcd, command):
    assert vpcd.ask(command) == command + OK


def test_the_longest_response_passes_and_a_longer_one_becomes_wrong_length(vpcd):
    assert vpcd.ask(b"\x55" * 65533) == b"\x55" * 65533 + OK
    assert vpcd.ask(b"\x55" * 65535) == b"\x67\x00"


def test_half_a_frame_does_not_outlive_its_connection(vpcd):
    vpcd.socket.sendall(frames(SELECT)[:3])
    vpcd.socket.close()
    vpcd.accept()
    assert vpcd.ask(SELECT) == SELECT + OK
