"""EHEALTH TERMINAL AUTHENTICATE, with its checks in the order of gemSpec_KT 3.7.2.1."""

import hashlib
import hmac
from collections.abc import Container, Iterator
from dataclasses import replace

from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import module, texts
from vcard.services.sicct.commands.dialogs import ask, given_texts
from vcard.services.sicct.context import OK, Challenge, Job, Standing
from vcard.services.sicct.forms import IGNORED, LABEL, MESSAGE, Accepted, Form, only
from vcard.services.sicct.memory import BLOCKS, NO_FREE_BLOCK, SECRET_SIZE
from vcard.services.sicct.steps import Steps, Wait
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, TERMINAL, Status

CREATE, VALIDATE, CHALLENGE, ADD = 1, 2, 3, 4

_SECRET, _CHALLENGE, _PROOF = 0xD4, 0xD5, 0xD6
_CHALLENGE_SIZES = range(0x10, 0x80)
_HASH_SIZE = 32
_CONFIRMATION_SECONDS = 600
_CHALLENGE_SECONDS = 30


def _create_flaws(job: Job) -> Iterator[Refusal]:
    """Yield the flaws of CREATE. A lack of free pairing blocks hides a missing text, and that hides a bad secret."""
    yield from _le_flaws(job, (0x100, 0x10000), "00")
    if len(job.device.memory.blocks) == BLOCKS:
        yield Refusal(Status.NOT_ALLOWED, NO_FREE_BLOCK)
    elif not given_texts(job):
        yield Refusal(Status.MISSING_OBJECT, "there is no text to show")
    else:
        yield from _value_flaws(job, _SECRET, (SECRET_SIZE,))


def _validate_flaws(job: Job) -> Iterator[Refusal]:
    yield from _le_flaws(job, (_HASH_SIZE,), "20")
    yield from _value_flaws(job, _CHALLENGE, _CHALLENGE_SIZES)


def _add_flaws(job: Job) -> Iterator[Refusal]:
    """Yield the flaws of ADD. Without a valid challenge, the proof is not looked at."""
    if job.challenge is None or job.state.now >= job.challenge.expires:
        yield Refusal(Status.NOT_ALLOWED, f"a challenge lasts for one command and {_CHALLENGE_SECONDS} s; ask anew")
    else:
        yield from _value_flaws(job, _PROOF, (_HASH_SIZE,))


def _le_flaws(job: Job, sizes: Container[int], wording: str) -> Iterator[Refusal]:
    if job.command.ne not in sizes:
        yield Refusal(Status.WRONG_LE, f"Le must be {wording} with this P2")


def _value_flaws(job: Job, tag: int, sizes: Container[int]) -> Iterator[Refusal]:
    if tag not in job.objects:
        yield Refusal(Status.MISSING_OBJECT, f"data object {tag:02X} is missing")
    for value in job.objects.get(tag, ()):
        if len(value) not in sizes:
            yield Refusal(Status.INVALID_OBJECT, f"data object {tag:02X} cannot have {len(value)} bytes")


def _create(job: Job) -> Steps[Response]:
    blocks, family, secret = job.device.memory.blocks, job.state.identity.family, job.first(_SECRET)
    if any(block.secret == secret for block in blocks):
        raise Refusal(Status.NOT_ALLOWED, "this secret is stored already")
    job.hold(TERMINAL, DISPLAY, KEYPAD)
    job.device.display = str(given_texts(job)[0])
    yield from ask(job, Wait(_CONFIRMATION_SECONDS, lengths=range(0x10000)), texts.ABORT)
    job.device.show_idle_text()
    # Signing comes first, so that a gSMC-KT that fails uses up no block.
    algorithm = module.PSS if family == "rsa" else module.ECDSA
    signature = yield from module.sign(_seize_module(job), family, algorithm, hashlib.sha256(secret).digest())
    _pair(job, secret)
    return Response(signature, Status.OK)


def _validate(job: Job) -> Response:
    block = job.device.memory.block_of(job.state.client.key)
    if block is None:
        raise Refusal(Status.NOT_ALLOWED, "this connector is not paired")
    return Response(_proof(job.first(_CHALLENGE), block.secret), Status.OK)


def _challenge(job: Job) -> Steps[Response]:
    job.hold(TERMINAL)
    value = yield from module.random(_seize_module(job), job.command.ne)
    job.state.challenge = Challenge(value, job.state.now + _CHALLENGE_SECONDS)
    return Response(value, Status.OK)


def _add(job: Job) -> Response:
    assert job.challenge
    for block in job.device.memory.blocks:
        if hmac.compare_digest(job.first(_PROOF), _proof(job.challenge.value, block.secret)):
            _pair(job, block.secret)
            return OK
    raise Refusal(Status.FAILED, "the hash fits no stored secret")


def _seize_module(job: Job) -> int:
    """Reserve the gSMC-KT's slot for this job, and return its number.

    The slot may be busy, since the terminal's own commands go before the host's [gemSpec_KT TIP1-A_3181].
    """
    slot = job.state.identity.slot
    job.held.add(slot)
    return slot


def _pair(job: Job, secret: bytes) -> None:
    key = job.state.client.key
    assert key
    job.device.remember(lambda memory: memory.paired(key, secret))
    job.has_paired = True


def _proof(challenge: bytes, secret: bytes) -> bytes:
    return hashlib.sha256(challenge + secret).digest()


_ANY = Form(
    "TERMINAL AUTHENTICATE",
    0xAA,
    _create,
    only(CREATE, VALIDATE, CHALLENGE, ADD),
    cla=0x81,
    objects={_SECRET: Accepted(), LABEL: Accepted(texts.parse_label), MESSAGE: Accepted(texts.parse_message)},
    le=lambda p2: p2 != ADD if CREATE <= p2 <= ADD else None,
    standing=Standing.UNPAIRED,
)
_STEPS = {
    CREATE: replace(_ANY, flaws=_create_flaws),
    VALIDATE: replace(
        _ANY,
        handler=_validate,
        objects={_CHALLENGE: Accepted(), LABEL: IGNORED, MESSAGE: IGNORED},  # [gemSpec_KT TIP1-A_3126 step 7]
        flaws=_validate_flaws,
    ),
    CHALLENGE: replace(
        _ANY, handler=_challenge, objects={}, flaws=lambda job: _le_flaws(job, _CHALLENGE_SIZES, "10 to 7F")
    ),
    ADD: replace(_ANY, handler=_add, objects={_PROOF: Accepted()}, flaws=_add_flaws),
}
FORMS = [replace(_ANY, by_p2=_STEPS)]
