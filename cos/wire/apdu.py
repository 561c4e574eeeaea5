"""Command and response APDUs, short and extended [gemSpec_COS 11.5 to 11.7]."""

from typing import NamedTuple, Self

from cos.wire.status import SW, Refusal

WILDCARD_SHORT = b"\x00"
WILDCARD_EXTENDED = b"\x00\x00"


class Command(NamedTuple):
    """A command APDU. `cla` is 00 or 80: the byte's other bits are `channel`, `secure` and `chained`."""

    cla: int
    ins: int
    p1: int
    p2: int
    data: bytes = b""
    le: bytes = b""  # absent, one byte or two: kept as sent, so that a wildcard stays apart from a length
    channel: int = 0
    secure: bool = False
    chained: bool = False

    @classmethod
    def parse(cls, apdu: bytes) -> Self:
        """Read a command APDU, or raise the `Refusal` with which a card answers it."""
        if len(apdu) < 4:
            raise Refusal(SW.WRONG_LENGTH, "an APDU has at least four bytes")
        data, le = _split_body(apdu)
        cla = apdu[0]
        if cla & 0x40 and cla != 0xFF:
            channel, secure = channel_of(cla), bool(cla & 0x20)
        elif cla & 0x20:
            raise Refusal(SW.CLASS_NOT_SUPPORTED, f"class {cla:02X} is not defined")
        elif cla & 0x0C in (0x04, 0x08):
            raise Refusal(SW.SECURE_MESSAGING_UNSUPPORTED, "secure messaging must authenticate the header")
        else:
            channel, secure = cla & 0x03, cla & 0x0C != 0
        return cls(cla & 0x80, apdu[1], apdu[2], apdu[3], data, le, channel, secure, cla & 0x10 != 0)

    @property
    def ne(self) -> int:
        """The most response data the terminal takes."""
        return int.from_bytes(self.le) or (256 ** len(self.le) if self.le else 0)

    @property
    def wildcard(self) -> bool:
        """Whether Le asks for whatever there is, rather than for a length."""
        return self.le in (WILDCARD_SHORT, WILDCARD_EXTENDED)

    @property
    def header(self) -> bytes:
        """CLA with its channel, chaining and secure messaging bits, then INS, P1 and P2."""
        cla = self.cla | (0x10 if self.chained else 0)
        if self.channel < 4:
            cla |= self.channel | (0x0C if self.secure else 0)
        else:
            cla |= 0x40 | (self.channel - 4) | (0x20 if self.secure else 0)
        return bytes((cla, self.ins, self.p1, self.p2))

    def __bytes__(self) -> bytes:
        size = len(self.data)
        if size < 256 and len(self.le) < 2:
            return self.header + (size.to_bytes() if size else b"") + self.data + self.le
        le = self.ne.to_bytes(2) if len(self.le) == 1 and not self.wildcard else self.le * (3 - len(self.le))
        return self.header + b"\x00" + (size.to_bytes(2) if size else b"") + self.data + le


class Response(NamedTuple):
    """A response APDU. `bytes()` encodes it."""

    data: bytes
    status: int

    @classmethod
    def parse(cls, apdu: bytes) -> Self:
        """Split off the status word, or raise `ValueError` if there is none."""
        if len(apdu) < 2:
            raise ValueError("a response has at least a status word")
        return cls(apdu[:-2], int.from_bytes(apdu[-2:]))

    def __bytes__(self) -> bytes:
        return self.data + self.status.to_bytes(2)


def channel_of(cla: int) -> int:
    """Return the logical channel that a class byte names. FF names none, which leaves the basic one."""
    if cla == 0xFF:
        return 0
    return 4 + (cla & 0x0F) if cla & 0x40 else cla & 0x03


def _split_body(apdu: bytes) -> tuple[bytes, bytes]:
    """Return the data field and the Le field."""
    size = len(apdu)
    if size <= 5:
        return b"", apdu[4:]
    if apdu[4]:
        end = 5 + apdu[4]
        if 0 <= size - end <= 1:
            return apdu[5:end], apdu[end:]
    elif size == 7:
        return b"", apdu[5:]
    else:
        end = 7 + int.from_bytes(apdu[5:7])
        if end > 7 and size - end in (0, 2):
            return apdu[7:end], apdu[end:]
    raise Refusal(SW.WRONG_LENGTH, "Lc does not match the length of the APDU")
