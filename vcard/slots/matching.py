"""Recognises a command by its header or its object, before it takes effect and whether or not it is encrypted."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, Self

from cos.wire.hex import hex_digits
from vcard.errors import ArgumentError

_HEADER_SIZE = 4
_PROPRIETARY = 0x80  # The only bit of CLA that does not code the channel, chaining or secure messaging.
_MSE = "MANAGE SECURITY ENVIRONMENT"
# Further names that the specifications and the trace use, each with its spellings in the access rules.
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

# The last word names an object if it has a dot, as in EF.PD, or is the root or a memory card's chip.
_OBJECT = re.compile(r"(?:^|(?<=\s))([A-Z][\w+#-]*\.[\w.+#-]+|MF|MEMORY)$", re.IGNORECASE)


class Pattern(NamedTuple):
    """What a fault's `on` stands for: a command, an object's name, or a command and then an object's name."""

    header_matches: Callable[[bytes], bool]
    object_name: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a fault's `on`, or raise `ArgumentError`."""
        text = text.strip()
        found = _OBJECT.search(text)
        return cls(matcher(text[: found.start()].strip()), found[1]) if found else cls(matcher(text), "")

    def matches(self, apdu: bytes, target: Callable[[], str | None]) -> bool:
        """Whether the fault is meant for this APDU. `target` names its object, but is slow, so it is called last."""
        if not self.header_matches(apdu):
            return False
        return not self.object_name or (target() or "").lower() == self.object_name.lower()

    def require_among(self, names: Iterable[str]) -> None:
        """Raise `NotFoundError` unless its object is one of these."""
        known, sought = list(names), self.object_name.lower()
        if sought not in map(str.lower, known):
            from vcard.storage.editing import no_such_object  # Slow to import.

            raise no_such_object(self.object_name, sought, known)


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
            f"{text!r} is no command; give a name such as 'READ BINARY', its first bytes in hex such as 00B0xx, "
            "or an object such as EF.PD"
        ) from None

    def matches(apdu: bytes) -> bool:
        if len(apdu) < _HEADER_SIZE:
            return False
        cla, ins, p1, p2 = apdu[:_HEADER_SIZE]
        return any((cla & _PROPRIETARY, ins) == (mode.cla, mode.ins) and mode.matches(p1, p2) for mode in modes)

    return matches
