"""What a command waits for. A handler yields these, and is resumed with the outcome."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.terminal.sicct.wire import Status

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Transmit:
    """Sends an APDU to a card. The outcome is the card's answer, or a `Refusal` is raised if there is none."""

    slot: int
    apdu: bytes


@dataclass(frozen=True, eq=False)
class Reset:
    """Resets a card. The outcome is the ATR, or a `Refusal` is raised if there is none."""

    slot: int
    warm: bool = False


@dataclass(frozen=True)
class Secret:
    """Which PIN a prompt asks for: the one that the card command with this header checks, or if `new`, sets."""

    header: bytes
    new: bool


@dataclass(frozen=True, eq=False)
class Wait:
    """Waits for the user.

    The outcome is the digits typed before the enter key, or a `NoEntry`. That is ABANDONED if the card in `slot` is
    inserted or removed meanwhile.
    """

    seconds: float
    slot: int | None = None
    lengths: range = range(0)  # the numbers of digits after which the enter key works
    secret: Secret | None = None
    stage: int = 1  # the stage that CONTROL COMMAND reports [SICCT 5.5.2]

    def ends_with(self, outcome: object) -> bool:
        """Whether this outcome ends the wait. An entry of the wrong length does not [gemSpec_KT TIP1-A_3091]."""
        return not isinstance(outcome, str) or len(outcome) in self.lengths


Step = Transmit | Reset | Wait
Steps = Generator[Step, Any, T]


def ask_card(slot: int, apdu: bytes) -> Steps[Response]:
    """Send one of the terminal's own commands to a card, and return the response. An empty answer is refused."""
    if not (answer := (yield Transmit(slot, apdu))):
        raise Refusal(Status.NO_COMMUNICATION, "the card's answer has no bytes")
    return Response.parse(answer)
