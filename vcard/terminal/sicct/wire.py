"""What travels between a host and a SICCT terminal: envelopes, events, status words and texts [SICCT 5, 6.2.4]."""

import struct
from enum import IntEnum
from typing import NamedTuple

from cos.wire import tlv

PORT = 4742
HEADER = struct.Struct(">BHHxI")
MAX_APDU = 0xFFFF - HEADER.size  # the most that a terminal can announce [SICCT 5.5.10.15]
FIRST_EVENT_NUMBER = 0xFD00

# Functional units. The slots are 1 to 255.
TERMINAL, DISPLAY, KEYPAD = 0x0000, 0x4000, 0x5000
MAX_SLOTS = 0xFF

PROMPT_SEPARATOR = "\x0f"
_ASCII, _GERMAN = "@[\\]{|}~", "§ÄÖÜäöüß"  # DIN 66003


class Kind(IntEnum):
    COMMAND = 0x6B
    RESPONSE = 0x83
    EVENT = 0x50


class EventKind(IntEnum):
    """What a terminal's event message reports, by its tag."""

    KEEP_ALIVE = 0x80
    SIGN_OFF = 0x81
    CARD_INSERTED = 0x84
    CARD_REMOVED = 0x85
    PROTOCOL_ERROR = 0x86


class Status(IntEnum):
    """The terminal's own status words."""

    OK = 0x9000
    PROCESSOR_CARD = CARD_REMOVED = 0x9001
    WARNING = 0x6200
    ALREADY_ACTIVE = 0x6201
    FAILED = 0x6400
    CANCELLED = 0x6401
    PINS_DIFFER = 0x6402
    WRONG_SESSION_ID = 0x6403
    NO_CARD = 0x64A1
    CARD_NOT_ACTIVE = 0x64A2
    MEMORY_FAILURE = 0x6501
    WRONG_LENGTH = 0x6700
    NOT_ALLOWED = 0x6900
    INVALID_CLIENT = 0x6901
    BUSY = 0x6941
    UNKNOWN_CHARACTER_SET = 0x6942
    WRONG_PARAMETERS = 0x6A00
    INVALID_OBJECT = 0x6A80
    MISSING_OBJECT = 0x6A88
    TOO_MANY_OBJECTS = 0x6A89
    WRONG_LE = 0x6C00
    WRONG_INSTRUCTION = 0x6D00
    WRONG_CLASS = 0x6E00
    NO_COMMUNICATION = 0x6F00


class Envelope(NamedTuple):
    kind: int
    unit: int
    number: int
    body: bytes

    def __bytes__(self) -> bytes:
        return HEADER.pack(self.kind, self.unit, self.number, len(self.body)) + self.body


def session_object(user: str = "", password: str = "", session_id: str = "") -> bytes:
    """Encode the session's data object (CTSESS DO) [SICCT 5.5.10.27]."""
    return tlv.encode(0x69, *(tlv.encode(0x13, each.encode()) for each in (user, password, session_id)))


def encode_text(text: str) -> bytes:
    """Encode a text in ISO 646-DE, with `?` for each character that the set lacks."""
    return text.translate(str.maketrans(_ASCII + _GERMAN, "?" * len(_ASCII) + _ASCII)).encode("ascii", "replace")


def decode_text(data: bytes) -> str:
    """Decode a text in ISO 646-DE, with a space for each byte that is not in the set [SICCT 5.6.1]."""
    return data.decode("ascii", "replace").translate(str.maketrans(_ASCII + "\ufffd", _GERMAN + " "))
