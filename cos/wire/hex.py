"""Parses hex as people type it."""

import re

_SEPARATOR = re.compile(r"[\s:,-]+")
_PREFIX = re.compile(r"0x(?=[0-9a-f])", re.IGNORECASE)
# With wildcards, 0x is a prefix only before two digits at a word's start. Elsewhere it stands for 00 to 0F.
_PREFIX_BESIDE_WILDCARDS = re.compile(r"^0x(?=[0-9a-f]{2})", re.IGNORECASE)


def parse_hex(text: str) -> bytes:
    """Read pairs of digits, grouped by spaces, colons, commas, dashes or 0x.

    Anything else raises a `ValueError` with the reason. That quotes no digits, since they may be a PIN.
    """
    return bytes.fromhex(hex_digits(text))


def hex_digits(text: str, *, wildcards: bool = False) -> str:
    """Do as `parse_hex`, but return the bare digits in lower case. With `wildcards`, x may stand among them."""
    prefix = _PREFIX_BESIDE_WILDCARDS if wildcards else _PREFIX
    groups = [group for word in _SEPARATOR.split(text) for group in _groups(prefix.split(word))]
    digits = "".join(groups)
    if stray := re.search("[^0-9a-fA-FxX]" if wildcards else "[^0-9a-fA-F]", digits or text.strip()):
        raise ValueError(f"{stray[0]!r} is not a hex digit")
    if any(len(group) % 2 for group in groups):
        raise ValueError("odd number of hex digits")
    return digits.lower()


def _groups(parts: list[str]) -> list[str]:
    """Return a word's groups of digits. After 0x, a single digit is a whole byte, as in C."""
    bare, *prefixed = parts
    return [group for group in (bare, *(digits.zfill(2) for digits in prefixed)) if group]
