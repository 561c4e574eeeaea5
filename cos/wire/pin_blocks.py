"""Format-2 PIN blocks [gemSpec_COS N008.100]: 2, the number of digits, the digits, F fill."""

import re

SIZE = 8


def encode(digits: str) -> bytes:
    return bytes.fromhex(f"2{len(digits):X}{digits}".ljust(2 * SIZE, "F"))


def decode(block: bytes) -> str | None:
    """Return the digits, or None if this is no such block."""
    parts = re.fullmatch("2(.)([0-9]*)f*", block.hex())
    return parts[2] if parts and len(block) == SIZE and int(parts[1], 16) == len(parts[2]) else None
