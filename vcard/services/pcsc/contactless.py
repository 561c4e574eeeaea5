"""GET DATA, which a contactless reader answers in place of the card [PC/SC part 3, 3.2.2.1.3]."""

import os

GET_DATA = b"\xff\xca"
_UID, _HISTORICAL_BYTES = b"\0\0", b"\1\0"
_COMMAND_SIZE = 5
_ATR_PREFIX_SIZE = 4  # 3B 8n 80 01 [3.1.3.2.3.1]


def new_uid() -> bytes:
    """A card that must not be tracked draws one at each activation, and marks it with 08 [ISO/IEC 14443-3 6.5.4]."""
    return b"\x08" + os.urandom(3)


def is_mapped(atr: bytes) -> bool:
    """Whether a reader could have made this ATR of a contactless card's answer."""
    return atr[:_ATR_PREFIX_SIZE].hex() == f"3b8{len(atr) - _ATR_PREFIX_SIZE - 1:x}8001"


def get_data(command: bytes, uid: bytes, atr: bytes) -> bytes:
    if len(command) != _COMMAND_SIZE:
        return b"\x67\x00"
    data = {_UID: uid, _HISTORICAL_BYTES: atr[_ATR_PREFIX_SIZE:-1]}.get(command[2:4])
    if data is None:
        return b"\x6b\x00"  # [table 3-7]
    expected = command[4] or len(data)
    if expected < len(data):
        return bytes([0x6C, len(data)])
    if expected == len(data):
        return data + b"\x90\x00"
    return (data.ljust(expected, b"\0") if command[2:4] == _UID else data) + b"\x62\x82"
