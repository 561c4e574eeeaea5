"""What release 0.2 had on `Slot` for its transports. It stays for users' programs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from vcard.events import AnyEvent, CardReset, Exchanged, FaultStruck, SlotChanged
from vcard.slots.backend import InsertedCard, SlotBackend


class FormerSlot:
    """The four lists of observers are fed from the slot's events."""

    def __init__(self, backend: SlotBackend) -> None:
        self.backend = backend
        self.observers: list[Callable[..., Any]] = []
        self.reset_observers: list[Callable[..., Any]] = []
        self.fault_observers: list[Callable[..., Any]] = []
        self.change_observers: list[Callable[..., Any]] = []
        backend.events.subscribe(self._tell_observers)

    @property
    def guest(self) -> InsertedCard | None:
        """Now `backend.inserted`."""
        return self.backend.inserted

    @property
    def missed_calls(self) -> int:
        """Now `backend.missed_calls`."""
        return self.backend.missed_calls

    def lists_of_listeners(self) -> list[list[Any]]:
        """Every list through which a test can watch this slot, so that the plugin can put each back as it was."""
        former = [self.observers, self.reset_observers, self.fault_observers, self.change_observers]
        return [self.backend.events.listeners, *former]

    def expect(self) -> None:
        """Now `backend.prepare_insert`."""
        self.backend.prepare_insert()

    def take(self, guest: InsertedCard) -> None:
        """Now `backend.begin_insert`."""
        self.backend.begin_insert(guest)

    def put_back(self, guest: InsertedCard) -> None:
        """Now `backend.insert`."""
        self.backend.insert(guest.reopened())

    def release(self) -> None:
        """Now `backend.begin_eject`."""
        self.backend.begin_eject()

    def settle(self) -> None:
        """Now `backend.wait_until_seen`."""
        self.backend.wait_until_seen()

    def disconnect(self) -> None:
        """Now `backend.close`."""
        self.backend.close()

    def is_visible(self) -> bool:
        """Now `backend.is_visible`."""
        return self.backend.is_visible()

    def require_empty(self) -> None:
        """Now `backend.require_empty`."""
        self.backend.require_empty()

    def _tell_observers(self, event: AnyEvent) -> None:
        arguments: tuple[object, ...]
        if isinstance(event, Exchanged):
            observers, arguments = self.observers, (event.exchange,)
        elif isinstance(event, CardReset):
            observers, arguments = self.reset_observers, (event.atr,)
        elif isinstance(event, FaultStruck):
            observers, arguments = self.fault_observers, (event.fault, event.apdu)
        elif isinstance(event, SlotChanged):
            observers, arguments = self.change_observers, (self,)
        else:
            return
        for observer in observers[:]:
            observer(*arguments)
