"""A slot that is one of vpcd's."""

import time

from vcard.errors import ArgumentError, WrongStateError
from vcard.services.pcsc.installation import Reader
from vcard.services.pcsc.service import Daemon
from vcard.services.pcsc.slot import PcscBackend
from vcard.services.pcsc.vpcd import advice
from vcard.services.pcsc.vpcd.connection import Connection
from vcard.services.pcsc.vpcd.keeper import RECONNECT_PAUSE, Link
from vcard.slots.backend import InsertedCard
from vcard.slots.faults import Fault, Trait
from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot

POLL_INTERVAL = 0.004
# A daemon whose readers we cannot see shows a card to its clients a moment after it has first asked for the ATR.
POWER_UP_TIME = 0.2
_BEYOND_VPCD = {
    Trait.KILLS_CARD: "vpcd takes a card without an ATR for an empty slot",
    Trait.ANSWERS_NO_BYTES: "vpcd cannot pass on an answer of no bytes",
}


class VpcdBackend(PcscBackend):
    """Connects to vpcd's port for as long as it holds a card."""

    def __init__(self, index: int, reader: Reader, service: Daemon) -> None:
        super().__init__(index, reader, service)
        self._reader = reader
        self._link: Link | None = None
        self._connection: Connection | None = None

    def prepare_insert(self) -> None:
        """Once pcscd has found the connection it waits for the ATR, so a late card need not wait for the next poll."""
        self.require_empty()
        # pcscd raises no event for a swap between two of its polls.
        self._await_removal()
        self._connection = self._dial_first()

    def begin_insert(self, inserted: InsertedCard) -> None:
        try:
            if self._connection is None:
                self.prepare_insert()
        except BaseException:
            inserted.release()
            raise
        connection, self._connection = self._connection, None
        assert connection
        polled = self._service.is_in_reach()
        with self._lock:
            super().begin_insert(inserted)
            self._link = Link(self, connection, self._dial, polled=polled)

    def begin_eject(self) -> None:
        with self._lock:
            if self._link:
                self._link.hang_up()
            super().begin_eject()

    def inject(self, fault: Fault) -> None:
        reasons = [_BEYOND_VPCD[trait] for trait in fault.kind.traits if trait in _BEYOND_VPCD]
        if fault.no_smartcard:
            reasons.append("vpcd reports every pulled card as SCARD_E_NOT_TRANSACTED")
        if reasons:
            raise WrongStateError(f"{reasons[0]}; {advice.NATIVE_FAULT_CURE}")
        super().inject(fault)

    def wait_until_seen(self) -> None:
        link = self._link
        if not (self.card and link):
            self._await_removal()
        elif not (link.noticed.wait(self._timeout) and self._await_seen(True)) and self.card:
            self.begin_eject()
            raise self._unnoticed()
        elif self._seen() is None:
            time.sleep(POWER_UP_TIME)

    def is_visible(self) -> bool:
        link = self._link
        return link is not None and link.noticed.is_set() and self._seen() is not False

    def close(self) -> None:
        """Eject without waiting for pcscd to notice."""
        self.begin_eject()
        if self._connection:
            self._connection.abort()
        if self._link:
            self._link.join()

    def _await_removal(self) -> None:
        link, self._link = self._link, None
        if link:
            link.join()
            # A client that a fault has cut off makes pcscd show an empty slot before its poll has found that out.
            if self._seen() is None or self.struck:
                time.sleep(RECONNECT_PAUSE)
        if not self._await_seen(False):
            raise self._unnoticed()

    def _await_seen(self, present: bool) -> bool:
        deadline = time.monotonic() + self._timeout
        while self._seen() not in (present, None):
            # A client's first command can set off a fault that pulls the card before we have looked.
            if present and not self.card:
                break
            if time.monotonic() > deadline:
                return False
            time.sleep(POLL_INTERVAL)
        return True

    def _dial(self) -> Connection:
        self._service.is_in_reach()  # This wakes it.
        connection = Connection(self._reader.host, self._reader.port)
        self._service.ports_reached.add(self._reader.port)
        return connection

    def _dial_first(self) -> Connection:
        try:
            return self._dial()
        except (OSError, UnicodeError) as error:
            host, port = self._reader.host, self._reader.port
            reached = self._service.ports_reached
            # The earlier slots' ports have answered and this one never has, so vpcd ends before it.
            if reached and port > max(reached) and not self._service.is_private:
                raise WrongStateError(advice.too_few_slots(host, port, error)) from None
            raise WrongStateError(advice.out_of_reach(host, port, error)) from None

    def _unnoticed(self) -> WrongStateError:
        if self._service.is_private:
            return WrongStateError(
                f"pcscd hangs, or port {self._reader.port} of {self} is taken by another card; start vcard again"
            )
        return WrongStateError(f"port {self._reader.port} of {self} is taken by another card; {advice.PORT_TAKEN_CURE}")


def vpcd_slots(service: Daemon, keypad: Keypad | None) -> list[Slot]:
    """The daemon's readers as empty slots."""
    if keypad:
        raise ArgumentError("vpcd has no PIN pad; use the native driver")
    return [Slot.of(VpcdBackend(index, reader, service)) for index, reader in enumerate(service.readers)]
