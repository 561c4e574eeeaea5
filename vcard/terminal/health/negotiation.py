"""Clears a card's selected keys before GENERAL AUTHENTICATE.

A card need not accept that command while another key is selected [N085.051]. Only MSE RESTORE clears the keys that are
selected in the root, but it also ends the root's security status [N104.200]. If the caller still needs that status, the
keys stay selected, and a virtual card raises a caution.
"""

from cos.certificates.elc import FLAGS_SIZE
from cos.model.access.conditions import FlagList
from cos.terminal.connection import Connection
from cos.terminal.secure import SecureConnection, leave_session
from cos.wire import tlv
from cos.wire.apdu import Command
from cos.wire.status import SW

_ROOT_PINS = range(32)  # N015.000
_ANY_FLAGS = tlv.encode(0x7F4C, tlv.encode(0x06, FlagList.TI.oid), tlv.encode(0x53, bytes(FLAGS_SIZE)))


def for_elc_keys(card: Connection, *, in_root: bool = True) -> Connection:
    """Prepare for a negotiation with ELC keys, and return the connection to use.

    A verified PIN is kept. The channel's flags are not, since the negotiation replaces them anyway.
    """
    clear = in_root and _may_hold_keys(card) and not _holds_a_pin(card)
    card = leave_session(card, keep_rights=False)
    if clear:
        card.restore_environment(1)
    return card


def keeping_flags(card: Connection) -> Connection:
    """Prepare for a negotiation without losing a verified PIN or the channel's flags, and return the connection."""
    clear = _may_hold_keys(card) and not _holds_flags(card) and not _holds_a_pin(card)
    card = leave_session(card)
    if clear:
        card.restore_environment(1)
    return card


def _may_hold_keys(card: Connection) -> bool:
    return card.has_authenticated or isinstance(card, SecureConnection)


def _holds_a_pin(card: Connection) -> bool:
    """Whether a PIN of the root may be verified. A PIN whose rule hides its status counts as verified."""
    statuses = (card.exchange(Command(0x80, 0x20, 0x00, reference)).status for reference in _ROOT_PINS)
    return any(status in (SW.OK, SW.SECURITY_STATUS_NOT_SATISFIED) for status in statuses)


def _holds_flags(card: Connection) -> bool:
    return card.exchange(Command(0x80, 0x82, 0x80, 0x00, _ANY_FLAGS)).status == SW.OK
