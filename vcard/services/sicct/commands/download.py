"""DOWNLOAD INIT, DATA and FINISH [SICCT 5.23 to 5.25]. The format is the maker's: any bytes, all dropped."""

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.forms import Accepted, Form, Handler, only
from vcard.terminal.sicct.wire import Status

_DOWNLOAD = 0x73
_SECONDS = tlv.encode(0x04, (10).to_bytes(2))
_LARGEST_BLOCK = 2048
_PARAMETERS = tlv.encode(_DOWNLOAD, _SECONDS, tlv.encode(0x04, _LARGEST_BLOCK.to_bytes(2)))
_REGULAR_OPERATION = tlv.encode(_DOWNLOAD, _SECONDS, tlv.encode(0x04, b"\x00"))


def _init(job: Job) -> Response:
    job.require_room(len(_PARAMETERS))
    if not job.state.require_session().is_admin:
        raise Refusal(Status.NOT_ALLOWED, "a download needs an administrator's session")
    if job.state.downloaded is not None:
        raise Refusal(Status.WARNING, "a download is open already")
    job.reset_terminal()
    job.state.downloaded = 0
    return Response(_PARAMETERS, Status.OK)


def _data(job: Job) -> Response:
    job.require_room(len(_PARAMETERS))
    job.state.downloaded = _downloaded(job) + len(job.first(_DOWNLOAD))
    return Response(_PARAMETERS, Status.OK)


def _finish(job: Job) -> Response:
    job.require_room(len(_REGULAR_OPERATION))
    size, job.state.downloaded = _downloaded(job), None
    if not size:
        raise Refusal(Status.FAILED, "the download holds no firmware")
    return Response(_REGULAR_OPERATION, Status.OK)


def _downloaded(job: Job) -> int:
    if job.state.downloaded is None:
        raise Refusal(Status.NOT_ALLOWED, "no download is open; send DOWNLOAD INIT")
    return job.state.downloaded


def _block(value: bytes) -> bytes:
    if len(value) > _LARGEST_BLOCK:
        raise tlv.TlvError(f"a block has at most {_LARGEST_BLOCK} bytes")
    return value


def _form(name: str, ins: int, handler: Handler, objects: dict[int, Accepted]) -> Form:
    return Form(
        name,
        ins,
        handler,
        only(0),
        objects=objects,
        needs_data=bool(objects),
        le=lambda p2: True,
        standing=Standing.INVALID,
    )


FORMS = [
    _form("DOWNLOAD INIT", 0x24, _init, {}),
    _form("DOWNLOAD DATA", 0x25, _data, {_DOWNLOAD: Accepted(_block, least=1)}),
    _form("DOWNLOAD FINISH", 0x26, _finish, {}),
]
