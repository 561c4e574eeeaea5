"""INTERNAL, EXTERNAL, MUTUAL and GENERAL AUTHENTICATE: each runs the mechanism that MSE chose."""

from cos.commands.steps import TEMPLATE
from cos.dialects.health.authentication.administration import SCENARIO
from cos.dialects.health.keys.search import run_selected, selected_mechanism
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, PRESENT, handles
from cos.model.access.modes import EXTERNAL_AUTHENTICATE, GENERAL_AUTHENTICATE, INTERNAL_AUTHENTICATE
from cos.wire import tlv


@handles(INTERNAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=PRESENT, name="INTERNAL AUTHENTICATE")
def internal_authenticate(context: Context) -> bytes | None:
    return run_selected(context, Slot.INTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE)


@handles(EXTERNAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=OPTIONAL, name="EXTERNAL AUTHENTICATE")
def external_authenticate(context: Context) -> bytes | None:
    """With Le it is MUTUAL AUTHENTICATE. Whatever happens, the challenge is used up [N084.910]."""
    try:
        return run_selected(context, Slot.EXTERNAL_AUTHENTICATE, EXTERNAL_AUTHENTICATE)
    finally:
        context.channel.challenge = None


@handles(
    GENERAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=OPTIONAL, chainable=True, name="GENERAL AUTHENTICATE"
)
def general_authenticate(context: Context) -> bytes | None:
    """The protocols check their key's rule themselves, since they do it in different steps."""
    if callable(context.chain):
        answer: bytes | None = context.chain(context)
        return answer
    data = context.command.data
    # Only symmetric administration starts by asking for a scenario, and only it uses the external slot [N085.051].
    symmetric = tlv.parse(tlv.unwrap(data, TEMPLATE)) == [(SCENARIO, b"")]
    slot = Slot.EXTERNAL_AUTHENTICATE if symmetric else Slot.INTERNAL_AUTHENTICATE
    mechanism, key = selected_mechanism(context, slot, GENERAL_AUTHENTICATE)
    return mechanism.run(context, key, data)
