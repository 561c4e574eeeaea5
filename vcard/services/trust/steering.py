"""What `vcard trust revoke`, `restore` and `fault` do to the running services."""

from vcard.errors import VcardError
from vcard.services.trust.service import Trust
from vcard.slots.rig import Rig
from vcard.slots.rig import only as the_only
from vcard.slots.steering.actions import Action, Json, SlotKey


def actions(trust: Trust) -> dict[str, Action]:
    def revoke(
        rig: Rig, slot: SlotKey = None, time: str | None = None, reason: str | None = None, only: str = ""
    ) -> Json:
        occupied = [each for each in rig.slots if each.card]
        if slot is None and not occupied:
            raise VcardError("all slots are empty; insert a card first")
        target = the_only(occupied, "hold a card") if slot is None else rig.slot(slot)
        return {"files": trust.revoke(target, time=time, reason=reason, only=only)} | trust.report()

    def restore(rig: Rig, slot: SlotKey = None, only: str = "") -> Json:
        if only and slot is None:
            raise VcardError(f"name the slot whose {only} is to be restored")
        trust.restore(None if slot is None else rig.slot(slot), only=only)
        return trust.report()

    def fault(rig: Rig, kind: str, seconds: float | None = None, slot: SlotKey = None) -> Json:
        trust.fault(kind, seconds, card=None if slot is None else rig.slot(slot))
        return trust.report()

    def clear(rig: Rig) -> Json:
        trust.clear_faults()
        return trust.report()

    return {f"trust-{action.__name__}": action for action in (revoke, restore, fault, clear)}
