"""Recognises a command by its header, before the card has seen it and whether or not it is encrypted."""

import re
from collections.abc import Callable

from vcard.errors import VcardError


def matcher(text: str) -> Callable[[bytes], bool]:
    """`text` is a command's name, which matches on any channel, or its first bytes in hex with x for any digit."""
    digits = re.sub(r"\b0x(?=[0-9a-f]{2})|[\s:]", "", text.lower())
    if not re.fullmatch(r"([0-9a-fx]{2})*", digits):
        return _by_name(text)
    pattern = re.compile(digits.replace("x", "."))
    return lambda apdu: pattern.match(apdu.hex()) is not None


def _by_name(text: str) -> Callable[[bytes], bool]:
    from cos.model.access.modes import parse_mode
    from cos.model.errors import ModelError

    try:
        mode = parse_mode(" ".join(re.split(r"[\s_:-]+", text.strip().upper())))
    except ModelError:
        raise VcardError(
            f"{text!r} is no command; give a name such as 'READ BINARY', or its first bytes in hex such as 00B0xx"
        ) from None

    def matches(apdu: bytes) -> bool:
        if len(apdu) < 4:
            return False
        cla, ins, p1, p2 = apdu[:4]
        return (cla & 0x80, ins) == (mode.cla, mode.ins) and mode.matches(p1, p2)

    return matches
