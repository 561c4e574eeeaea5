"""What a card says about its chip and software, in EF.ATR and EF.Version2 [gemSpec_Karten_Fach_TIP]."""

from dataclasses import dataclass

from cos.model.system import Buffers
from cos.wire import tlv
from profiles.health.contents import buffer_sizes

Version = tuple[int, int, int]

_MAKER = b"DEVCX"
_RELEASE: Version = (1, 0, 0)
_OS_PRODUCT_TYPE: Version = (4, 3, 0)
_WARM_TA1 = {0x97: 0x96, 0x96: 0x95}
_ROOM_FOR_PERSONALISATION = 23  # Card-G2-A_3344
# ISO 7816-4, card capabilities: selection methods, data coding, then chaining, extended length and EF.ATR.
_SELECTION_AND_CODING = bytes.fromhex("9621")
_LONG_COMMANDS = 0xE0
_CARD_ASSIGNS_CHANNELS = 0x10


@dataclass(frozen=True)
class Product:
    name: str  # eight characters at most
    version: Version  # of the object system's product type; generation 2.1 begins with 4.4.0
    atr: bytes
    contactless_atr: bytes | None
    buffers: Buffers
    channels: int

    @property
    def warm_atr(self) -> bytes:
        """A warm reset may not offer the highest speed [gemSpec_COS N024.100], so TA1 and the checksum change."""
        ts, t0, ta1, *rest, checksum = self.atr
        slower = _WARM_TA1[ta1]
        return bytes((ts, t0, slower, *rest, checksum ^ ta1 ^ slower))

    def ef_atr(self) -> bytes:
        channels = _CARD_ASSIGNS_CHANNELS | self.channels - 1 if self.channels > 1 else 0
        # Compact TLV: 66 is pre-issuing data, 73 the card capabilities.
        historical = b"\x80\x66\x05" + _MAKER + b"\x73" + _SELECTION_AND_CODING + bytes([_LONG_COMMANDS | channels])
        return b"".join(
            (
                buffer_sizes(self.buffers),
                tlv.encode(0x5F52, historical),
                tlv.encode(0xD0, bytes(_OS_PRODUCT_TYPE)),
                tlv.encode(0xD2, _identification("VIRTUAL")),  # chip
                tlv.encode(0xD3, _identification("VCARDCOS")),  # operating system
                tlv.encode(0xD4, _identification(self.name)),  # object system
                tlv.encode(0xD6, _identification("VIRTUAL")),  # card body
                tlv.encode(0xCF, bytes(_ROOM_FOR_PERSONALISATION - 2)),
            )
        )

    def ef_version2(self, *, has_log: bool = False, has_key_info: bool = False) -> bytes:
        return tlv.encode(
            0xEF,
            tlv.encode(0xC0, bytes((2, 0, 0))),  # the version of this file's layout
            tlv.encode(0xC1, bytes(self.version)),
            tlv.encode(0xC2, _identification(self.name)),
            tlv.encode(0xC4, bytes((1, 0, 0))),  # the version of EF.GDO's layout
            tlv.encode(0xC5, bytes((2, 0, 0))),  # likewise for EF.ATR
            tlv.encode(0xC6, bytes((1, 0, 0))) if has_key_info else b"",  # for EF.KeyInfo
            tlv.encode(0xC7, bytes((1, 0, 0))) if has_log else b"",  # for EF.Logging
        )


def _identification(product: str) -> bytes:
    return _MAKER + product.ljust(8).encode() + bytes(_RELEASE)
