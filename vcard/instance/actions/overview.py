"""Actions on the instance as a whole."""

from itertools import islice
from typing import TYPE_CHECKING, Annotated, cast

from vcard.errors import ArgumentError, WrongStateError
from vcard.events import RecordKind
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
        bool, Help("Act as a health check, which fails unless every service answers and clients see every card.")
    ] = False,
) -> Status:
    """List a running vcard's slots, cards and faults."""
    rig = instance.rig
    if check:
        for service in instance.services.values():
            service.check()
        with instance.one_at_a_time:  # Otherwise a card that is just being inserted would count as unseen.
            for slot in rig.slots:
                if slot.card and not slot.backend.is_visible():
                    raise WrongStateError(f"PC/SC clients do not see the card in {slot}; run `vcard doctor`")
    keypad = {"keypad": keypad_state(rig.keypad)} if rig.has_keypad else {}
    report, slots = instance.report(), [slot_state(slot) for slot in rig.slots]
    revoked = {each["serial"]: each for each in report.get("trust", {}).get("revoked", ())}
    for state in slots:
        if instance.options.terminal:
            state["terminal_slot"] = state["slot"] + 1
        for certificate in state["card"]["certificates"] if state["card"] else ():
            if found := revoked.get(certificate["serial"]):
                certificate["revoked"] = {"time": found["time"], "reason": found["reason"]}
    return cast(Status, report | {"slots": slots} | keypad)


@action("POST /api/reset", command="reset")
def reset(instance: "Instance") -> Status:
    """Put a running vcard back as it was at its start.

    The starting cards are inserted again as they were then, except that a card file keeps its writes. All other cards
    are ejected. The faults, the keys typed ahead, the revocations and the recorded exchanges are dropped.
    """
    instance.reset()
    return status(instance)


@action("GET /api/exchanges", command="exchanges", concurrent=True)
def exchanges(
    instance: "Instance",
    after: Annotated[int, Help("List only the records whose id is greater than this.", "ID")] = 0,
    slot: SlotKey = None,
    event: Annotated[RecordKind | None, Help("List only the records of this kind, such as command.", "KIND")] = None,
    notices: Annotated[bool, Help("Also list the insertions, prompts, pairings, revocations and the like.")] = False,
    last: Annotated[int | None, Help("List only the newest N records.", "N")] = None,
) -> answers.Exchanges:
    """List the trace's records since the last reset, with PINs masked."""
    index = None if slot is None else instance.rig.slot(slot).index
    if last is not None and last < 0:
        raise ArgumentError(f"last cannot be {last}; give a count of records")
    entries, dropped = instance.history.since(after, notices=notices or event is not None)
    records = (entry.record() for entry in reversed(entries) if index in (None, getattr(entry.event, "slot", None)))
    wanted = (cast(answers.Exchange, each) for each in records if event in (None, each["event"]))
    return {"exchanges": list(islice(wanted, last and min(last, len(entries))))[::-1], "dropped": dropped}
