"""The features that a reader announces through SCardControl [PC/SC part 10, 2.2 and 2.6]."""

from vcard.services.pcsc.native.attributes import MAX_DATA, VENDOR

GET_FEATURE_REQUEST = 0x42000000 + 3400
# A reader chooses its control codes. These are the CCID driver's, which some clients take for granted.
_FIRST_CODE = 0x42330000
VERIFY_PIN_DIRECT = _FIRST_CODE + 0x06
MODIFY_PIN_DIRECT = _FIRST_CODE + 0x07
IFD_PIN_PROPERTIES = _FIRST_CODE + 0x0A
GET_TLV_PROPERTIES = _FIRST_CODE + 0x12

MIN_DIGITS, MAX_DIGITS = 1, 32
_COLUMNS, _LINES = 16, 2
_VALIDATION_CONDITIONS = 0x03  # The longest PIN is reached, or OK is pressed.


def descriptions(*, pinpad: bool, short_apdus: bool = False) -> dict[int, bytes]:
    """The answers to the control codes that only describe the reader."""
    codes = [GET_TLV_PROPERTIES]
    properties = {
        0x08: VENDOR,  # sFirmwareID
        0x09: b"\0",  # bPPDUSupport
        0x0A: (0 if short_apdus else MAX_DATA).to_bytes(4, "little"),  # dwMaxAPDUDataSize; 0 is "short APDUs only"
    }
    answers = {}
    if pinpad:
        codes += [VERIFY_PIN_DIRECT, MODIFY_PIN_DIRECT, IFD_PIN_PROPERTIES]
        answers[IFD_PIN_PROPERTIES] = bytes([_COLUMNS, _LINES, _VALIDATION_CONDITIONS, 0])
        properties |= {
            0x01: bytes([_COLUMNS, _LINES]),  # wLcdLayout
            0x02: bytes([_VALIDATION_CONDITIONS]),  # bEntryValidationCondition
            0x03: b"\0",  # bTimeOut2 is not told from bTimeOut
            0x04: _COLUMNS.to_bytes(2, "little"),  # wLcdMaxCharacters
            0x05: _LINES.to_bytes(2, "little"),  # wLcdMaxLines
            0x06: bytes([MIN_DIGITS]),  # bMinPINSize
            0x07: bytes([MAX_DIGITS]),  # bMaxPINSize
        }
    return answers | {
        GET_FEATURE_REQUEST: b"".join(bytes([code - _FIRST_CODE, 4]) + code.to_bytes(4) for code in sorted(codes)),
        GET_TLV_PROPERTIES: b"".join(bytes([tag, len(value)]) + value for tag, value in sorted(properties.items())),
    }
