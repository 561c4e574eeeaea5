"""A place for one card, through which its commands pass."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from vcard.errors import VcardError
from vcard.slots.faults import Countdown, Fault, Kind, staged_exchange, take_due
from vcard.system.arguments import Octets, as_bytes, wrong

if TYPE_CHECKING:
    from cos.engine import Exchange
    from vcard.card import Card

MAX_ATR_SIZE = 33
CONVENTIONS = (b"\x3b", b"\x3f")  # ISO/IEC 7816-3 8.1: the first byte of an ATR.


class CardRemovedError(VcardError, ConnectionError):
    """The slot is empty, or its card was pulled during the command."""


class CardMuteError(VcardError, TimeoutError):
    """The card gave no answer."""


@dataclass(frozen=True)
class Guest:
    """A card as it is handed to a slot."""

    card: Card
    atr: bytes | None = None
    reopen: Callable[[], Card] | None = None
    """Given for a card file that the slot is to close while the card is out, so that others can use it."""

    def __post_init__(self) -> None:
        if self.atr is not None and not (self.atr[:1] in CONVENTIONS and 1 < len(self.atr) <= MAX_ATR_SIZE):
            self.release()
            raise VcardError(f"{self.atr.hex().upper()} is no ATR; give 2 to 33 bytes that begin with 3B or 3F")

    @property
    def answer_to_reset(self) -> bytes:
        return self.atr or self.card.atr

    def release(self) -> None:
        if self.reopen:
            self.card.close()


class Slot:
    """A slot in this process: `transmit` stands in for the reader."""

    def __init__(self, index: int, name: str, port: int | None = None) -> None:
        self.index = index
        self.name = name
        self.port = port
        self.observers: list[Callable[[Exchange], None]] = []
        self.reset_observers: list[Callable[[bytes], None]] = []
        self.fault_observers: list[Callable[[Fault, bytes], None]] = []
        self.change_observers: list[Callable[[Slot], None]] = []
        """Each is called once a card has gone in or out, under the slot's lock: it must not wait."""
        self.exchanges: list[Exchange] = []
        self.struck: list[Fault] = []
        self.under_way: Fault | None = None
        """The delay or silence for which a command is waiting."""
        self.guest: Guest | None = None
        self._last_guest: Guest | None = None
        self._countdowns: list[Countdown] = []
        self._used = False
        self._lock = threading.RLock()
        self._interruption = threading.Event()

    @property
    def card(self) -> Card | None:
        guest = self.guest
        return guest.card if guest else None

    @property
    def had_card(self) -> bool:
        return self._last_guest is not None

    @property
    def atr(self) -> bytes:
        return self._require_guest().answer_to_reset

    @property
    def faults(self) -> list[Fault]:
        """Those that have not struck yet."""
        return [countdown.fault for countdown in self._countdowns]

    def __str__(self) -> str:
        return f"slot {self.index} ({self.name})"

    def record(self) -> None:
        """Keep every exchange in `exchanges`. Call it before the card goes in."""
        self.observers.append(self.exchanges.append)

    def insert(self, *, atr: Octets | None = None) -> None:
        """Put back the card that was last in this slot."""
        self.require_empty()
        guest = self._last_guest
        if guest is None:
            raise VcardError(f"{self} has held no card that could go back in; name a profile or a card file")
        self.put_back(guest if atr is None else replace(guest, atr=as_bytes(atr, "an ATR")))

    def put_back(self, guest: Guest) -> None:
        self.take(replace(guest, card=guest.reopen()) if guest.reopen else guest)
        self.settle()

    def forget(self) -> None:
        """Drop the faults and all that tells of earlier use."""
        self.clear_faults()
        self.exchanges.clear()
        self.struck.clear()
        self._last_guest = None

    def expect(self) -> None:
        """Do what can be done ahead of `take`, while the card is still being made."""

    def take(self, guest: Guest) -> None:
        """Start to insert a card; `settle` waits for the end."""
        with self._lock:
            self.require_empty()
            guest.card.reset()
            guest.card.observers.extend(self.observers)
            self.guest = guest
            self._tell_change()

    def eject(self) -> None:
        self._require_guest()
        self.release()
        self.settle()

    def release(self) -> None:
        """Start to eject the card, if there is one. Its faults go with it."""
        with self._lock:
            if self.guest is None:
                return
            guest = self._last_guest = self.guest
            self.guest = None
            self._drop_faults()
            guest.card.observers[:] = [
                each for each in guest.card.observers if not any(each is own for own in self.observers)
            ]
            guest.release()
            self._tell_change()

    def disconnect(self) -> None:
        """Eject without waiting for clients to notice."""
        self.release()

    def settle(self) -> None:
        """Wait until clients see what the slot holds."""

    def is_visible(self) -> bool:
        """Whether clients see a card now."""
        return self.guest is not None

    def require_empty(self) -> None:
        if card := self.card:
            held = f"{card.profile} from {card.path}" if card.path else card.profile
            raise VcardError(f"{self} already holds {held}; eject it first or choose another slot")

    def inject(self, fault: Fault) -> None:
        if not isinstance(fault, Fault):
            raise wrong(fault, "a fault", 'one such as Fault.mute() or Fault.status("6A82", on="SELECT")')
        with self._lock:
            self._require_guest()
            self._countdowns.append(Countdown(fault))

    def clear_faults(self) -> None:
        """Drop the waiting faults, and end a delay or a silence that is under way."""
        with self._lock:
            self._drop_faults()

    def reset(self, *, warm: bool = False) -> bytes:
        with self._lock:
            self._require_guest().card.reset(warm=warm)
            # pcscd switches an idle card on and off a good deal. That is news only if there was a session to lose.
            if self._used:
                self._used = False
                for observer in self.reset_observers:
                    observer(self.atr)
            return self.atr

    def transmit(self, command: Octets) -> bytes:
        if type(command) is not bytes:
            command = as_bytes(command, "an APDU")
        with self._lock:
            guest = self.guest or self._require_guest()
            self._used = True
            if not self._countdowns or not (fault := take_due(self._countdowns, command)):
                return guest.card.transmit(command)
            interruption = self._interruption
            response = self._strike(fault, guest.card, command)
            self.under_way = fault if fault.kind in (Kind.DELAY, Kind.MUTE) else None
        # Waiting happens outside the lock, so that the card can be ejected meanwhile.
        try:
            if fault.kind is Kind.MUTE:
                self._stay_mute(interruption)
                raise CardMuteError(f"the card in {self} does not answer (fault: {fault})")
            interruption.wait(fault.seconds)
        finally:
            self.under_way = None
        if self.guest is not guest:
            raise CardRemovedError(f"the card was pulled from {self} (fault: {fault})")
        return response

    def _tell_change(self) -> None:
        for observer in self.change_observers:
            observer(self)

    def _drop_faults(self) -> None:
        self._countdowns.clear()
        self.under_way = None
        self._interruption.set()
        self._interruption = threading.Event()

    def _strike(self, fault: Fault, card: Card, command: bytes) -> bytes:
        self.struck.append(fault)
        for fault_observer in self.fault_observers:
            fault_observer(fault, command)
        response = b""
        if fault.kind is Kind.STATUS:
            response = fault.status_word.to_bytes(2)
            exchange = staged_exchange(command, fault)
            for observer in card.observers:
                observer(exchange)
        elif fault.kind is Kind.FAIL_WRITE:
            with card.failing_writes():
                response = card.transmit(command)
        elif fault.kind in (Kind.DELAY, Kind.PULL_AFTER):
            response = card.transmit(command)
        if fault.kind in (Kind.PULL_BEFORE, Kind.PULL_AFTER):
            self.release()
        return response

    def _stay_mute(self, interruption: threading.Event) -> None:
        """In this process nobody is kept waiting, and the card is reset as a reader would after its timeout."""
        self.reset()

    def _require_guest(self) -> Guest:
        guest = self.guest
        if guest is None:
            raise CardRemovedError(f"{self} is empty; insert a card first")
        return guest
