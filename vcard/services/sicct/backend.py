"""A terminal's slots."""

import threading

from vcard.errors import ArgumentError
from vcard.slots.backend import InsertedCard, SlotBackend
from vcard.slots.slot import Slot

MOST_SLOTS = 254  # With the display and the keypad, that makes 256 units [SICCT 5.5.10.8].


class _ContactBackend(SlotBackend):
    """Contactless slots are an option for product type 1.8.0 [gemSpec_KT A_21614], and this terminal has none."""

    def begin_insert(self, inserted: InsertedCard) -> None:
        if inserted.card.contactless:
            inserted.release()
            raise ArgumentError("the terminal has only slots with contacts; leave out `contactless`")
        super().begin_insert(inserted)

    def reset(self, *, warm: bool = False) -> bytes:
        """A card that is reset is no longer in the middle of a command."""
        if self.under_way:
            self.interrupt()
        return super().reset(warm=warm)

    def _stay_mute(self, interruption: threading.Event) -> None:
        """As in a reader, so that a connector's own timeout can be tried."""
        interruption.wait()


def new_slots(count: int) -> list[Slot]:
    """So many empty slots for a terminal."""
    if count > MOST_SLOTS:
        raise ArgumentError(f"a terminal has at most {MOST_SLOTS} slots, the gSMC-KT's among them; ask for fewer")
    return [Slot.of(_ContactBackend(index, f"SICCT slot {index + 1}")) for index in range(count)]
