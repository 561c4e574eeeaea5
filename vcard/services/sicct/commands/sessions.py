"""INIT CT SESSION and CLOSE CT SESSION [SICCT 5.10, 5.11; gemSpec_KT 3.7.9]."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions
from vcard.services.sicct.accounts import is_admin
from vcard.services.sicct.context import OK, Job, Session, Standing
from vcard.services.sicct.forms import Accepted, Form, only
from vcard.terminal.sicct.wire import Status, session_object

_SESSION = 0x69
_ID_BYTES = 6


class _Login(NamedTuple):
    user: str = ""
    password: str = ""
    session_id: str = ""


def _parse(value: bytes) -> _Login:
    strings = tlv.sequence(value, 0x13, 0x13, 0x13)
    if not all(re.fullmatch(b"[ -~]{0,12}", each) for each in strings):
        raise tlv.TlvError("a user, a password and a session ID are up to 12 printable characters")
    return _Login(*(each.decode() for each in strings))


def _init(job: Job) -> Response:
    if job.state.session:
        raise Refusal(Status.NOT_ALLOWED, "a session is open already")
    login = _login(job)
    if login.session_id:
        raise Refusal(Status.WRONG_SESSION_ID, "the terminal chooses the session ID; leave it empty")
    session = Session(job.device.random(_ID_BYTES).hex().upper(), is_admin(login.user))
    job.caution(cautions.INIT_WITHOUT_LE, when=not job.command.le)
    job.reset_terminal()
    job.state.session = session
    return Response(session_object(login.user, "", session.identifier), Status.OK)


def _close(job: Job) -> Response:
    session, login = job.state.require_session(), _login(job)
    needs_no_id = _SESSION not in job.objects or (is_admin(login.user) and not login.session_id)
    if login.session_id != session.identifier and not needs_no_id:
        raise Refusal(Status.WRONG_SESSION_ID, "that is not the open session's ID")
    job.reset_terminal()
    job.state.session = None
    return OK


def _login(job: Job) -> _Login:
    job.caution(cautions.NO_SESSION_OBJECT, when=not job.command.data)
    login: _Login = job.first(_SESSION, _Login())
    if not job.device.accounts.admits(login.user, login.password):
        raise Refusal(Status.FAILED, "the user or the password is wrong")
    return login


def _flaws(job: Job) -> Iterator[Refusal]:
    if job.command.data and _SESSION not in job.objects:
        yield Refusal(Status.MISSING_OBJECT, "data object 69 is missing")


_CLOSE = Form(
    "CLOSE CT SESSION",
    0x29,
    _close,
    only(0),
    objects={_SESSION: Accepted(_parse)},
    standing=Standing.INVALID,
    flaws=_flaws,
)
_INIT = replace(
    _CLOSE,
    name="INIT CT SESSION",
    ins=0x28,
    handler=_init,
    le=lambda p2: None,
    answer_size=lambda job: len(session_object(job.first(_SESSION, _Login()).user)) + 2 * _ID_BYTES,
    needs_session=False,
)
FORMS = [_INIT, _CLOSE]
