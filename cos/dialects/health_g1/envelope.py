"""ENVELOPE: another card's secure messaging, in one command a message [HPC and SMC Part 3, 5.9.7, 5.9.8]."""

from cos.crypto.session import Session
from cos.dialects.health.pso import trusted_channel
from cos.engine.cautions import Caution
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import ABSENT, OPTIONAL, PRESENT, handles
from cos.model.access.modes import ENVELOPE
from cos.wire import secure, tlv
from cos.wire.apdu import Command, Response
from cos.wire.envelope import (
    COMMAND_TO_PERFORM,
    PLAIN_VALUE,
    TEMPLATE,
    WANTS_CRYPTOGRAM_AND_MAC,
    WANTS_MAC,
    WANTS_PLAIN_VALUE,
)
from cos.wire.status import SW, Refusal

_COMPUTED = (secure.CRYPTOGRAM, secure.MAC)  # the terminal can write the others itself

OPTIONAL_ENVELOPE = Caution("envelope", "SMC Part 3 5.9.5", "use the PSO commands: ENVELOPE is optional")


@handles(ENVELOPE.only(p1=0x00, p2=0x00), data=PRESENT, le=OPTIONAL, name="ENVELOPE")
def envelope(context: Context) -> bytes | None:
    keys = trusted_channel.session_keys(context, Slot.MAC)
    context.caution(OPTIONAL_ENVELOPE)
    data = context.command.data
    if data[0] == COMMAND_TO_PERFORM:
        return _protect(context, keys, *tlv.sequence(data, COMMAND_TO_PERFORM, TEMPLATE))
    return _unprotect(context, keys, tlv.unwrap(data, TEMPLATE))


def _protect(context: Context, keys: Session, apdu: bytes, wanted: bytes) -> bytes:
    """Put a plain command under secure messaging, as the response descriptor `wanted` asks (tables 65 and 66)."""
    try:
        command = Command.parse(apdu)
    except Refusal as refusal:
        raise Refusal(SW.WRONG_DATA, f"data object 52 holds no command: {refusal.reason}") from None
    encrypt = wanted == WANTS_CRYPTOGRAM_AND_MAC
    if not (command.data and encrypt) and wanted != WANTS_MAC:
        raise Refusal(SW.WRONG_DATA, "the response descriptor asks for 8E, or for 87 and 8E if the command has data")
    _expect_le(context, present=True)
    objects = tlv.parse(secure.protect_command(keys, command, encrypt=encrypt).data)
    return tlv.encode(TEMPLATE, *(tlv.encode(tag, value) for tag, value in objects if tag in _COMPUTED))


def _unprotect(context: Context, keys: Session, template: bytes) -> bytes | None:
    """Tables 67 and 68."""
    encrypted = tlv.read(template)[0] == secure.CRYPTOGRAM
    if encrypted and not template.endswith(WANTS_PLAIN_VALUE):
        raise Refusal(SW.WRONG_DATA, "after a cryptogram, a response descriptor must ask for the plain value")
    _expect_le(context, present=encrypted)
    objects = template.removesuffix(WANTS_PLAIN_VALUE) if encrypted else template
    with trusted_channel.ending_on_failure(context, keys):
        response = secure.unprotect_response(keys, Response(objects, SW.OK))
    return tlv.encode(TEMPLATE, tlv.encode(PLAIN_VALUE, response.data)) if encrypted else None


def _expect_le(context: Context, *, present: bool) -> None:
    (PRESENT if present else ABSENT).check_le(context.command, "this case of ENVELOPE")
