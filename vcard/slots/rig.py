"""A row of slots, and the ways to name a card and a slot."""

from __future__ import annotations

import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from vcard.errors import VcardError
from vcard.slots.slot import Guest, Slot
from vcard.system.arguments import Octets, as_bytes

if TYPE_CHECKING:
    from profiles.pki.pool import KeyPool
    from vcard.card import Card
    from vcard.slots.keypad import Keypad
    from vcard.storage.pki import PkiSource


class Rig:
    def __init__(
        self, slots: Sequence[Slot], *, pki: PkiSource = None, contactless: bool = False, keypad: Keypad | None = None
    ) -> None:
        self.slots = list(slots)
        self.pki = pki
        self.key_pool: KeyPool | None = None
        self._contactless = contactless
        self._keypad = keypad

    @property
    def has_keypad(self) -> bool:
        return self._keypad is not None

    @property
    def keypad(self) -> Keypad:
        """The one that all slots share."""
        if self._keypad is None:
            raise VcardError("these readers have no keypad; start them with --pinpad manual, or set vcard_pinpad")
        return self._keypad

    def insert(
        self,
        card: Card | str | os.PathLike[str],
        /,
        *,
        slot: int | str | None = None,
        atr: Octets | None = None,
        contactless: bool = False,
        **settings: Any,
    ) -> Slot:
        """Insert a `Card`, or a CARD as the command line takes it, and return its slot once clients see it.

        Without `slot` it goes into the first empty one.
        """
        target = self._first_empty() if slot is None else self.slot(slot)
        target.require_empty()
        target.take(self._guest(card, None if atr is None else as_bytes(atr, "an ATR"), contactless, settings))
        target.settle()
        return target

    def fill(self, cards: Sequence[Card | str | os.PathLike[str]], atrs: dict[int, bytes]) -> None:
        """Put card n into slot n. pcscd takes a while to notice a card, and can do so for all at once."""
        targets = self.slots[: len(cards)]
        for slot in targets:
            slot.expect()
        for slot, card in zip(targets, cards, strict=True):
            slot.take(self._guest(card, atrs.get(slot.index), False, {}))
        for slot in targets:
            slot.settle()

    def clear(self) -> None:
        """Eject all cards."""
        for slot in self.slots:
            slot.release()
        for slot in self.slots:
            slot.settle()

    def slot(self, key: int | str) -> Slot:
        """The slot with this number, this reader name, or the only card of this profile."""
        from profiles.catalog import folded

        self._require_slots()
        found = [
            slot
            for slot in self.slots
            if str(key) in (str(slot.index), slot.name)
            or ((card := slot.card) and folded(card.profile) == folded(str(key)))
        ]
        if not found:
            raise VcardError(
                f"there is no slot {key!r}; give a number from 0 to {len(self.slots) - 1}, "
                "a reader's name or an inserted card's profile"
            )
        return only(found, f"hold a card of profile {key}")

    def _require_slots(self) -> None:
        if not self.slots:
            raise VcardError("there are no slots; start with at least one")

    def _first_empty(self) -> Slot:
        self._require_slots()
        for slot in self.slots:
            if slot.card is None:
                return slot
        raise VcardError(f"all {len(self.slots)} slots are full; eject a card, or start with more slots")

    def _guest(
        self, card: Card | str | os.PathLike[str], atr: bytes | None, contactless: bool, settings: dict[str, Any]
    ) -> Guest:
        from vcard.card import Card  # Slow to import, so pcscd is left to start meanwhile.
        from vcard.storage.card_spec import CardSpec
        from vcard.storage.pki import as_pki

        if isinstance(card, Card):
            if settings or contactless:
                raise VcardError("this card is made already; pass its settings to `Card.new`")
            if any(slot.card is card for slot in self.slots):
                raise VcardError("this card is in a slot already; eject it first")
            return Guest(card, atr)
        contactless = contactless or self._contactless
        pki = self.pki
        spec = CardSpec.parse(card)
        if spec.path:
            if settings:
                raise spec.made_already()
        elif self.key_pool:
            pki = as_pki(pki).with_keys_from(self.key_pool)
        loaded = Card.load(card, **{"pki": pki, "contactless": contactless, **settings})
        if loaded.path is None:
            return Guest(loaded, atr)
        return Guest(loaded, atr, functools.partial(Card.open, loaded.path.absolute(), contactless=loaded.contactless))


def only(slots: Sequence[Slot], description: str) -> Slot:
    """The one slot of these. `description` completes "slots 0 and 1 …"."""
    if len(slots) > 1:
        numbers = ", ".join(str(slot.index) for slot in slots)
        raise VcardError(f"slots {numbers} all {description}; name one by its number")
    return slots[0]
