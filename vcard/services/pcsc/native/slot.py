"""A slot behind the native driver."""

from vcard.errors import VcardError
from vcard.services.pcsc.installation import Reader
from vcard.services.pcsc.native.relay import Relay
from vcard.services.pcsc.service import Daemon
from vcard.services.pcsc.slot import PcscSlot
from vcard.slots.slot import CardRemovedError, Guest


class NativeSlot(PcscSlot):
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

    def take(self, guest: Guest) -> None:
        with self._lock:
            super().take(guest)
            self._insertion = _Insertion(self, guest)
            if not self._relay.occupy(self._insertion):
                self.release()
                raise VcardError(
                    f"port {self.port} of {self} is taken by another card; start vcard again, or remove that card"
                )

    def release(self) -> None:
        with self._lock:
            super().release()
            if self._insertion:
                self._relay.vacate(self._insertion)
                self._insertion = None

    def settle(self) -> None:
        if not self._relay.settle(self._patience):
            self.release()
            raise VcardError(f"pcscd does not look at {self}, so it hangs; start vcard again")

    def is_visible(self) -> bool:
        return self.guest is not None and self._seen() is not False and self._relay.settle(0)


class _Insertion:
    """Keeps a client that has not yet heard of a swap from reaching the next card."""

    def __init__(self, slot: NativeSlot, guest: Guest) -> None:
        self._slot = slot
        self._guest = guest
        self.contactless = guest.card.contactless

    def reset(self, *, warm: bool = False) -> bytes:
        return self._holding_slot().reset(warm=warm)

    def transmit(self, command: bytes, /) -> bytes:
        return self._holding_slot().transmit(command)

    def right_entries(self, header: bytes) -> tuple[str, str]:
        from vcard.slots.holder import right_entries

        return right_entries(self._guest.card, header)

    def _holding_slot(self) -> NativeSlot:
        if self._slot.guest is not self._guest:
            raise CardRemovedError(f"the card has left {self._slot}")
        return self._slot
