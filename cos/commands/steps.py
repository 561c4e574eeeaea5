"""GENERAL AUTHENTICATE as a chain of protocol steps, each with its data objects inside a template 7C.

A step that is not the last leaves the next one in `context.next_chain`, as a function of the context.
"""

from cos.commands.coding import check_der
from cos.engine.cautions import g2_caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, Field
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_SHORT
from cos.wire.status import SW, Refusal

TEMPLATE = 0x7C

STEP_LE = g2_caution("step-le", "N085.000, N085.016", "send Le 00 in a step that returns data, and else none")


def request(context: Context, *tags: int, last: bool = False, le: Field = PRESENT) -> list[bytes]:
    """Return the values of this step's data objects, once the command has the step's form."""
    command = context.command
    try:
        values = tlv.sequence(tlv.unwrap(command.data, TEMPLATE), *tags)
    except tlv.TlvError as error:
        step = "next step of the chain" if context.chain else "first step, since no chain is open"
        raise Refusal(SW.WRONG_DATA, f"this must be the {step}: {error}") from None
    if last and command.chained:
        raise Refusal(SW.LAST_COMMAND_EXPECTED, "the last step of a protocol must not have the chaining bit")
    if not last and not command.chained:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "more steps follow, so this one needs the chaining bit")
    le.check_le(command, "this step")
    context.caution(STEP_LE, when=command.le != (WILDCARD_SHORT if le is PRESENT else b""))
    check_der(context, command.data)
    return values


def reply(tag: int, value: bytes) -> bytes:
    return tlv.encode(TEMPLATE, tlv.encode(tag, value))
