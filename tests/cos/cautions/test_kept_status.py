"""Rather than avoid a caution, the terminal library keeps the security status that its caller has gained."""

import pytest

from tests.support.cards import fresh
from vcard import terminal
from vcard.terminal import Connection

PIN, CAN = "123456", "123123"
OPENERS = {
    "elc": lambda card: terminal.open_admin_channel(card, "CUP", key="elc"),
    "asynchronous": lambda card: terminal.open_admin_channel(card, "CUP", asynchronous=True),
    "device": lambda card: terminal.open_device_channel(card, 54),
    "module": lambda card: terminal.open_pin_channel(card, Connection(fresh("gsmckt"))),
}


@pytest.mark.parametrize("opener", OPENERS)
def test_a_verified_pin_outlasts_the_next_channel(opener):
    card = fresh("smcb")
    first = terminal.open_admin_channel(Connection(card), "CUP")
    first.verify_pin(0x01, PIN)
    assert OPENERS[opener](first).pin_status(0x01) == 0x9000


@pytest.mark.parametrize("by_role", [False, True])
@pytest.mark.parametrize("asynchronous", [False, True])
def test_flags_outlast_a_symmetric_channel(by_role, asynchronous):
    """They come from a role check, or from the negotiation of a channel that PACE has then replaced."""
    egk = terminal.pace(Connection(fresh("egk", contactless=True)), CAN)
    if by_role:
        terminal.unlock_egk(egk, Connection(fresh("smcb")), PIN)
    else:
        egk = terminal.pace(terminal.open_device_channel(egk, 30), CAN)
    egk = terminal.pace(terminal.open_admin_channel(egk, "CMS", asynchronous=asynchronous), CAN)
    assert terminal.read_insured_data(egk).protected
