"""What SCardGetAttrib tells of a reader and its card [PC/SC part 3, tables 3-1 to 3-3], and what pcscd asks."""

from cos.wire.synchronous import memory_header
from vcard.services.pcsc.native.frames import MAX_APDU

VENDOR = b"vcard"
T0, T1 = 1, 2
MAX_DATA = 0x10000
MAX_SHORT_COMMAND = 4 + 1 + 255 + 1
MAX_SHORT_RESPONSE = 256 + 2

_CLOCK_KHZ = 4800
_CARRIER_KHZ = 13560
_MAX_IFSD = 254
_PIN_PAD_AND_DISPLAY = 0x02 | 0x80
# By the halves of TA1; 0 is reserved [ISO/IEC 7816-3, tables 7 and 8].
_F = (372, 372, 558, 744, 1116, 1488, 1860, 0, 0, 512, 768, 1024, 1536, 2048, 0, 0)
_D = (0, 1, 2, 4, 8, 16, 32, 64, 12, 20, 0, 0, 0, 0, 0, 0)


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
        0x30126: _number(0x4000_0001),  # SYNC_PROTOCOL_TYPES: the two-wire protocol
        0x40131: _number(1),  # POWER_MGMT_SUPPORT
        0x60150: _number(0),  # CHARACTERISTICS: it neither swallows nor ejects
        0x7A007: _number(MAX_APDU - 4),  # MAXINPUT
    }


def of_short_apdus() -> dict[int, bytes]:
    """What differs in a reader without extended APDUs."""
    return {0x7A007: _number(MAX_SHORT_COMMAND)}  # MAXINPUT


def of_keypad(*, present: bool) -> dict[int, bytes]:
    devices = _number(_PIN_PAD_AND_DISPLAY if present else 0)
    return {0x50140: devices, 0x50142: devices}  # USER_TO_CARD_AUTH_DEVICE, USER_AUTH_INPUT_DEVICE


def of_field(*, active: bool) -> dict[int, bytes]:
    """What differs with a contactless card."""
    return {
        **dict.fromkeys((0x30121, 0x30122, 0x80202), _number(_CARRIER_KHZ)),  # DEFAULT_CLK, MAX_CLK, CURRENT_CLK
        0x60150: _number(8),  # CHARACTERISTICS: contactless
        0x90304: b"\5" if active else b"\0",  # ICC_TYPE_PER_ATR: ISO/IEC 14443 type A, or unknown
    }


def of_card(*, present: bool, atr: bytes, protocol: int) -> dict[int, bytes]:
    """`atr` is empty while the card has no power, and `protocol` is 0 until one is chosen."""
    attributes = {
        0x0303: atr,  # TAG_IFD_ATR
        0x90300: b"\2" if present else b"\0",  # ICC_PRESENCE
        0x90301: bytes([bool(atr)]),  # ICC_INTERFACE_STATUS
        0x90303: atr,  # ATR_STRING
        0x90304: bytes(
            [2 if memory_header(atr) else bool(atr)]
        ),  # ICC_TYPE_PER_ATR: synchronous, asynchronous, unknown
    }
    if protocol:
        attributes |= {tag: _number(value) for tag, value in _parameters(atr, protocol).items()}
    return attributes


def _parameters(atr: bytes, protocol: int) -> dict[int, int]:
    """The reader takes what the ATR offers. Waiting times are in etu [ISO/IEC 7816-3 8.3, 10.2 and 11.4]."""
    offered = _interface_bytes(atr)
    rates = offered.get("A1", 0x11)
    f, d = _F[rates >> 4], _D[rates & 0x0F]
    if not (f and d):
        f, d = 372, 1
    # CURRENT_PROTOCOL_TYPE, CURRENT_CLK, CURRENT_F, CURRENT_D, CURRENT_N
    common = {0x80201: protocol, 0x80202: _CLOCK_KHZ, 0x80203: f, 0x80204: d, 0x80205: offered.get("C1", 0)}
    if protocol == T0:
        return common | {0x80206: offered.get("C2", 10)}  # CURRENT_W
    bwi, cwi = divmod(offered.get("B", 0x4D), 0x10)
    return common | {
        0x80207: offered.get("A", 32),  # CURRENT_IFSC
        0x80208: _MAX_IFSD,  # CURRENT_IFSD
        0x80209: 11 + (960 << bwi) * 372 * d // f,  # CURRENT_BWT
        0x8020A: 11 + (1 << cwi),  # CURRENT_CWT
        0x8020B: offered.get("C", 0) & 1,  # CURRENT_EBC_ENCODING
    }


def _interface_bytes(atr: bytes) -> dict[str, int]:
    """TA1 is "A1", and so on to "C2". The first that are specific to T=1 are "A", "B" and "C"."""
    found: dict[str, int] = {}
    rest = iter(atr[1:])
    indicator, group = next(rest, 0), 1
    while indicator:
        for bit, letter in ((0x10, "A"), (0x20, "B"), (0x40, "C")):
            if indicator & bit:
                value = next(rest, 0)
                if group <= 2 or indicator & 0x0F == 1:
                    found.setdefault(f"{letter}{group}" if group <= 2 else letter, value)
        indicator, group = next(rest, 0) if indicator & 0x80 else 0, group + 1
    return found
