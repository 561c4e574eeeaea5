"""Recognises a command by its header, before the card has seen it and whether or not it is encrypted."""

import re
from collections.abc import Callable

from cos.wire.hex import hex_digits
from vcard.errors import ArgumentError

_HEADER_SIZE = 4
_PROPRIETARY = 0x80  # All that is left of CLA without channel, chaining and secure messaging.
_MSE = "MANAGE SECURITY ENVIRONMENT"
# Names that the specifications and the trace use, as the access rules spell them.
_OTHER_NAMES = {
    "MANAGE CHANNEL OPEN": ["MANAGE CHANNEL P1=00"],
    "MANAGE CHANNEL CLOSE": ["MANAGE CHANNEL P1=80"],
    "MANAGE CHANNEL RESET": ["MANAGE CHANNEL P1=40 P2=00"],
    "MANAGE CHANNEL RESET ALL": ["MANAGE CHANNEL P1=40 P2=01"],
    "MSE": [_MSE],
    "MSE RESTORE": [f"{_MSE} P1=F3"],
    "MSE SET": [f"{_MSE} P1={p1}" for p1 in ("41", "81", "C1")],
    "MUTUAL AUTHENTICATE": ["EXTERNAL AUTHENTICATE"],
}


def matcher(text: str) -> Callable[[bytes], bool]:
    """`text` is a command's name, which matches on any channel, or its first bytes in hex with x for any digit."""
    try:
        digits = hex_digits(text, wildcards=True)
    except ValueError:
        return _by_name(text)
    pattern = re.compile(digits.replace("x", "."))
    return lambda apdu: pattern.match(apdu.hex()) is not None


def _by_name(text: str) -> Callable[[bytes], bool]:
    from cos.model.access.modes import parse_mode
    from cos.model.errors import ModelError

    name = " ".join(re.split(r"[\s_:-]+", text.strip().upper()))
    try:
        modes = [parse_mode(each) for each in _OTHER_NAMES.get(name, [name])]
    except ModelError:
        raise ArgumentError(
            f"{text!r} is no command; give a name such as 'READ BINARY', or its first bytes in hex such as 00B0xx"
        ) from None

    def matches(apdu: bytes) -> bool:
        if len(apdu) < _HEADER_SIZE:
            return False
        cla, ins, p1, p2 = apdu[:_HEADER_SIZE]
        return any((cla & _PROPRIETARY, ins) == (mode.cla, mode.ins) and mode.matches(p1, p2) for mode in modes)

    return matches
