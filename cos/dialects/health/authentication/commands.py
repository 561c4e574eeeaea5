"""INTERNAL, EXTERNAL, MUTUAL and GENERAL AUTHENTICATE: each runs the mechanism that MSE chose."""

from cos.commands.steps import TEMPLATE
from cos.dialects.health.authentication.administration import SCENARIO
from cos.dialects.health.authentication.pace import SUITES
from cos.dialects.health.keys.search import run_selected, selected_mechanism
from cos.engine.cautions import g2_caution
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, PRESENT, handles
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, GENERAL_AUTHENTICATE, INTERNAL_AUTHENTICATE
from cos.wire import tlv

INTERNAL_LE = g2_caution("internal-authenticate-le", "N086.300", "send Le 00, or 0000 for more than 256 bytes")
OTHER_SLOT = g2_caution("other-key-selected", "N085.051", "clear the earlier key with MSE RESTORE before MSE SET")
NESTED = g2_caution("negotiation-under-sm", "N104.900", "negotiate in plain commands unless the key's rule forbids it")


@handles(INTERNAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=PRESENT, name="INTERNAL AUTHENTICATE")
def internal_authenticate(context: Context) -> bytes | None:
    context.caution(INTERNAL_LE, when=not context.command.wildcard)
    return _reviewed(context, run_selected(context, Slot.INTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE))


@handles(EXTERNAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=OPTIONAL, name="EXTERNAL AUTHENTICATE")
def external_authenticate(context: Context) -> bytes | None:
    """EXTERNAL AUTHENTICATE, or with Le MUTUAL AUTHENTICATE. Even a failure uses up the challenge [N084.910]."""
    try:
        return _reviewed(context, run_selected(context, Slot.EXTERNAL_AUTHENTICATE, EXTERNAL_AUTHENTICATE))
    finally:
        context.channel.challenge = None


@handles(
    GENERAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=OPTIONAL, chainable=True, name="GENERAL AUTHENTICATE"
)
def general_authenticate(context: Context) -> bytes | None:
    """Run one step of a protocol. Each protocol checks its key's rule itself, since they do so in different steps."""
    if callable(context.chain):
        return _reviewed(context, context.chain(context))
    data = context.command.data
    # Only symmetric administration starts by asking for a scenario, and only it uses the external slot [N085.051].
    symmetric = tlv.parse(tlv.unwrap(data, TEMPLATE)) == [(SCENARIO, b"")]
    slot = Slot.EXTERNAL_AUTHENTICATE if symmetric else Slot.INTERNAL_AUTHENTICATE
    mechanism, key = selected_mechanism(context, slot, GENERAL_AUTHENTICATE)
    _check_other_slot(context, slot)
    return mechanism.run(context, key, data)


def _check_other_slot(context: Context, used: Slot) -> None:
    """Raise a caution unless the other authentication slot is empty or, for PACE, holds the same key."""
    slots = context.channel.slots
    other = slots.get(Slot.INTERNAL_AUTHENTICATE if used is Slot.EXTERNAL_AUTHENTICATE else Slot.EXTERNAL_AUTHENTICATE)
    if slots[used].algorithm in SUITES:
        context.caution(OTHER_SLOT, when=other != slots[used])
    elif other:
        # A key that PACE has left in the slot is excused: clearing it would end the PACE session.
        context.caution(OTHER_SLOT, when=not (context.protection and other.algorithm in SUITES))


def _reviewed(context: Context, answer: bytes | None) -> bytes | None:
    context.caution(NESTED, when=context.next_session and context.protection and not context.protection_needed)
    return answer
