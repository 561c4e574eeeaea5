"""Keeps sight of the certificate files of all cards that are or were served."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from cos.model.files import TransparentFile
from vcard.card import Card
from vcard.errors import VcardError
from vcard.slots.slot import Slot
from vcard.storage.cardfile import read_card_file

_LONG_SEQUENCE = b"\x30\x82"


class Cards:
    """It only collects bytes, since a slot that tells of a change must not be kept waiting."""

    def __init__(self) -> None:
        self._in_slots: dict[Slot, Card | None] = {}
        self._added: dict[Card, Path | None] = {}
        self._contents: set[bytes] = set()

    def add(self, card: Card, path: Path | None = None) -> None:
        """With `path`, the card is a copy of that card file, which another process may change."""
        self._added[card] = path
        self._note(card)

    def add_content(self, content: bytes) -> None:
        self._contents.add(content)

    def changed(self, slot: Slot) -> None:
        self._note(self._in_slots.get(slot))
        self._in_slots[slot] = slot.card
        self._note(slot.card)

    def contents(self) -> Iterator[bytes]:
        """What the cards hold now, and what they held when they came or went since the last call."""
        for card in (*self._in_slots.values(), *self._added):
            self._note(card)
        while self._contents:
            yield self._contents.pop()

    def files(self, card: Card) -> list[TransparentFile]:
        """Those that may hold an X.509 certificate."""
        if path := self._added.get(card):
            with contextlib.suppress(VcardError):  # The last good copy stands in for a file that has gone.
                card.system = read_card_file(path)
        files = (each for each in card.system.root.walk() if isinstance(each, TransparentFile))
        return [file for file in files if file.body.startswith(_LONG_SEQUENCE)]

    def _note(self, card: Card | None) -> None:
        if card:
            self._contents.update([file.body for file in self.files(card)])
