"""Readies a card for GENERAL AUTHENTICATE, which every card must take only with no other key chosen [N085.051].

Only MSE RESTORE clears the root's keys, and it takes the root's security status with them [N104.200]. Where the caller
would miss that, the keys stay, and vcard's card raises a caution.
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
    """Return the connection for a negotiation that replaces the channel's flags in any case."""
    clear = in_root and _may_hold_keys(card) and not _holds_a_pin(card)
    card = leave_session(card, keep_rights=False)
    if clear:
        card.restore_environment(1)
    return card


def keeping_flags(card: Connection) -> Connection:
    """Return the connection for a negotiation during or after which the channel's flags still count."""
    clear = _may_hold_keys(card) and not _holds_flags(card) and not _holds_a_pin(card)
    card = leave_session(card)
    if clear:
        card.restore_environment(1)
    return card


def _may_hold_keys(card: Connection) -> bool:
    return card.has_authenticated or isinstance(card, SecureConnection)


def _holds_a_pin(card: Connection) -> bool:
    """A PIN whose rule hides its status may be verified too."""
    statuses = (card.exchange(Command(0x80, 0x20, 0x00, reference)).status for reference in _ROOT_PINS)
    return any(status in (SW.OK, SW.SECURITY_STATUS_NOT_SATISFIED) for status in statuses)


def _holds_flags(card: Connection) -> bool:
    return card.exchange(Command(0x80, 0x82, 0x80, 0x00, _ANY_FLAGS)).status == SW.OK
