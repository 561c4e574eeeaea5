"""Takes the arguments of the Python interface as people write them, or says what is wrong with them."""

import os
import reprlib
from pathlib import Path

from cos.wire.hex import parse_hex
from vcard.errors import ArgumentError

Octets = bytes | bytearray | memoryview | list[int] | tuple[int, ...] | str


def as_bytes(value: Octets, what: str) -> bytes:
    """Text is hex, grouped in any usual way. `what` is, say, "an APDU"."""
    if type(value) is bytes:
        return value
    try:
        if isinstance(value, str):
            return parse_hex(value)
        if not isinstance(value, int):  # `bytes(5)` is five zeros.
            return bytes(value)
    except (TypeError, ValueError):
        pass
    raise wrong(value, what, "bytes, a list of numbers from 0 to 255, or pairs of hex digits")


def as_path(value: str | os.PathLike[str], what: str = "a path") -> Path:
    try:
        if b"\0" not in os.fsencode(path := Path(value)):
            return path
    except (TypeError, UnicodeError):
        pass
    raise wrong(value, what, "one as a str or a Path")


def wrong(value: object, what: str, cure: str) -> ArgumentError:
    """The error for a value that is not `what`. `cure` completes "give …"."""
    return ArgumentError(f"{reprlib.repr(value)} is not {what}; give {cure}")
