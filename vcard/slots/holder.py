"""What a card's holder knows: the entries that make a PIN command succeed."""

from cos.dialects.gateway.objects import SystemPin
from cos.model.access import modes
from cos.model.objects import CardObject
from cos.model.passwords import PasswordObject
from cos.wire.apdu import Command
from cos.wire.status import Refusal
from vcard.card import Card

_FIRST_PIN = "123456789012"
_WITHOUT_PIN, _WITHOUT_PUK = 0x01, 0x02  # Bits of P1.


def right_entries(card: Card, header: bytes) -> tuple[str, str]:
    """The PIN or PUK that the command with this header asks for, and the new PIN that it sets.

    The new PIN is the old one, unless that is a transport PIN and too short. Both are empty if the card has no such
    PIN; the card then refuses the command.
    """
    try:
        command = Command.parse(header[:4])
    except Refusal:
        return "", ""
    channel = card.engine.state.channels.get(command.channel)
    password = channel and channel.folder.referenced("password", command.p2, CardObject)
    if isinstance(password, SystemPin):
        return password.secret, password.secret or _FIRST_PIN
    if not isinstance(password, PasswordObject):
        return "", ""
    regular = password.regular
    new = regular.secret if len(regular.secret) >= regular.min_length else _FIRST_PIN[: regular.min_length]
    if command.ins == modes.RESET_RETRY_COUNTER.ins:
        return new if command.p1 & _WITHOUT_PUK else regular.puk, new
    sets_only = command.ins == modes.CHANGE_REFERENCE_DATA.ins and command.p1 & _WITHOUT_PIN
    return new if sets_only else regular.secret, new
