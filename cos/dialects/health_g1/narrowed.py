"""Commands that do less in generation 1 than in generation 2."""

from dataclasses import replace

from cos.commands import fcp
from cos.commands.select import select as select_of_generation_2
from cos.crypto.rsa_authentication import CHALLENGE_SIZE
from cos.dialects.health import random_numbers
from cos.dialects.health.authentication import status
from cos.engine.context import Context
from cos.engine.dialect import Handler
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_FLAG_LIST = 0x7F4C


def variant(handler: Handler, *, p1: int) -> Handler:
    return replace(handler, mode=handler.mode.only(p1=p1))


def _select(context: Context) -> bytes | None:
    """A file has no logical end to report."""
    response = select_of_generation_2.run(context)
    if not response:
        return None
    objects = tlv.parse(fcp.control_parameters(context.channel.file or context.channel.folder))
    kept = (tlv.encode(tag, value) for tag, value in objects if tag != fcp.LOGICAL_END)
    return tlv.encode(response[0], *kept)[: context.command.ne]


def _get_challenge(context: Context) -> bytes | None:
    if context.command.ne != CHALLENGE_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"a challenge of generation 1 has {CHALLENGE_SIZE} bytes")
    return random_numbers.get_challenge.run(context)


def _get_security_status_key(context: Context) -> bytes | None:
    if tlv.read(context.command.data)[0] == _FLAG_LIST:
        raise Refusal(SW.WRONG_DATA, "generation 1 has roles, in data object 5F4C, and no flag lists")
    return status.get_security_status_key.run(context)


select = replace(select_of_generation_2, run=_select)
get_challenge = replace(random_numbers.get_challenge, run=_get_challenge)
get_security_status_key = replace(status.get_security_status_key, run=_get_security_status_key)
