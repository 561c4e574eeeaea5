"""DOWNLOAD INIT, DATA and FINISH [SICCT 5.23 to 5.25].

SICCT leaves the firmware's format to the maker. This terminal accepts any bytes. If they begin with a version such as
1.2.3, that becomes the firmware's version; otherwise the version's last number goes up by one.
"""

import re
from dataclasses import replace

from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import Refusal
from vcard.services.sicct.context import Job, Standing
from vcard.services.sicct.forms import Accepted, Form, Handler, only
from vcard.services.sicct.memory import VERSION_PATTERN
from vcard.terminal.sicct.wire import Status

_DOWNLOAD = 0x73
_SECONDS = tlv.encode(0x04, (10).to_bytes(2))
_LARGEST_BLOCK = 2048
_KEPT = len("999.999.999 ")
_PARAMETERS = tlv.encode(_DOWNLOAD, _SECONDS, tlv.encode(0x04, _LARGEST_BLOCK.to_bytes(2)))
_REGULAR_OPERATION = tlv.encode(_DOWNLOAD, _SECONDS, tlv.encode(0x04, b"\x00"))


def _init(job: Job) -> Response:
    if job.state.downloaded is not None:
        raise Refusal(Status.WARNING, "a download is open already")
    job.reset_terminal()
    job.state.downloaded = b""
    return Response(_PARAMETERS, Status.OK)


def _data(job: Job) -> Response:
    job.state.downloaded = (_downloaded(job) + job.first(_DOWNLOAD))[:_KEPT]
    return Response(_PARAMETERS, Status.OK)


def _finish(job: Job) -> Response:
    start, job.state.downloaded = _downloaded(job), None
    if not start:
        raise Refusal(Status.FAILED, "the download holds no firmware")
    major, minor, patch = job.device.memory.firmware
    named = re.match(f"{VERSION_PATTERN}(?![0-9])".encode(), start)
    version = tuple(map(int, named.groups())) if named else (major, minor, (patch + 1) % 1000)
    job.device.remember(lambda memory: replace(memory, firmware=version))
    return Response(_REGULAR_OPERATION, Status.OK)


def _downloaded(job: Job) -> bytes:
    if job.state.downloaded is None:
        raise Refusal(Status.NOT_ALLOWED, "no download is open; send DOWNLOAD INIT")
    return job.state.downloaded


def _block(value: bytes) -> bytes:
    if len(value) > _LARGEST_BLOCK:
        raise tlv.TlvError(f"a block has at most {_LARGEST_BLOCK} bytes")
    return value


def _form(name: str, ins: int, handler: Handler, answer: bytes, objects: dict[int, Accepted]) -> Form:
    return Form(
        name,
        ins,
        handler,
        only(0),
        objects=objects,
        needs_data=bool(objects),
        le=lambda p2: True,
        standing=Standing.INVALID,
        answer_size=lambda job: len(answer),
        needs_admin=True,
        is_download=True,
    )


FORMS = [
    _form("DOWNLOAD INIT", 0x24, _init, _PARAMETERS, {}),
    _form("DOWNLOAD DATA", 0x25, _data, _PARAMETERS, {_DOWNLOAD: Accepted(_block, least=1)}),
    _form("DOWNLOAD FINISH", 0x26, _finish, _REGULAR_OPERATION, {}),
]
