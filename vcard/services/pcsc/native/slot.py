"""A slot behind the native driver."""

from vcard.errors import WrongStateError
from vcard.services.pcsc.installation import Reader
from vcard.services.pcsc.native.relay import Relay
from vcard.services.pcsc.service import Daemon
from vcard.services.pcsc.slot import PcscBackend
from vcard.slots.backend import CardRemovedError, InsertedCard
from vcard.slots.faults import Fault


class NativeBackend(PcscBackend):
    """Shows its card to pcscd through a `Relay`."""

    def __init__(self, index: int, reader: Reader, service: Daemon, relay: Relay) -> None:
        super().__init__(index, reader, service)
        self._relay = relay
        self._insertion: _Insertion | None = None
        self._missed_calls = 0
        relay.take_missed_calls()  # Those of the slot that had this reader before.

    @property
    def missed_calls(self) -> int:
        """How many calls the driver has given up because this process did not run."""
        self._missed_calls += self._relay.take_missed_calls()
        return self._missed_calls

    def begin_insert(self, inserted: InsertedCard) -> None:
        with self._lock:
            super().begin_insert(inserted)
            self._insertion = _Insertion(self, inserted)
            if not self._relay.occupy(self._insertion):
                self.begin_eject()
                raise WrongStateError(
                    f"port {self.port} of {self} is taken by another card; start vcard again, or remove that card"
                )

    def begin_eject(self) -> None:
        with self._lock:
            super().begin_eject()
            if self._insertion:
                self._relay.vacate(self._insertion)
                self._insertion = None

    def clear_faults(self) -> None:
        """Returns once clients see that a dead card lives."""
        super().clear_faults()
        with self._lock:
            if not (self._insertion and self._insertion.is_dead):
                return
            self._show_anew()
        self.wait_until_seen()

    def wait_until_seen(self) -> None:
        if not self._relay.settle(self._timeout):
            self.begin_eject()
            raise WrongStateError(f"pcscd does not look at {self}, so it hangs; start vcard again")

    def is_visible(self) -> bool:
        return self.inserted is not None and self._seen() is not False and self._relay.settle(0)

    def _die(self, fault: Fault) -> None:
        super()._die(fault)
        self._show_anew()

    def _show_anew(self) -> None:
        """pcscd learns whether a card gives an ATR only when it comes in, so its clients see it go and come."""
        assert self._insertion
        before, self._insertion = self._insertion, _Insertion(self, self.require_card(), is_dead=self._is_dead)
        self._relay.swap(before, self._insertion)


class _Insertion:
    """Keeps a client that has not yet heard of a swap from reaching the next card."""

    def __init__(self, slot: NativeBackend, inserted: InsertedCard, *, is_dead: bool = False) -> None:
        self.is_dead = is_dead
        self._slot = slot
        self._inserted = inserted
        self.contactless = inserted.card.contactless

    def reset(self, *, warm: bool = False) -> bytes:
        return self._holding_slot().reset(warm=warm)

    def transmit(self, command: bytes, /) -> bytes:
        return self._holding_slot().transmit(command)

    def right_entries(self, header: bytes) -> tuple[str, str]:
        from vcard.slots.holder import right_entries

        return right_entries(self._inserted.card, header)

    def _holding_slot(self) -> NativeBackend:
        if self._slot.inserted is not self._inserted:
            raise CardRemovedError(f"the card has left {self._slot}")
        return self._slot
