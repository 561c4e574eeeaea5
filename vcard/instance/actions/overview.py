"""Actions on the instance as a whole."""

from typing import TYPE_CHECKING, Annotated, cast

from vcard.errors import WrongStateError
from vcard.instance import answers
from vcard.instance.actions.table import SlotKey, action
from vcard.instance.answers import Status, keypad_state, slot_state
from vcard.slots.steering.action import Help

if TYPE_CHECKING:
    from vcard.instance.core import Instance


@action("GET /api/status", command="status", concurrent=True)
def status(
    instance: "Instance",
    check: Annotated[
        bool, Help("Fail unless every service answers and clients see every card: a health check.")
    ] = False,
) -> Status:
    """List a running vcard's slots, cards and faults."""
    rig = instance.rig
    if check:
        for service in instance.services.values():
            service.check()
        with instance.one_at_a_time:  # Or a card that is just going in would count as unseen.
            for slot in rig.slots:
                if slot.card and not slot.backend.is_visible():
                    raise WrongStateError(f"PC/SC clients do not see the card in {slot}; run `vcard doctor`")
    keypad = {"keypad": keypad_state(rig.keypad)} if rig.has_keypad else {}
    return cast(Status, instance.report() | {"slots": [slot_state(slot) for slot in rig.slots]} | keypad)


@action("POST /api/reset", command="reset")
def reset(instance: "Instance") -> Status:
    """Make a running vcard as it was at its start.

    The starting cards go in anew, though a card file keeps its writes. All other cards, the faults, the keys typed
    ahead, the revocations and the exchanges go.
    """
    instance.reset()
    return status(instance)


@action("GET /api/exchanges", command="exchanges", concurrent=True)
def exchanges(
    instance: "Instance",
    after: Annotated[int, Help("Only the records with a greater id.", "ID")] = 0,
    slot: SlotKey = None,
    event: Annotated[str | None, Help("Only the records of this kind, such as command.", "KIND")] = None,
) -> answers.Exchanges:
    """List the trace's records since the last reset, with PINs masked."""
    index = None if slot is None else instance.rig.slot(slot).index
    entries, dropped = instance.history.since(after)
    records = (entry.record() for entry in entries if index in (None, getattr(entry.event, "slot", None)))
    return {
        "exchanges": [cast(answers.Exchange, each) for each in records if event in (None, each["event"])],
        "dropped": dropped,
    }
