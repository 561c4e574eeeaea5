"""A terminal's slots."""

import threading

from vcard.errors import ArgumentError
from vcard.slots.backend import InsertedCard, SlotBackend
from vcard.slots.slot import Slot

MOST_SLOTS = 254  # With the display and the keypad, that makes 256 units [SICCT 5.5.10.8].


class _ContactBackend(SlotBackend):
    """A slot that takes only cards with contacts. Contactless slots are optional [gemSpec_KT A_21614]."""

    def begin_insert(self, inserted: InsertedCard) -> None:
        if inserted.card.contactless:
            inserted.release()
            raise ArgumentError("the terminal has only slots with contacts; leave out `contactless`")
        super().begin_insert(inserted)

    def reset(self, *, warm: bool = False) -> bytes:
        """Reset the card, after interrupting any command that it is still running."""
        if self.under_way:
            self.interrupt()
        return super().reset(warm=warm)

    def _stay_mute(self, interruption: threading.Event) -> None:
        """Give no answer until interrupted, so that a connector's own timeout can be tested."""
        interruption.wait()


def new_slots(count: int) -> list[Slot]:
    """Return `count` empty slots for a terminal."""
    if count > MOST_SLOTS:
        raise ArgumentError(f"a terminal has at most {MOST_SLOTS} slots, the gSMC-KT's among them; ask for fewer")
    return [Slot.of(_ContactBackend(index, f"SICCT slot {index + 1}")) for index in range(count)]
