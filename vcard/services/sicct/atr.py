"""What a terminal reads from an ATR [ISO/IEC 7816-3 8, 9, 11.4]."""

import functools
import operator
from dataclasses import dataclass
from typing import Self

from cos.wire import tlv

STANDARD_RATE = 0x11

_F = (372, 372, 558, 744, 1116, 1488, 1860, 0, 0, 512, 768, 1024, 1536, 2048, 0, 0)
_D = (0, 1, 2, 4, 8, 16, 32, 64, 12, 20, 0, 0, 0, 0, 0, 0)
_T1, _KILOHERTZ, _IFSD = 0x02, 5000, 254


@dataclass(frozen=True)
class Atr:
    interface_bytes: dict[str, int]  # by name: TA1, TB3…
    historical_bytes: bytes

    @classmethod
    def parse(cls, atr: bytes) -> Self:
        """Split an ATR into its interface bytes and historical bytes. Raises `ValueError` if it is cut short."""
        found: dict[str, int] = {}
        rest = iter(atr[2:])
        indicator, level = atr[1], 1
        try:
            while indicator & 0xF0:
                found |= {f"T{name}{level}": next(rest) for bit, name in enumerate("ABCD", 4) if indicator >> bit & 1}
                indicator, level = found.get(f"TD{level}", 0), level + 1
            return cls(found, bytes([next(rest) for _ in range(atr[1] & 0x0F)]))
        except StopIteration:
            raise ValueError("the card's ATR is cut short") from None

    @property
    def rate(self) -> int:
        """The card's fastest transmission rate: the factors F and D, coded as in PPS1."""
        return self.interface_bytes.get("TA1", STANDARD_RATE)

    def agree(self, request: bytes) -> int | None:
        """Return the rate that this PPS request sets, or None if the card does not answer it."""
        if len(request) < 3 or request[0] != 0xFF or functools.reduce(operator.xor, request):
            return None
        if request[1] & 0x8F != 1 or len(request) != 3 + (request[1] >> 4).bit_count():
            return None
        rate = request[2] if request[1] & 0x10 else STANDARD_RATE
        f, d = _factors(rate)
        best_f, best_d = _factors(self.rate)
        return rate if f and d and d * best_f <= best_d * f else None

    def interface_status(self, rate: int) -> bytes:
        """Return the interface status (INTFS DO) for T=1, with waiting times in etu [SICCT 5.5.10.14]."""
        f, d = _factors(rate)
        byte = self.interface_bytes.get
        bwi, cwi = divmod(byte("TB3", 0x4D), 16)
        values = {0x80: _T1, 0x81: _KILOHERTZ, 0x82: f, 0x83: d, 0x84: byte("TC1", 0), 0x86: byte("TA3", 32)}
        values |= {0x87: _IFSD, 0x88: 11 + 2**bwi * 960 * 372 * d // (f or 372), 0x89: 11 + 2**cwi}
        values[0x8A] = byte("TC3", 0) & 1
        return tlv.encode(0x65, *(tlv.encode(tag, value.to_bytes(4)) for tag, value in values.items()))


def pps(rate: int) -> bytes:
    """Return the PPS request for T=1 at this rate. A card that agrees sends the same bytes back."""
    return bytes((0xFF, 0x11, rate, 0xFF ^ 0x11 ^ rate))


def _factors(rate: int) -> tuple[int, int]:
    return _F[rate >> 4], _D[rate & 0x0F]
