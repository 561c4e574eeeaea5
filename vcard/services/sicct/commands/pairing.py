"""EHEALTH TERMINAL AUTHENTICATE, with its checks in the order of gemSpec_KT 3.7.2.1."""

import hashlib
import hmac

from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import module, texts
from vcard.services.sicct.commands.dialogs import ask, given_texts
from vcard.services.sicct.context import OK, Challenge, Job, Standing
from vcard.services.sicct.forms import LABEL, MESSAGE, UNIT, Accepted, Form, only
from vcard.services.sicct.memory import BLOCKS, NO_FREE_BLOCK, SECRET_SIZE
from vcard.services.sicct.steps import Steps, Wait
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, TERMINAL, Status

CREATE, VALIDATE, CHALLENGE, ADD = 1, 2, 3, 4

_SECRET, _CHALLENGE, _PROOF = 0xD4, 0xD5, 0xD6
_ALLOWED = {CREATE: {_SECRET, LABEL, MESSAGE}, VALIDATE: {_CHALLENGE, LABEL, MESSAGE}, CHALLENGE: set(), ADD: {_PROOF}}
_CHALLENGE_SIZES = range(0x10, 0x80)
_HASH_SIZE = 32
_LE = {CREATE: (0x100, 0x10000), VALIDATE: (_HASH_SIZE,), CHALLENGE: _CHALLENGE_SIZES, ADD: (0,)}
_CONFIRMATION_SECONDS = 600
_CHALLENGE_SECONDS = 30


def _authenticate(job: Job) -> Response | Steps[Response]:
    step = job.command.p2
    if job.command.ne not in _LE[step]:
        raise Refusal(Status.WRONG_LE, "Le is 00 to create, 20 to validate, and 10 to 7F for a challenge")
    if stray := set(job.objects) - _ALLOWED[step] - {UNIT}:
        raise Refusal(Status.INVALID_OBJECT, f"data object {min(stray):02X} is not allowed here")
    if step in (CREATE, CHALLENGE):
        return _create(job) if step == CREATE else _challenge(job)
    return _validate(job) if step == VALIDATE else _add(job)


def _create(job: Job) -> Steps[Response]:
    blocks, family = job.device.memory.blocks, job.state.identity.family
    if len(blocks) == BLOCKS:
        raise Refusal(Status.NOT_ALLOWED, NO_FREE_BLOCK)
    if not given_texts(job):
        raise Refusal(Status.MISSING_OBJECT, "there is no text to show")
    secret = _value(job, _SECRET, range(SECRET_SIZE, SECRET_SIZE + 1))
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
    challenge = _value(job, _CHALLENGE, _CHALLENGE_SIZES)
    block = job.device.memory.block_of(job.state.client.key)
    if block is None:
        raise Refusal(Status.NOT_ALLOWED, "this connector is not paired")
    return Response(_proof(challenge, block.secret), Status.OK)


def _challenge(job: Job) -> Steps[Response]:
    job.hold(TERMINAL)
    value = yield from module.random(_seize_module(job), job.command.ne)
    job.state.challenge = Challenge(value, job.state.now + _CHALLENGE_SECONDS)
    return Response(value, Status.OK)


def _add(job: Job) -> Response:
    challenge = job.challenge
    if challenge is None or job.state.now >= challenge.expires:
        raise Refusal(Status.NOT_ALLOWED, f"a challenge lasts for one command and {_CHALLENGE_SECONDS} s; ask anew")
    proof = _value(job, _PROOF, range(_HASH_SIZE, _HASH_SIZE + 1))
    for block in job.device.memory.blocks:
        if hmac.compare_digest(proof, _proof(challenge.value, block.secret)):
            _pair(job, block.secret)
            return OK
    raise Refusal(Status.FAILED, "the hash fits no stored secret")


def _seize_module(job: Job) -> int:
    """Return the gSMC-KT's slot, where the terminal's commands go before the host's [gemSpec_KT TIP1-A_3181]."""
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


def _value(job: Job, tag: int, sizes: range) -> bytes:
    value: bytes | None = job.first(tag)
    if value is None:
        raise Refusal(Status.MISSING_OBJECT, f"data object {tag:02X} is missing")
    if len(value) not in sizes:
        raise Refusal(Status.INVALID_OBJECT, f"data object {tag:02X} cannot have {len(value)} bytes")
    return value


_AUTHENTICATE = Form(
    "TERMINAL AUTHENTICATE",
    0xAA,
    _authenticate,
    only(*_LE),
    cla=0x81,
    objects={
        **dict.fromkeys((_SECRET, _CHALLENGE, _PROOF), Accepted()),
        LABEL: Accepted(texts.parse_label),
        MESSAGE: Accepted(texts.parse_message),
    },
    le=lambda p2: p2 != ADD if p2 in _LE else None,
    standing=Standing.UNPAIRED,
)
FORMS = [_AUTHENTICATE]
