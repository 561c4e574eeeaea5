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
    """Gives the card's answer. Raises a `Refusal` if there is none."""

    slot: int
    apdu: bytes


@dataclass(frozen=True, eq=False)
class Reset:
    """Gives the ATR. Raises a `Refusal` if there is none."""

    slot: int
    warm: bool = False


@dataclass(frozen=True)
class Secret:
    """Which PIN a prompt asks for: the one that the card command with this header proves, or the one that it sets."""

    header: bytes
    new: bool


@dataclass(frozen=True, eq=False)
class Wait:
    """Gives the digits before the enter key, or `NoEntry`: ABANDONED once the card in `slot` has come or gone."""

    seconds: float
    slot: int | None = None
    lengths: range = range(0)  # of an entry after which the enter key works
    secret: Secret | None = None
    stage: int = 1  # as CONTROL COMMAND counts [SICCT 5.5.2]

    def ends_with(self, outcome: object) -> bool:
        """The enter key does not work after an entry of the wrong length [gemSpec_KT TIP1-A_3091]."""
        return not isinstance(outcome, str) or len(outcome) in self.lengths


Step = Transmit | Reset | Wait
Steps = Generator[Step, Any, T]


def ask_card(slot: int, apdu: bytes) -> Steps[Response]:
    """Send a command of the terminal's own making, which needs a status word in return."""
    if not (answer := (yield Transmit(slot, apdu))):
        raise Refusal(Status.NO_COMMUNICATION, "the card's answer has no bytes")
    return Response.parse(answer)
