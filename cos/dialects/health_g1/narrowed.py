"""Commands that do less in generation 1 than in generation 2."""

from dataclasses import replace

from cos.commands.load_application import load_application as load_application_of_generation_2
from cos.commands.select import run_select
from cos.commands.select import select as select_of_generation_2
from cos.crypto.rsa_authentication import CHALLENGE_SIZE
from cos.dialects.health import random_numbers
from cos.dialects.health.authentication import commands, status
from cos.dialects.health.keys.search import algorithms_of, selected_mechanism
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import Handler
from cos.model.access.modes import INTERNAL_AUTHENTICATE
from cos.model.files import TransparentFile
from cos.model.keys import Algorithm
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_FLAG_LIST = 0x7F4C


def variant(handler: Handler, *, p1: int) -> Handler:
    return replace(handler, mode=handler.mode.only(p1=p1))


def _select(context: Context) -> bytes | None:
    """SELECT without the logical end of file, which generation 1 does not have."""
    return run_select(context, logical_end=False)


def _load_application(context: Context) -> None:
    """LOAD APPLICATION, which fills each new file up with zeros, since generation 1 has no logical end of file."""
    folder = context.channel.folder
    load_application_of_generation_2.run(context)
    for each in folder.walk():
        if isinstance(each, TransparentFile) and len(each.body) < each.size:
            context.write(each, body=each.body.ljust(each.size, b"\x00"))


def _internal_authenticate(context: Context) -> bytes | None:
    """INTERNAL AUTHENTICATE, but a client authentication key has PKCS#1 only in PSO [SMC Part 3, table 118]."""
    mechanism, key = selected_mechanism(context, Slot.INTERNAL_AUTHENTICATE, INTERNAL_AUTHENTICATE)
    is_for_clients = Algorithm.RSA_CLIENT_AUTHENTICATION in algorithms_of(context, key)
    if is_for_clients and mechanism.algorithm is Algorithm.SIGN_PKCS1_V1_5:
        raise Refusal(SW.UNSUPPORTED_FUNCTION, f"{key.name} has {mechanism.algorithm} only for PSO")
    return commands.internal_authenticate.run(context)


def _get_challenge(context: Context) -> bytes | None:
    if context.command.ne != CHALLENGE_SIZE:
        raise Refusal(SW.WRONG_LENGTH, f"a challenge of generation 1 has {CHALLENGE_SIZE} bytes")
    return random_numbers.get_challenge.run(context)


def _get_security_status_key(context: Context) -> bytes | None:
    if tlv.read(context.command.data)[0] == _FLAG_LIST:
        raise Refusal(SW.WRONG_DATA, "generation 1 has roles, in data object 5F4C, and no flag lists")
    return status.get_security_status_key.run(context)


select = replace(select_of_generation_2, run=_select)
load_application = replace(load_application_of_generation_2, run=_load_application)
internal_authenticate = replace(commands.internal_authenticate, run=_internal_authenticate)
get_challenge = replace(random_numbers.get_challenge, run=_get_challenge)
get_security_status_key = replace(status.get_security_status_key, run=_get_security_status_key)
