"""What happens in a running vcard, as one stream of typed events."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from cos.engine import Caution, Exchange


NoticeKind = Literal["insert", "eject", "prompt", "entry", "connection", "pairing", "revoke", "restore", "reset-all"]
RecordKind = Literal["command", "reset", "fault", "http", "terminal-command", "incident", NoticeKind]
"""What `event` can be in a record of vcard's own trace."""


class Exchanged(NamedTuple):
    """The card in a slot, or a fault in its place, has answered a command."""

    slot: int
    exchange: Exchange


class CardReset(NamedTuple):
    """A card that had taken commands has lost its volatile state."""

    slot: int
    atr: bytes


class FaultStruck(NamedTuple):
    """A fault strikes this command, which the card may never see."""

    slot: int
    fault: object
    apdu: bytes


class SlotChanged(NamedTuple):
    """A card has gone in or out. For an empty slot, `profile` and `iccsn` are None."""

    slot: int
    profile: str | None
    iccsn: str | None


class DisplayChanged(NamedTuple):
    """The keypad's display shows another text, or has begun or ceased to wait for an entry."""

    display: str
    waiting: bool


class InstanceReset(NamedTuple):
    """Everything is as at the start again."""


@dataclass(frozen=True)
class Event:
    """What a service tells: a request and its answer, say. Its maker has masked all PINs."""

    source: str
    kind: str
    text: str  # for people: a title, then indented lines
    details: Mapping[str, object] = field(default_factory=dict)  # the same as JSON values
    cautions: tuple[Caution, ...] = ()


class Notice(NamedTuple):
    """Something that is no request or answer: an insertion, a prompt, a pairing or a revocation, say."""

    source: str
    kind: NoticeKind
    text: str  # one line for people
    slot: int | None = None


Traced = Exchanged | CardReset | FaultStruck | Event | Notice
"""The events that the trace shows."""
AnyEvent = Traced | SlotChanged | DisplayChanged | InstanceReset
Listener = Callable[[AnyEvent], None]


class EventStream:
    """Calls its listeners on the thread where an event happens, often under a slot's lock. So none may wait."""

    def __init__(self) -> None:
        self.listeners: list[Listener] = []

    def subscribe(self, listener: Listener) -> None:
        """Call `listener` with every event from now on."""
        self.listeners.append(listener)

    def unsubscribe(self, listener: Listener) -> None:
        """Stop calling it, if it is subscribed."""
        with contextlib.suppress(ValueError):
            self.listeners.remove(listener)

    def publish(self, event: AnyEvent) -> None:
        """Tell all listeners, in the order of their subscription."""
        for listener in self.listeners[:]:
            listener(event)


def source_of(event: Traced) -> str:
    """Where it has happened, as the trace names it."""
    return event.source if isinstance(event, Event | Notice) else f"slot {event.slot}"
