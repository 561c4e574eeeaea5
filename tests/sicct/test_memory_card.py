"""A memory card in the terminal."""

import pytest

from cos.wire.apdu import Command
from tests.support.cards import fresh
from tests.support.sicct import EGK, EMPTY, apdu


@pytest.fixture
def terminal(bench):
    bench.cards[EGK] = fresh("kvk")
    return bench


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        ("80120200", "9000"),
        ("8012020100", "5F4104A21310919000"),
        ("8012020200", "5F520210919000"),
        ("8011020100", "5F4104A21310919000"),
        ("8011025400", "9000"),
    ],
)
def test_it_is_announced_as_a_memory_card_and_read(terminal, command, answer):
    assert terminal.send(command) == answer
    assert terminal.send("8012020100") == "5F4104A21310916201"
    assert terminal.send("00A4040006D27600000101", EGK) == "9000"
    assert terminal.send("00B0000001", EGK) == "609000"


def test_it_takes_no_pps(terminal):
    assert terminal.send(apdu("80110220", "5304FF1111FF")) == "6F00"
    assert terminal.send("00B0000001", EGK) == "64A2"


def test_the_client_reads_it_over_tls(rig):
    rig.insert(fresh("kvk"), slot=EMPTY - 1)
    rig.pair()
    card = rig.connect().card(EMPTY)
    card.send(Command(0x00, 0xA4, 0x00, 0x00, bytes.fromhex("3F00")))
    assert b"Mustermann" in card.send(Command(0x00, 0xB0, 0x00, 0x00, le=b"\0"))
