"""Actions on the trust services."""

from typing import TYPE_CHECKING, Annotated, cast

from vcard.errors import ArgumentError
from vcard.instance.actions.table import SlotKey, action
from vcard.instance.answers import FaultKind, TrustState
from vcard.slots.steering.action import Help

if TYPE_CHECKING:
    from vcard.instance.core import Instance
    from vcard.services.trust.service import Trust

Only = Annotated[str, Help("Act only on the certificates that have this text in their name, such as AUT.E256.", "NAME")]


@action("POST /api/trust/revoke", command="trust revoke SLOT")
def trust_revoke(
    instance: "Instance",
    slot: SlotKey = None,
    time: Annotated[
        str | None, Help("The time of the revocation, such as 2026-03-01T12:00Z, -2d or +1h. Default: now.", "TIME")
    ] = None,
    reason: Annotated[
        str | None, Help("One of the reasons of RFC 5280, such as keyCompromise. By default none is given.", "REASON")
    ] = None,
    only: Only = "",
) -> TrustState:
    """Revoke the certificates of a running vcard's card."""
    trust: Trust = instance.service("trust")
    files = trust.revoke(instance.rig.occupied_slot(slot), time=time, reason=reason, only=only)
    return cast(TrustState, {"files": files} | trust.report())


@action("POST /api/trust/restore", command="trust restore SLOT")
def trust_restore(instance: "Instance", slot: SlotKey = None, only: Only = "") -> TrustState:
    """Take back the revocation of a card's certificates.

    If you name neither a slot nor a certificate, this takes back all revocations.
    """
    trust: Trust = instance.service("trust")
    if slot is not None:
        trust.restore(instance.rig.slot(slot), only=only)
    else:
        trust.restore(instance.rig.occupied_slot(None) if only else None, only=only)
    return cast(TrustState, trust.report())


@action("POST /api/trust/fault", command="trust fault KIND SECONDS")
def trust_fault(
    instance: "Instance",
    kind: Annotated[str, Help("What goes wrong, as `vcard trust fault --help` lists it.", "KIND", "unknown")],
    seconds: Annotated[
        float | None, Help("The length of the delay or the time shift, for the kinds that have one.", "SECONDS")
    ] = None,
    slot: SlotKey = None,
) -> TrustState:
    """Make the OCSP answers or the trust list go wrong.

    The fault lasts until it is cleared. Give `clear` as the kind to drop all such faults.
    """
    trust: Trust = instance.service("trust")
    if kind.lower() != "clear":
        trust.fault(kind, seconds, card=None if slot is None else instance.rig.slot(slot))
    elif (seconds, slot) != (None, None):
        raise ArgumentError("clear drops all faults; give it neither seconds nor a slot")
    else:
        trust.clear_faults()
    return cast(TrustState, trust.report())


@action("GET /api/trust/fault/kinds", concurrent=True)
def trust_fault_kinds(instance: "Instance") -> list[FaultKind]:
    """List the kinds of fault that the trust services can be given."""
    from vcard.services.trust.faults import OF_ANSWERS, OF_CAS, OF_LIST, Kind, seconds_for

    subjects = {
        **dict.fromkeys(OF_ANSWERS, "the OCSP answers, for all cards or for the one in a slot"),
        **dict.fromkeys(OF_CAS, "the trust list's entries, for all CAs or for those of the card in a slot"),
        **dict.fromkeys(OF_LIST, "the trust list as a whole"),
    }
    return [
        {
            "name": str(kind),
            "help": f"affects {subjects[kind]}",
            "value": f"seconds, by default {default:.10g}" if (default := seconds_for(kind, None)) else None,
        }
        for kind in Kind
    ]


@action("POST /api/trust/clear")
def trust_clear(instance: "Instance") -> TrustState:
    """Drop the faults of the OCSP answers and the trust list."""
    return trust_fault(instance, "clear")
