"""The side of a slot that transports and the rig use. Tests use `Slot`."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from vcard.errors import ArgumentError, WrongStateError
from vcard.events import CardReset, EventStream, Exchanged, FaultStruck, SlotChanged
from vcard.slots.countdown import Countdown, take_due
from vcard.slots.faults import Fault, Trait
from vcard.slots.strike import strike

if TYPE_CHECKING:
    from cos.engine import Exchange
    from vcard.card import Card

MAX_ATR_SIZE = 33
MAX_MISSED_FAULTS = 256
CONVENTIONS = (b"\x3b", b"\x3f")  # ISO/IEC 7816-3 8.1: the first byte of an ATR.


class CardRemovedError(WrongStateError, ConnectionError):
    """The slot is empty, or its card was pulled during the command."""


class NoSmartcardError(CardRemovedError):
    """The card was pulled during the command, and its reader says so at once."""


class CardMuteError(WrongStateError, TimeoutError):
    """The card gave no answer."""


class CardDeadError(CardMuteError):
    """The card gives no ATR, and so takes no command."""


@dataclass(frozen=True)
class InsertedCard:
    """A card as it is handed to a slot, with the ATR that the slot shows in place of its own."""

    card: Card
    atr: bytes | None = None
    reopen: Callable[[], Card] | None = None
    """Given for a card file that the slot is to close while the card is out, so that others can use it."""

    def __post_init__(self) -> None:
        if self.atr is not None and not (self.atr[:1] in CONVENTIONS and 1 < len(self.atr) <= MAX_ATR_SIZE):
            self.release()
            raise ArgumentError(f"{self.atr.hex().upper()} is no ATR; give 2 to 33 bytes that begin with 3B or 3F")

    @property
    def answer_to_reset(self) -> bytes:
        """The ATR that clients see."""
        return self.atr or self.card.atr

    def release(self) -> None:
        """Close the card's file if the slot has opened it. A `Card` that a caller has handed in stays open."""
        if self.reopen:
            self.card.close()

    def reopened(self) -> InsertedCard:
        """The same card, ready to go back in."""
        return replace(self, card=self.reopen()) if self.reopen else self


class SlotBackend:
    """Holds a card, passes commands to it through the faults, and publishes what happens.

    This class serves callers in the same process. A transport, such as a PC/SC driver, subclasses it to tell its
    clients when a card is inserted or ejected.
    """

    def __init__(self, index: int, name: str, port: int | None = None) -> None:
        self.index = index
        self.name = name
        self.port = port
        self.events = EventStream()
        self.inserted: InsertedCard | None = None
        self.last_ejected: InsertedCard | None = None
        self.struck: list[Fault] = []
        self.under_way: Fault | None = None
        self.missed_faults: deque[Fault] = deque(maxlen=MAX_MISSED_FAULTS)
        """The faults that were dropped with an ejected card before they had struck."""
        self._countdowns: list[Countdown] = []
        self._is_dead = False
        self._is_mute = False
        self._used = False
        self._ejections = 0
        self._lock = threading.RLock()
        self._interruption = threading.Event()

    @property
    def card(self) -> Card | None:
        """The card in the slot, if there is one."""
        inserted = self.inserted
        return inserted.card if inserted else None

    @property
    def atr(self) -> bytes:
        """The ATR that clients see."""
        return self.require_card().answer_to_reset

    @property
    def faults(self) -> list[Fault]:
        """The faults that wait for a command."""
        return [countdown.fault for countdown in self._countdowns]

    @property
    def unstruck(self) -> list[Fault]:
        """The faults that have never struck and were not cleared, whether or not their card is still in."""
        with self._lock:
            return [*self.missed_faults, *(each.fault for each in self._countdowns if not each.strikes)]

    @property
    def awaits_reset(self) -> bool:
        """Whether a fault has struck that lasts until the card is reset."""
        return any(countdown.awaits_reset for countdown in self._countdowns[:])

    @property
    def missed_calls(self) -> int:
        """How many of pcscd's calls the driver has given up on while this process stood still, as in a debugger."""
        return 0

    def __str__(self) -> str:
        return f"slot {self.index} ({self.name})"

    def prepare_insert(self) -> None:
        """Do what can be done ahead of `begin_insert`, while the card is still being made."""

    def begin_insert(self, inserted: InsertedCard) -> None:
        """Put the card in. Clients may not see it before `wait_until_seen` returns."""
        with self._lock:
            self.require_empty()
            inserted.card.reset()
            inserted.card.observers.append(self._exchanged)
            self.inserted, self._used = inserted, False
            self.events.publish(SlotChanged(self.index, inserted.card.profile, inserted.card.iccsn))

    def begin_eject(self) -> None:
        """Take the card out, if there is one, and its faults with it. Clients may see it until `wait_until_seen`."""
        with self._lock:
            if self.inserted is None:
                return
            inserted = self.last_ejected = self.inserted
            self.inserted = None
            self._ejections += 1
            self.missed_faults.extend(each.fault for each in self._countdowns if not each.strikes)
            self._drop_faults()
            inserted.card.observers[:] = [each for each in inserted.card.observers if each != self._exchanged]
            inserted.release()
            self.events.publish(SlotChanged(self.index, None, None))

    def wait_until_seen(self) -> None:
        """Wait until clients see what the slot holds."""

    def insert(self, inserted: InsertedCard) -> None:
        """Put the card in, and wait until clients see it."""
        self.begin_insert(inserted)
        self.wait_until_seen()

    def close(self) -> None:
        """Eject for good, without waiting for clients to notice."""
        self.begin_eject()

    def is_visible(self) -> bool:
        """Whether clients see a card now."""
        return self.inserted is not None

    def require_empty(self) -> None:
        """Raise `WrongStateError` if the slot holds a card."""
        if card := self.card:
            held = f"{card.profile} from {card.path}" if card.path else card.profile
            raise WrongStateError(f"{self} already holds {held}; eject it first or choose another slot")

    def require_card(self) -> InsertedCard:
        """The card in the slot, or else raise `CardRemovedError`."""
        inserted = self.inserted
        if inserted is None:
            raise CardRemovedError(f"{self} is empty; insert a card first")
        return inserted

    def require_ejected(self) -> InsertedCard:
        """The card that was last ejected, or else raise `WrongStateError`."""
        if self.last_ejected is None:
            raise WrongStateError(f"{self} has held no card that could go back in; name a profile or a card file")
        return self.last_ejected

    def inject(self, fault: Fault) -> None:
        """Have the fault wait for its command, or strike now if it needs none."""
        with self._lock:
            card = self.require_card().card
            countdown = Countdown(fault)
            if countdown.pattern.object_name:
                countdown.pattern.require_among(each.name for each in card.system.root.walk())
            if not fault.strikes_at_once:
                self._countdowns.append(countdown)
                return
            self.struck.append(fault)
            self.events.publish(FaultStruck(self.index, fault, b""))
            self._die(fault)
        self.wait_until_seen()

    def clear_faults(self) -> None:
        """Drop the waiting faults, end a delay or a silence that is under way, and revive a dead card."""
        with self._lock:
            self.missed_faults.clear()
            self._drop_faults()

    def interrupt(self) -> None:
        """End a delay or a silence, as cutting the card's power does. Waiting faults stay, and so does `dead`."""
        with self._lock:
            if not self._is_dead:
                self._interrupt()

    def at_once(self, exchange: Callable[[], bytes], command: bytes | None) -> bytes | None:
        """Run `exchange`, which transmits `command` or resets the card, if that is sure to be quick.

        Return None without running it if a fault, another thread or slow work in the card could hold it up.
        """
        if command and (card := self.card) and card.may_take_long(command):
            return None
        if not self._lock.acquire(blocking=False):
            return None
        try:
            return None if self._countdowns or self.under_way else exchange()
        finally:
            self._lock.release()

    def reset(self, *, warm: bool = False) -> bytes:
        """Reset the card, and return the ATR."""
        with self._lock:
            self._require_living_card()
            if self._countdowns:
                self._countdowns = [countdown for countdown in self._countdowns if not countdown.awaits_reset]
            self._lose_session(warm=warm)
            return self.atr

    def transmit(self, command: bytes, /) -> bytes:
        """Return the card's response, unless a fault is due."""
        with self._lock:
            card = self._require_living_card()
            self._used = True
            if not self._countdowns or not (due := take_due(self._countdowns, card, command)):
                return card.transmit(command)
            fault, interruption, ejections = due.fault, self._interruption, self._ejections
            if due.strikes == 1:
                self.struck.append(fault)
            self.events.publish(FaultStruck(self.index, fault, command))
            outcome = strike(fault, card, command)
            if Trait.KILLS_CARD in fault.kind.traits:
                self._die(fault)
                raise self._death()
            if Trait.PULLS_CARD in fault.kind.traits:
                self.begin_eject()
            self.under_way = fault if outcome.is_mute or outcome.delay is not None else None
            self._is_mute = outcome.is_mute and outcome.delay is None
        # Waiting happens outside the lock, so that the card can be ejected meanwhile.
        try:
            if outcome.is_mute and outcome.delay is None:
                self._stay_mute(interruption)
            else:
                interruption.wait(outcome.delay or 0)
        finally:
            with self._lock:
                if self.under_way is fault:
                    self.under_way, self._is_mute = None, False
                if outcome.is_mute and outcome.delay and self._ejections == ejections:
                    self._lose_session()  # The reader has given up, and resets the card.
        if outcome.is_mute:
            raise CardMuteError(f"the card in {self} does not answer (fault: {fault})")
        if self._ejections != ejections:  # Not `self.card is None`, since the card may be back already.
            error = NoSmartcardError if fault.no_smartcard else CardRemovedError
            raise error(f"the card was pulled from {self} (fault: {fault})")
        if self._is_dead:
            raise self._death()
        return outcome.response

    def _require_living_card(self) -> Card:
        card = self.require_card().card
        if self._is_dead:
            raise self._death()
        return card

    def _death(self) -> CardDeadError:
        return CardDeadError(f"the card in {self} is dead, and gives no ATR; clear its fault")

    def _die(self, fault: Fault) -> None:
        self._interrupt()
        self._lose_session()
        self.under_way, self._is_dead = fault, True

    def _lose_session(self, *, warm: bool = False) -> None:
        self.require_card().card.reset(warm=warm)
        # pcscd often switches an idle card off and on. So a reset is published only if a command came before it.
        if self._used:
            self._used = False
            self.events.publish(CardReset(self.index, self.atr))

    def _exchanged(self, exchange: Exchange) -> None:
        self.events.publish(Exchanged(self.index, exchange))

    def _drop_faults(self) -> None:
        self._countdowns.clear()
        self._is_dead = False
        self._interrupt()

    def _interrupt(self) -> None:
        self.under_way, self._is_mute = None, False
        self._interruption.set()
        self._interruption = threading.Event()

    def _stay_mute(self, interruption: threading.Event) -> None:
        """Reset the card at once, as a reader would after its timeout. A transport waits for `interruption` instead."""
        with self._lock:
            self._lose_session()
