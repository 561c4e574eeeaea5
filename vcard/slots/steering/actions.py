"""What each steering request does to the rig. Each returns the answer."""

import enum
from collections.abc import Callable
from typing import Any

from vcard.errors import VcardError
from vcard.slots.faults import Fault, Kind
from vcard.slots.rig import Rig, only
from vcard.slots.slot import Slot

Json = dict[str, Any]
Action = Callable[..., Json]
SlotKey = int | str | None


class Key(enum.StrEnum):
    OK = "ok"
    CANCEL = "cancel"
    TIMEOUT = "timeout"


def report(slot: Slot) -> Json:
    state: Json = {"slot": slot.index, "reader": slot.name, "port": slot.port, "card": None}
    state["faults"] = [str(waiting) for waiting in slot.faults]
    if under_way := slot.under_way:
        state["faults"].insert(0, f"{under_way}, under way")
    if guest := slot.guest:
        card = guest.card
        state["card"] = {
            "profile": card.profile,
            "iccsn": card.iccsn,
            "atr": guest.answer_to_reset.hex().upper(),
            "file": str(card.path.absolute()) if card.path else None,
            "secrets": card.secrets(),
        }
    return state


def status(rig: Rig, check: bool = False) -> Json:
    for slot in rig.slots:
        if check and slot.card and not slot.is_visible():
            raise VcardError(f"PC/SC clients do not see the card in {slot}; run `vcard doctor`")
    return {"slots": [report(slot) for slot in rig.slots]} | _keypad_report(rig)


def insert(
    rig: Rig,
    card: str | None = None,
    slot: SlotKey = None,
    atr: bytes | None = None,
    contactless: bool = False,
) -> Json:
    if card is not None:
        return report(rig.insert(card, slot=slot, atr=atr, contactless=contactless))
    if contactless:
        raise VcardError("a card goes back in as it was; name a profile or a card file to choose the interface")
    vacated = [each for each in rig.slots if each.had_card and not each.card]
    target = _choose(rig, slot, vacated, "have an ejected card", "no card was ejected; name a profile or a card file")
    target.insert(atr=atr)
    return report(target)


def eject(rig: Rig, slot: SlotKey = None) -> Json:
    target = _occupied(rig, slot)
    target.eject()
    return report(target)


def fault(
    rig: Rig, kind: Kind, slot: SlotKey = None, on: str = "", nth: int = 1, status_word: int = 0, seconds: float = 0
) -> Json:
    target = _occupied(rig, slot)
    target.inject(Fault(kind, on, nth, status_word, seconds))
    return report(target)


def clear(rig: Rig, slot: SlotKey = None) -> Json:
    for target in rig.slots if slot is None else [rig.slot(slot)]:
        target.clear_faults()
    if slot is None and rig.has_keypad:
        rig.keypad.clear()
    return status(rig)


def keypad(rig: Rig, digits: list[str] | None = None, key: Key | None = None) -> Json:
    rig.keypad.type(*digits or [])
    if key:
        {Key.OK: rig.keypad.ok, Key.CANCEL: rig.keypad.cancel, Key.TIMEOUT: rig.keypad.time_out}[key]()
    return _keypad_report(rig)


def _keypad_report(rig: Rig) -> Json:
    if not rig.has_keypad:
        return {}
    pad = rig.keypad
    return {
        "keypad": {"mode": pad.mode, "display": pad.display, "waiting": pad.is_waiting, "typed_ahead": pad.typed_ahead}
    }


def _occupied(rig: Rig, key: SlotKey) -> Slot:
    occupied = [slot for slot in rig.slots if slot.card]
    return _choose(rig, key, occupied, "hold a card", "all slots are empty; insert a card first")


def _choose(rig: Rig, key: SlotKey, candidates: list[Slot], description: str, if_none: str) -> Slot:
    if key is not None:
        return rig.slot(key)
    if not candidates:
        raise VcardError(if_none)
    return only(candidates, description)


ACTIONS: dict[str, Action] = {action.__name__: action for action in (status, insert, eject, fault, clear, keypad)}
