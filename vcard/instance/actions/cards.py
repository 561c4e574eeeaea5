"""Actions that move cards, and talk to them."""

import dataclasses
from typing import TYPE_CHECKING, Annotated

from vcard.errors import ArgumentError, BadValueError, WrongStateError
from vcard.instance import answers
from vcard.instance.actions.table import SlotKey, action
from vcard.instance.answers import SlotState, slot_state
from vcard.slots.backend import InsertedCard
from vcard.slots.rig import only
from vcard.slots.steering.action import Help, Json

if TYPE_CHECKING:
    from vcard.card import Card
    from vcard.instance.core import Instance
    from vcard.storage.named_files import NamedFiles

CardName = Annotated[str | None, Help("A profile or a card file, with any settings after a colon.", "CARD", "egk")]
Settings = Annotated[
    Json | None, Help("A new card's settings. A document may be given inline.", None, {"pin": "654321"})
]
AtrHex = Annotated[bytes | None, Help("Give the card this ATR in place of its own.", "HEX")]
Contactless = Annotated[bool, Help("Reach the card over its contactless interface, under the rules for it.")]


@action("POST /api/insert", command="insert CARD")
def insert(
    instance: "Instance",
    card: CardName = None,
    slot: SlotKey = None,
    atr: AtrHex = None,
    contactless: Contactless = False,
    settings: Settings = None,
    *,
    files: "NamedFiles",
) -> SlotState:
    """Put a card into an empty slot of a running vcard.

    Unless a slot is named, that is the first empty one. Without a card, the one that was ejected goes back in, with
    all that was written to it. Returns once clients see the card.
    """
    rig = instance.rig
    if card is not None or slot is not None:
        target = rig.empty_slot(slot)
    elif vacated := [each for each in rig.slots if each.had_card and not each.card]:
        target = only(vacated, "have an ejected card")
    else:
        raise WrongStateError("no card was ejected; name a profile or a card file")
    return put_card(instance, target.index, card, settings, atr, contactless, files=files)


@action("POST /api/eject", command="eject SLOT")
def eject(instance: "Instance", slot: SlotKey = None) -> SlotState:
    """Take a card out of a running vcard's slot.

    The slot may be left out if there is only one card. Returns once clients see that the slot is empty.
    """
    (target := instance.rig.occupied_slot(slot)).eject()
    return slot_state(target)


@action("PUT /api/slots/{slot}/card")
def put_card(
    instance: "Instance",
    slot: SlotKey = None,
    card: CardName = None,
    settings: Settings = None,
    atr: AtrHex = None,
    contactless: Contactless = False,
    *,
    files: "NamedFiles",
) -> SlotState:
    """Put a card into a slot, in place of any that is there.

    Without a card, the one that was last ejected goes back in. Returns once clients see the card. If it is refused,
    the slot keeps its card.
    """
    target = instance.rig.empty_slot() if slot is None else instance.rig.slot(slot)
    backend, present = target.backend, target.card
    if card is None:
        if contactless or settings:
            raise ArgumentError("a card goes back in as it was; name a profile or a card file to choose anything else")
        last = backend.require_ejected()
        path, again = last.card.path, dataclasses.replace(last, atr=atr or last.atr)
        if any(other.card is last.card for other in instance.rig.slots if other is not target):
            raise WrongStateError("this card is in another slot; eject it first")
        make = again.reopened
    else:
        spec = files.card(card, settings or {})
        path = spec.path

        def make() -> InsertedCard:
            return _guarded(instance.rig.prepare(spec, atr, contactless), files)

    before = backend.inserted, backend.last_ejected
    try:
        if path and present and present.path and present.path.resolve() == path.resolve():
            backend.begin_eject()  # The slot holds this very file, which cannot be opened twice.
        inserted = make()
        backend.begin_eject()
        backend.insert(inserted)
    except BadValueError:
        if before[0] and not backend.card:
            backend.insert(before[0].reopened())
            backend.last_ejected = before[1]
        raise
    return slot_state(target)


def _guarded(inserted: InsertedCard, files: "NamedFiles") -> InsertedCard:
    """Have a card file's path checked again at each insertion, since it may have become a link that leads outside."""
    path, reopen = inserted.card.path, inserted.reopen
    if not (path and reopen):
        return inserted

    def checked() -> "Card":
        files.locate(path)
        return reopen()

    return dataclasses.replace(inserted, reopen=checked)


@action("DELETE /api/slots/{slot}/card")
def remove_card(instance: "Instance", slot: SlotKey = None) -> SlotState:
    """Empty a slot, whether or not it holds a card."""
    target = instance.rig.occupied_slot(slot)
    target.backend.begin_eject()
    target.backend.wait_until_seen()
    return slot_state(target)


@action("GET /api/slots/{slot}", concurrent=True)
def show_slot(instance: "Instance", slot: SlotKey = None) -> SlotState:
    """Give one slot's card and faults."""
    return slot_state(instance.rig.occupied_slot(slot))


@action("GET /api/slots/{slot}/card")
def show_card(
    instance: "Instance",
    slot: SlotKey = None,
    object: Annotated[str | None, Help("Only this object: a name like EF.PD, a path or a FID.", None, "MF")] = None,
) -> Json:
    """Describe the card in a slot with all its objects, as `vcard show --json` does."""
    from vcard.inspection.description import describe, describe_card
    from vcard.storage.editing import find_object

    card = instance.rig.occupied_slot(slot).backend.require_card().card
    return describe_card(card) if object is None else describe(find_object(card.system.root, object))


@action("POST /api/slots/{slot}/transmit", "POST /api/transmit", command="transmit APDU", concurrent=True)
def transmit(
    instance: "Instance",
    apdu: Annotated[bytes, Help("The command (APDU) in hex.", "HEX", "00A4040C")],
    slot: SlotKey = None,
) -> answers.Transmitted:
    """Send a command to a card in a running vcard. The slot's faults apply to it.

    The card's refusal is a status word like any other, and no error.
    """
    return {"response": instance.rig.occupied_slot(slot).transmit(apdu).hex().upper()}


@action("POST /api/slots/{slot}/reset")
def reset_card(
    instance: "Instance", slot: SlotKey = None, warm: Annotated[bool, Help("Leave the power on.")] = False
) -> answers.Atr:
    """Have a card forget its volatile state, such as a verified PIN."""
    return {"atr": instance.rig.occupied_slot(slot).reset(warm=warm).hex().upper()}
