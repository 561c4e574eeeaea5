"""The cards that outlast a reset or a test."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from vcard.errors import Error
from vcard.slots.backend import InsertedCard
from vcard.slots.rig import Rig

if TYPE_CHECKING:
    from vcard.card import Card


class KeptCards:
    """Remembers which card belongs in which slot of a rig, so that `clear` and `put_back` can restore that."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._cards: dict[int, InsertedCard] = {}
        self._snapshots: dict[int, _Snapshot] = {}

    def __bool__(self) -> bool:
        return bool(self._cards)

    def keep(self, indexes: Iterable[int], *, renewed: bool = False) -> None:
        """Keep the cards that are in these slots now.

        With `renewed`, each `clear` ejects them, and `put_back` inserts them in the state that they have now. Only a
        card file keeps its later writes. Without it, `clear` leaves them in their slots, with all their changes.
        """
        for index in indexes:
            if inserted := self._rig.slots[index].backend.inserted:
                self._cards[index] = inserted
                if renewed:
                    self._snapshots[index] = _Snapshot(inserted.card)

    def give_up(self, indexes: Iterable[int]) -> None:
        """Stop keeping these slots' cards, so that the next `clear` ejects them."""
        for index in indexes:
            self._cards.pop(index, None)
            self._snapshots.pop(index, None)

    def clear(self, *, everything: bool = False) -> None:
        """Eject all cards, except kept ones that stay, and wait until clients see that."""
        backends = [slot.backend for slot in self._rig.slots]
        for each in backends:
            if everything or each.index in self._snapshots or each.inserted is not self._cards.get(each.index):
                each.begin_eject()
        for each in backends:
            if each.last_ejected and not each.card:  # A fault may have pulled one, which pcscd has yet to notice.
                each.wait_until_seen()

    def put_back(self) -> None:
        """Insert the kept cards that are out. If a card file cannot be opened, the others still go in."""
        missing = [self._rig.slots[index].backend for index in self._cards if not self._rig.slots[index].card]
        failures = []
        for each in missing:
            if snapshot := self._snapshots.get(each.index):
                snapshot.restore()
            try:
                each.begin_insert(inserted := self._cards[each.index].reopened())
                self._cards[each.index] = inserted
            except Error as error:
                failures.append(error)
        for each in missing:
            each.wait_until_seen()
        if failures:
            raise failures[0]


class _Snapshot:
    """The stored state of a card in memory. A card file is left alone, since it is meant to keep its writes.

    The values of the objects' attributes are immutable, so a shallow copy of each object's attributes is enough.
    """

    def __init__(self, card: Card) -> None:
        subjects = () if card.path else (card.system, *card.system.root.walk())
        self._live: list[dict[str, Any]] = [vars(subject) for subject in subjects]
        self._saved = [dict(attributes) for attributes in self._live]

    def restore(self) -> None:
        if self._live == self._saved:
            return
        for live, saved in zip(self._live, self._saved, strict=True):
            if live != saved:
                live.clear()
                live.update(saved)
