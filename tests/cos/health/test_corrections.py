"""Answers that users reported as wrong, on the cards as they are issued."""

import pytest

from tests.support.bare_card import play
from tests.support.cards import fresh, send
from vcard.terminal import Connection, pace


def test_a_right_pin_refills_the_counter_even_if_the_switch_changes_nothing():
    """N076.100. MRPIN.NFD, reference 03, is issued disabled."""
    play(
        fresh("egk"),
        """
        002000010826999999FFFFFFFF -> 63C2
        002600030826123456FFFFFFFF -> 9000
        80200001 -> 63C3
        """,
    )


def test_an_empty_pin_of_generation_2_is_set_without_an_old_one():
    play(
        fresh("hba"),
        """
        00A4040C06D27600014603 -> 9000
        002400811020FFFFFFFFFFFFFF26123456FFFFFFFF -> 6A80
        80200081 -> 62C7
        002401810826123456FFFFFFFF -> 9000
        80200081 -> 63C3
        """,
    )


@pytest.mark.parametrize(
    "script",
    [
        "00A4020C022F00 -> 9000 \n 00B0000000 -> 6982",
        "00A4020C022F00 -> 9000 \n 00D6000001AA -> 6982",
        "00A4020C022F02 -> 9000 \n 00B2010400 -> 6982",
        "00B09E0000 -> 6982",
    ],
)
def test_the_rule_is_asked_before_the_structure(script):
    """N051.900"""
    play(fresh("smcb"), script)


@pytest.mark.parametrize(
    ("apdu", "status"),
    [
        ("00D6820005FF", "6700"),
        ("0CD6820005FF", "6700"),
        ("00D682", "6700"),
        ("", "6700"),
        ("08B0820000", "6882"),
        ("20B0820000", "6E00"),
        ("FFB0820000", "6E00"),
    ],
)
def test_a_malformed_apdu_ends_the_session_of_its_channel_alone(apdu, status):
    """N031.600, N031.700"""
    card = fresh("egk", contactless=True, channels=4)
    assert send(card, "0070000001") == "019000"
    for number in (0, 1):
        pace(Connection(card, channel=number), "123123")
    assert send(card, apdu) == status
    channels = card.engine.state.channels
    assert (channels[0].session, channels[0].grants) == (None, [])
    assert channels[1].session and channels[1].grants
