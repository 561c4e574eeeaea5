"""Tracks the certificate files of all cards that are or were served."""

import contextlib
import threading
from pathlib import Path

from cos.model.files import TransparentFile
from vcard.card import Card
from vcard.errors import VcardError
from vcard.events import AnyEvent, SlotChanged
from vcard.services.trust.faults import MAX_CERTIFICATES
from vcard.slots.slot import Slot
from vcard.storage.cardfile import read_card_file
from vcard.storage.certificates import certificate_files


class Cards:
    """Collects the contents of the cards' certificate files, until `contents` is called.

    Nothing is parsed here, since a slot that reports a change must not be kept waiting. If more than `MAX_CERTIFICATES`
    pile up, the oldest are dropped and counted in `forgotten`.
    """

    def __init__(self) -> None:
        self.forgotten = 0
        self._in_slots: dict[Slot, Card | None] = {}
        self._added: dict[Card, Path | None] = {}
        self._added_contents: set[bytes] = set()
        self._contents: dict[bytes, None] = {}
        self._lock = threading.Lock()

    def add(self, card: Card, path: Path | None = None) -> None:
        """Track a card that is in no slot. With `path`, it is a copy of that card file, which is reread on each use."""
        self._added[card] = path
        self._note(card)

    def add_content(self, content: bytes) -> None:
        """Track a certificate that is on no card."""
        self._added_contents.add(content)

    def changed(self, slot: Slot, event: AnyEvent | None = None) -> None:
        """Note the card that has left the slot, and the one that is in it, unless the event is about something else."""
        if event is None or isinstance(event, SlotChanged):
            self._note(self._in_slots.get(slot))
            self._in_slots[slot] = slot.card
            self._note(slot.card)

    def forget(self) -> None:
        """Drop the certificates of the cards that have left their slots."""
        with self._lock:
            self._contents.clear()
            self.forgotten = 0

    def contents(self) -> list[bytes]:
        """Return the files of the cards that came or went since the last call, followed by all current ones."""
        cards = [card for card in (*self._in_slots.values(), *self._added) if card]
        with self._lock:
            earlier, self._contents = self._contents, {}
        return [*earlier, *self._added_contents, *(file.body for card in cards for file in self.files(card))]

    def files(self, card: Card) -> list[TransparentFile]:
        """Return the card's files that may hold an X.509 certificate."""
        if path := self._added.get(card):
            with contextlib.suppress(VcardError):  # The last good copy stands in for a file that has gone.
                card.system = read_card_file(path)
        return certificate_files(card.system)

    def _note(self, card: Card | None) -> None:
        bodies = [file.body for file in self.files(card)] if card else []
        with self._lock:
            self._contents |= dict.fromkeys(bodies)
            while len(self._contents) > MAX_CERTIFICATES:
                del self._contents[next(iter(self._contents))]
                self.forgotten += 1
