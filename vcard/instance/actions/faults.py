"""Actions that make a card's commands go wrong."""

from typing import TYPE_CHECKING, Annotated

from vcard.errors import ArgumentError, LimitError
from vcard.instance.actions.overview import status
from vcard.instance.actions.table import SlotKey, action
from vcard.instance.answers import SlotState, Status, slot_state
from vcard.slots.faults import Fault, Kind
from vcard.slots.steering.action import Help, Json

if TYPE_CHECKING:
    from vcard.instance.core import Instance

MAX_FAULTS = 256
MAX_PATTERN = 1024


@action("POST /api/slots/{slot}/faults", "POST /api/faults", command="fault KIND VALUE")
def fault(
    instance: "Instance",
    kind: Annotated[Kind, Help("What goes wrong.", "KIND", "status")],
    value: Annotated[
        str | None, Help("The status word in hex, or the seconds of a delay or a silence.", "VALUE", "6A82")
    ] = None,
    slot: SlotKey = None,
    on: Annotated[
        str,
        Help(
            "Which commands to strike. Give a command's name (SELECT), its first bytes in hex with x for any digit "
            "(00B0xx), or the object that it acts on (EF.PD).",
            "COMMAND|OBJECT",
            "SELECT",
        ),
    ] = "",
    nth: Annotated[int, Help("Strike on the Nth matching command. Default: the next.", "N")] = 1,
    times: Annotated[
        int | str, Help("How often it strikes: a number, always or until-reset. Default: once.", "N|always|until-reset")
    ] = 1,
    no_smartcard: Annotated[bool, Help("Report a pulled card as SCARD_E_NO_SMARTCARD.")] = False,
    status_word: Annotated[int | None, Help("The status word as a number, in place of the value.")] = None,
    seconds: Annotated[float | None, Help("The seconds as a number, in place of the value.")] = None,
) -> SlotState:
    """Make a card in a running vcard fail at a chosen command."""
    target = instance.rig.occupied_slot(slot)
    numbers: Json = {"status_word": status_word, "seconds": seconds}
    details = {name: number for name, number in numbers.items() if number is not None}
    if len(on) > MAX_PATTERN:
        raise ArgumentError(f"on has over {MAX_PATTERN} characters; give only the command's first bytes")
    own = kind.takes and kind.takes.attribute
    # A client may send every member, with zero for those that it does not mean.
    if foreign := [name for name, number in details.items() if number and name != own]:
        raise ArgumentError(f"{kind} takes no {foreign[0]}; leave it out")
    if value is not None and any(details.values()):
        raise ArgumentError(f"the request has both a value and {own}; drop one")
    if value is not None or own not in details:
        details = kind.parse(value)
    if len(target.faults) >= MAX_FAULTS:
        raise LimitError(f"{MAX_FAULTS} faults wait in {target} already; clear them first")
    target.inject(Fault(kind, on, nth, times=times, no_smartcard=no_smartcard, **details))
    del target.struck[:-MAX_FAULTS]
    return slot_state(target)


@action("DELETE /api/slots/{slot}/faults", "DELETE /api/faults")
def clear(instance: "Instance", slot: SlotKey = None) -> Status:
    """Drop the faults, even those that are striking now. Without a slot, also drop the keys that were typed ahead."""
    if slot is None:
        instance.rig.clear_faults()
    else:
        instance.rig.slot(slot).clear_faults()
    return status(instance)
