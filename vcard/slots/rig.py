"""A row of slots, and the ways to name a card and a slot."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from vcard.errors import ArgumentError, Error, NotFoundError, WrongStateError
from vcard.slots.backend import InsertedCard
from vcard.slots.slot import Slot
from vcard.system.arguments import Octets, as_bytes

if TYPE_CHECKING:
    from profiles.pki.pool import KeyPool
    from vcard.card import Card
    from vcard.slots.faults import Fault
    from vcard.slots.keypad import Keypad
    from vcard.storage.card_spec import CardSpec
    from vcard.storage.pki import PkiSource
    from vcard.sweep import Sweep


class Rig:
    """Slots that share a keypad, and the PKI and interface of the cards that are made for them."""

    def __init__(
        self, slots: Sequence[Slot], *, pki: PkiSource = None, contactless: bool = False, keypad: Keypad | None = None
    ) -> None:
        self.key_pool: KeyPool | None = None
        self.equip(slots, pki=pki, contactless=contactless, keypad=keypad)

    def equip(self, slots: Sequence[Slot], *, pki: PkiSource, contactless: bool, keypad: Keypad | None) -> None:
        """Replace the slots and what they share. A test that holds this rig then works with the new ones."""
        self.slots = list(slots)
        self.pki = pki
        self._contactless = contactless
        self._keypad = keypad

    @property
    def has_keypad(self) -> bool:
        """Whether the slots have a keypad."""
        return self._keypad is not None

    @property
    def keypad(self) -> Keypad:
        """The keypad that all slots share. Without one, this raises `WrongStateError`."""
        if self._keypad is None:
            raise WrongStateError("these readers have no keypad; start them with --pinpad manual, or set vcard_pinpad")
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
        target = self.empty_slot(slot)
        shown = None if atr is None else as_bytes(atr, "an ATR")
        target.backend.insert(self.prepare(card, shown, contactless, settings))
        return target

    def fill(self, cards: Sequence[Card | str | os.PathLike[str]], atrs: dict[int, bytes]) -> None:
        """Put card n into slot n. pcscd takes a while to notice a card, and can do so for all at once."""
        targets = [slot.backend for slot in self.slots[: len(cards)]]
        for target in targets:
            target.prepare_insert()
        for target, card in zip(targets, cards, strict=True):
            target.begin_insert(self.prepare(card, atrs.get(target.index)))
        for target in targets:
            target.wait_until_seen()

    def clear(self) -> None:
        """Eject all cards."""
        for slot in self.slots:
            slot.backend.begin_eject()
        for slot in self.slots:
            slot.backend.wait_until_seen()

    def clear_faults(self) -> None:
        """Drop every slot's faults, and the keys typed ahead."""
        for slot in self.slots:
            slot.clear_faults()
        if self._keypad is not None:
            self._keypad.clear()

    def forget(self) -> None:
        """As `clear_faults`, and also have each slot `forget` its past. The cards stay in."""
        self.clear_faults()
        for slot in self.slots:
            slot.forget()

    def sweep(
        self,
        function: Callable[[], object],
        /,
        *,
        faults: Iterable[str | Fault] = (),
        samples: bool = False,
        errors: type[BaseException] | tuple[type[BaseException], ...] = Error,
        check: Callable[[Any], object] | None = None,
        ignore: Iterable[str] = (),
        timeout: float | None = None,
        only: str | None = None,
    ) -> Sweep:
        """Call `function` once for each of its commands and each fault, as `vcard sweep` runs a program.

        What it returns is its output, which `check` may judge instead. Raising one of `errors` reports a failure in
        good order, and any other exception is a crash. Each call finds the cards freshly inserted and as they are now,
        and so does the caller afterwards.
        """
        from vcard.sweep.function import sweep_function

        return sweep_function(
            self,
            function,
            faults=faults,
            samples=samples,
            errors=errors,
            check=check,
            ignore=ignore,
            timeout=timeout,
            only=only,
        )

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
            raise NotFoundError(
                f"there is no slot {key!r}; give a number from 0 to {len(self.slots) - 1}, "
                "a reader's name or an inserted card's profile"
            )
        return only(found, f"hold a card of profile {key}")

    def empty_slot(self, key: int | str | None = None) -> Slot:
        """The slot of this key, which must be empty, or without one the first empty slot."""
        if key is not None:
            (slot := self.slot(key)).backend.require_empty()
            return slot
        self._require_slots()
        for slot in self.slots:
            if slot.card is None:
                return slot
        raise WrongStateError(f"all {len(self.slots)} slots are full; eject a card, or start with more slots")

    def occupied_slot(self, key: int | str | None = None) -> Slot:
        """The slot of this key, or without one the only slot that holds a card."""
        if key is not None:
            return self.slot(key)
        if occupied := [slot for slot in self.slots if slot.card]:
            return only(occupied, "hold a card")
        raise WrongStateError("all slots are empty; insert a card first")

    def prepare(
        self,
        card: Card | CardSpec | str | os.PathLike[str],
        atr: bytes | None = None,
        contactless: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> InsertedCard:
        """Make or open a card for a slot's backend."""
        from vcard.card import Card  # Slow to import, and a steering command needs none of it.
        from vcard.storage.card_spec import CardSpec

        settings = dict(settings or {})
        if isinstance(card, Card):
            if settings or contactless:
                raise ArgumentError("this card is made already; pass its settings to `Card.new`")
            if any(slot.card is card for slot in self.slots):
                raise WrongStateError("this card is in a slot already; eject it first")
            return InsertedCard(card, atr)
        spec = card if isinstance(card, CardSpec) else CardSpec.parse(card)
        contactless = spec.is_contactless(contactless or self._contactless)
        if spec.path is None:
            pki = settings.pop("pki") if "pki" in settings else self._pki_for_new_cards()
            values = spec.with_settings(settings).keywords()
            return InsertedCard(Card.new(spec.profile, pki=pki, contactless=contactless, **values), atr)
        if settings:
            raise spec.made_already()
        reopen = functools.partial(Card.open, spec.path.absolute(), contactless=contactless)
        return InsertedCard(Card.open(spec.path, contactless=contactless), atr, reopen)

    def _pki_for_new_cards(self) -> PkiSource:
        from vcard.storage.pki import as_pki

        return as_pki(self.pki).with_keys_from(self.key_pool) if self.key_pool else self.pki

    def _require_slots(self) -> None:
        if not self.slots:
            raise NotFoundError("there are no slots; start with at least one")


def only(slots: Sequence[Slot], description: str) -> Slot:
    """The single slot in the list. If there are several, the error says "slots 0, 1 all `description`"."""
    if len(slots) > 1:
        numbers = ", ".join(str(slot.index) for slot in slots)
        raise WrongStateError(f"slots {numbers} all {description}; name one by its number (SLOT or --slot)")
    return slots[0]
