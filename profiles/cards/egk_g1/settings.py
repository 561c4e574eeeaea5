"""The settings of the generation 1 eGK."""

import re
from dataclasses import dataclass
from enum import Enum

from cos.model.passwords import Transport
from profiles import parsers
from profiles.errors import ProfileError
from profiles.generation1.completion import TRANSPORT_PIN_DIGITS, QesChannel, QesKey, QesPuk
from profiles.generation1.settings import PIN_STATE, Generation1Settings, transport_kinds
from profiles.health.settings import PIN, PinState, QuirkSettings
from profiles.insured import InsuredSettings
from profiles.settings import Parser, setting


class Qes(Enum):
    """Whether the card has DF.QES, and in which state: the three variants of chapter 7."""

    ABSENT = "absent"
    COMPLETE = "complete"
    PENDING = "pending"


_CHANNEL = parsers.member(QesChannel)
_CHANNELS = Parser(
    f"{_CHANNEL.expects}; or several of them",
    lambda typed: tuple(_CHANNEL.convert(word) for word in re.split(r"[\s,]+", typed)),
)
_TRANSPORT = transport_kinds("empty-1", "empty-2", "zeros")  # tables 12 and 13
_OF_A_PENDING_QES = {"qes_channels", "qes_key"}


@dataclass(frozen=True, kw_only=True)
class EgkG1Settings(QuirkSettings, InsuredSettings, Generation1Settings):
    transport: Transport | None = setting(
        None, _TRANSPORT, "Puts PIN.CH under this transport protection; pin_state=transport means empty-1"
    )
    home_pin: str = setting("123456", PIN, "PIN.home")
    home_pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of PIN.home")
    home_transport: Transport | None = setting(None, _TRANSPORT, "Puts PIN.home under this transport protection")
    hca_blocked: bool = setting(False, parsers.YES_NO, "The insurer has blocked DF.HCA")
    qes: Qes = setting(Qes.ABSENT, parsers.member(Qes), "DF.QES; a pending one awaits completion")
    qes_pin: str = setting("123456", PIN, "PIN.QES")
    qes_pin_state: PinState = setting(PinState.READY, PIN_STATE, "The state of PIN.QES")
    qes_transport: Transport | None = setting(
        None, transport_kinds("random", "derived"), "Puts PIN.QES under this transport protection"
    )
    qes_puk: QesPuk = setting(QesPuk.RANDOM, parsers.member(QesPuk), "The PUK of PIN.QES; random takes the setting puk")
    qes_channels: tuple[QesChannel, ...] = setting(
        (QesChannel.SYMMETRIC,), _CHANNELS, "The trusted channels that can complete a pending DF.QES"
    )
    qes_key: QesKey = setting(QesKey.NOT_AVAILABLE, parsers.member(QesKey), "The signature key of a pending DF.QES")

    def __post_init__(self) -> None:
        for name in sorted(self.given):
            if name in _OF_A_PENDING_QES and self.qes is not Qes.PENDING:
                raise ProfileError(f"{name} describes a DF.QES that awaits completion; add qes=pending")
            if name.startswith("qes_") and self.qes is Qes.ABSENT:
                raise ProfileError(f"{name} describes DF.QES, which this card lacks; add qes=complete or qes=pending")
        if self.qes is Qes.PENDING and len(self.transport_pin) != TRANSPORT_PIN_DIGITS:
            raise ProfileError(f"EF.BVD holds a transport PIN of {TRANSPORT_PIN_DIGITS} digits; change transport_pin")
