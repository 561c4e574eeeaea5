"""INIT CT SESSION and CLOSE CT SESSION [SICCT 5.10, 5.11; gemSpec_KT 3.7.9]."""

import re
from typing import NamedTuple

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct import cautions
from vcard.services.sicct.context import OK, Job, Session, Standing
from vcard.services.sicct.forms import Accepted, Form, only
from vcard.terminal.sicct.wire import Status, session_object

_SESSION = 0x69
_ADMIN = "admin"
_ACCOUNTS = {"": "", "user": "user", _ADMIN: "admin"}  # the anonymous one, and the factory's [SICCT 5.5.10.27]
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
    session = Session(job.device.random(_ID_BYTES).hex().upper(), login.user == _ADMIN)
    answer = session_object(login.user, "", session.identifier)
    if job.command.le:
        job.require_room(len(answer))
    job.caution(cautions.INIT_WITHOUT_LE, when=not job.command.le)
    job.reset_terminal()
    job.state.session = session
    return Response(answer, Status.OK)


def _close(job: Job) -> Response:
    session, login = job.state.require_session(), _login(job)
    needs_no_id = _SESSION not in job.objects or (login.user == _ADMIN and not login.session_id)
    if login.session_id != session.identifier and not needs_no_id:
        raise Refusal(Status.WRONG_SESSION_ID, "that is not the open session's ID")
    job.reset_terminal()
    job.state.session = None
    return OK


def _login(job: Job) -> _Login:
    if job.command.data and _SESSION not in job.objects:
        raise Refusal(Status.MISSING_OBJECT, "data object 69 is missing")
    job.caution(cautions.NO_SESSION_OBJECT, when=not job.command.data)
    login: _Login = job.first(_SESSION, _Login())
    if _ACCOUNTS.get(login.user) != login.password:
        raise Refusal(Status.FAILED, "the user or the password is wrong")
    return login


_OBJECTS = {_SESSION: Accepted(_parse)}
INIT = Form("INIT CT SESSION", 0x28, _init, only(0), objects=_OBJECTS, le=lambda p2: None, standing=Standing.INVALID)
FORMS = [INIT, Form("CLOSE CT SESSION", 0x29, _close, only(0), objects=_OBJECTS, standing=Standing.INVALID)]
