"""What an eGK whose DF.QES awaits completion tells the certification service [eGK Part 2, 7.2 to 7.7.2]."""

from dataclasses import dataclass
from enum import Enum
from typing import Self, TypeVar

from cos.model.passwords import Transport
from cos.wire import tlv

QES_AID = bytes.fromhex("D27600006601")

# In EF.BVD
PUK_DIGITS = 8
TRANSPORT_PIN_DIGITS = 5

_TEMPLATE = 0x6E
_TAGS = (0xC1, 0xC2, 0xC3, 0xC4, 0xC5)
_TRANSPORT_CODES = {kind: 0 if kind is Transport.REGULAR else kind.code for kind in Transport}

E = TypeVar("E", bound=Enum)


class QesChannel(Enum):
    """The options of 7.3, in the order of their bits in EF.ASD (N30)."""

    SYMMETRIC = "sym.DF"
    OWN_KEY_OWN_ROOT = "PrkDF.PukDF"
    CARD_KEY_OWN_ROOT = "PrkMF.PukDF"
    CARD_KEY_CARD_ROOT = "PrkMF.PukMF"


class QesKey(Enum):
    """The options of 7.4, in the order of their bits in EF.ASD (N31)."""

    NOT_AVAILABLE = "not-available"
    READABLE = "readable"
    CERTIFICATE = "certificate"


class QesPuk(Enum):
    """The options of 7.6, in the order of their values in EF.ASD (N33)."""

    NONE = "none"
    RANDOM = "random"
    DERIVED = "derived"


@dataclass(frozen=True)
class ApplicationData:
    """The content of EF.ASD, (N26) to (N33)."""

    service: bytes
    channels: tuple[QesChannel, ...]
    key: QesKey
    transport: Transport
    puk: QesPuk

    @property
    def has_verification_data(self) -> bool:
        """Whether a secret travels in EF.BVD, which exists only then (N34)."""
        return self.transport is Transport.TRANSPORT_PIN or self.puk is QesPuk.RANDOM

    def encode(self) -> bytes:
        channels = sum(1 << _place(channel) for channel in set(self.channels))
        codes = (channels, 1 << _place(self.key), _TRANSPORT_CODES[self.transport], _place(self.puk))
        return tlv.encode(_TEMPLATE, *map(tlv.encode, _TAGS, (self.service, *(code.to_bytes() for code in codes))))

    @classmethod
    def parse(cls, content: bytes) -> Self:
        """Parse EF.ASD, or raise ValueError. If it offers several options for the key, the first is taken."""
        service, *codes = tlv.sequence(tlv.unwrap(content, _TEMPLATE), *_TAGS)
        channels, keys, transport, puk = map(int.from_bytes, codes)
        kinds = {code: kind for kind, code in _TRANSPORT_CODES.items()}
        if transport not in kinds or puk >= len(QesPuk):
            raise ValueError("the kind of transport PIN or PUK is unknown")
        return cls(
            service, _flagged(QesChannel, channels), _flagged(QesKey, keys)[0], kinds[transport], list(QesPuk)[puk]
        )


def _place(option: Enum) -> int:
    return list(type(option)).index(option)


def _flagged(options: type[E], bits: int) -> tuple[E, ...]:
    found = tuple(option for option in options if bits >> _place(option) & 1)
    if not found:
        raise ValueError("no known option is offered")
    return found
