"""A place for one card, as a test uses it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from vcard.events import AnyEvent, EventStream, Exchanged
from vcard.slots.backend import CardMuteError as CardMuteError
from vcard.slots.backend import CardRemovedError as CardRemovedError
from vcard.slots.backend import SlotBackend
from vcard.slots.faults import Fault
from vcard.slots.former import FormerSlot
from vcard.system.arguments import Octets, as_bytes, wrong
from vcard.system.printable import printable

if TYPE_CHECKING:
    from cos.engine import Exchange
    from vcard.card import Card


class Slot(FormerSlot):
    """`Slot(index, name)` is a slot in this process, where `transmit` stands in for the reader.

    `name` is its reader's, and `port` the TCP port at which a vpicc-style card can take its place.
    """

    def __init__(self, index: int, name: str, port: int | None = None, *, backend: SlotBackend | None = None) -> None:
        super().__init__(backend or SlotBackend(index, name, port))
        self.index = index
        self.name = name
        self.port = port
        self.exchanges: list[Exchange] = []
        """Every exchange since `record` was called."""

    @classmethod
    def of(cls, backend: SlotBackend) -> Self:
        """The slot that a transport's backend serves."""
        return cls(backend.index, backend.name, backend.port, backend=backend)

    @property
    def card(self) -> Card | None:
        """The card in the slot, if there is one."""
        return self.backend.card

    @property
    def had_card(self) -> bool:
        """Whether a card was ejected that `insert` can put back."""
        return self.backend.last_ejected is not None

    @property
    def atr(self) -> bytes:
        """The ATR that clients see."""
        return self.backend.atr

    @property
    def faults(self) -> list[Fault]:
        """The faults that wait for a command."""
        return self.backend.faults

    @property
    def under_way(self) -> Fault | None:
        """The delay or silence for which a command is waiting, or the fault that has made the card dead."""
        return self.backend.under_way

    @property
    def struck(self) -> list[Fault]:
        """The faults that have struck, each once."""
        return self.backend.struck

    @property
    def unstruck(self) -> list[Fault]:
        """The faults that have never struck and were not cleared, also those that have left with their card."""
        return self.backend.unstruck

    @property
    def events(self) -> EventStream:
        """What happens in this slot."""
        return self.backend.events

    def __str__(self) -> str:
        return str(self.backend)

    def record(self) -> None:
        """Keep every exchange in `exchanges` from now on."""
        self.events.subscribe(self._record)

    def insert(self, *, atr: Octets | None = None) -> None:
        """Put back the card that was last in this slot, and return once clients see it."""
        self.backend.require_empty()
        last = self.backend.require_ejected()
        self.backend.insert((last if atr is None else replace(last, atr=as_bytes(atr, "an ATR"))).reopened())

    def eject(self) -> None:
        """Take the card out, and return once clients see that. Its faults go with it."""
        self.backend.require_card()
        self.backend.begin_eject()
        self.backend.wait_until_seen()

    def forget(self) -> None:
        """Drop the faults, the recorded exchanges, the list `struck`, and the card that was last ejected."""
        self.clear_faults()
        self.exchanges.clear()
        self.struck.clear()
        self.backend.last_ejected = None

    def inject(self, fault: Fault) -> None:
        """Have a fault wait for its command."""
        if not isinstance(fault, Fault):
            raise wrong(fault, "a fault", 'one such as Fault.mute() or Fault.status("6A82", on="SELECT")')
        self.backend.inject(fault)

    def clear_faults(self) -> None:
        """Drop the waiting faults, end a delay or a silence that is under way, and revive a dead card."""
        self.backend.clear_faults()

    def reset(self, *, warm: bool = False) -> bytes:
        """Have the card forget its volatile state, and return the ATR."""
        return self.backend.reset(warm=warm)

    def transmit(self, command: Octets) -> bytes:
        """Send a command through the faults to the card, and return data and status word. Text is taken as hex."""
        return self.backend.transmit(as_bytes(command, "an APDU"))

    def _record(self, event: AnyEvent) -> None:
        if isinstance(event, Exchanged):
            self.exchanges.append(event.exchange)


def unstruck_notices(slots: Iterable[Slot]) -> list[str]:
    """A line for each fault that has never struck, to warn that the test has missed what it was meant for."""
    return [printable(f"a fault never struck in {slot}: {fault}") for slot in slots for fault in slot.unstruck]
