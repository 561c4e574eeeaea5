"""What SCardGetAttrib tells of a reader and its card [PC/SC part 3, 3.1], and what pcscd asks of a driver."""

from vcard.services.pcsc.native.frames import MAX_APDU

VENDOR = b"vcard"
T0, T1 = 1, 2
MAX_DATA = 0x10000

_CLOCK_KHZ = 4800
_MAX_IFSD = 254


def _number(value: int) -> bytes:
    return value.to_bytes(4, "little")


def of_reader(number: int, slots: int) -> dict[int, bytes]:
    return {
        0x0FAC: b"\1",  # TAG_IFD_SLOT_THREAD_SAFE: a slow card stalls no other
        0x0FAE: bytes([slots]),  # TAG_IFD_SLOTS_NUMBER
        0x10100: VENDOR + b"\0",  # VENDOR_NAME
        0x10101: b"virtual reader\0",  # VENDOR_IFD_TYPE
        0x10102: _number(0x0100_0000),  # VENDOR_IFD_VERSION
        0x10103: b"%08d\0" % number,  # VENDOR_IFD_SERIAL_NO
        0x20110: _number(0x00F0_0000 | number),  # CHANNEL_ID: the first of the kinds that a vendor defines
        0x30120: _number(T0 | T1),  # ASYNC_PROTOCOL_TYPES
        0x30121: _number(_CLOCK_KHZ),  # DEFAULT_CLK
        0x30122: _number(_CLOCK_KHZ),  # MAX_CLK
        0x30123: _number(_CLOCK_KHZ * 1000 // 372),  # DEFAULT_DATA_RATE
        0x30124: _number(_CLOCK_KHZ * 1000 // 8),  # MAX_DATA_RATE
        0x30125: _number(_MAX_IFSD),  # MAX_IFSD
        0x30126: _number(0x4000_0000),  # SYNC_PROTOCOL_TYPES: none
        0x40131: _number(1),  # POWER_MGMT_SUPPORT
        0x60150: _number(0),  # CHARACTERISTICS: it neither swallows nor ejects
        0x7A007: _number(MAX_APDU - 4),  # MAXINPUT
    }


def of_card(*, present: bool, atr: bytes, protocol: int) -> dict[int, bytes]:
    """`atr` is empty while the card has no power, and `protocol` is 0 until one is chosen."""
    attributes = {
        0x0303: atr,  # TAG_IFD_ATR
        0x90300: b"\2" if present else b"\0",  # ICC_PRESENCE
        0x90301: bytes([bool(atr)]),  # ICC_INTERFACE_STATUS
        0x90303: atr,  # ATR_STRING
        0x90304: bytes([bool(atr)]),  # ICC_TYPE_PER_ATR: asynchronous, or unknown
    }
    if protocol:
        attributes[0x80201] = _number(protocol)  # CURRENT_PROTOCOL_TYPE
        attributes[0x80202] = _number(_CLOCK_KHZ)  # CURRENT_CLK
    if protocol == T1:
        attributes[0x80208] = _number(_MAX_IFSD)  # CURRENT_IFSD
    return attributes
