"""As much of HTTP/1.1 as a download and an OCSP request need: one request a connection [RFC 9112]."""

import re
from dataclasses import dataclass, field
from http import HTTPStatus

MAX_HEAD = 16 * 1024
MAX_BODY = 16 * 1024
OCSP_RESPONSE = "application/ocsp-response"
CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"

_METHOD = re.compile(rb"[A-Z]{0,16}\Z|[A-Z]{1,16} ")
_START = re.compile(r"([A-Z]+) (?:https?://[!-.0-~]+)?(/[!-~]*) HTTP/1\.[01]")
_FIELD = re.compile(r"([!-9;-~]+):(.*)")
_BLANK_LINE = re.compile(rb"\n\r?\n")
_CHUNK = re.compile(rb"([0-9A-Fa-f]{1,8})(?:;[^\r\n]*)?\r\n")


class HttpError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    content_type: str = ""
    body: bytes = b""


@dataclass(frozen=True)
class Response:
    """`summary` is for the trace. The shell sends it after `delay` seconds."""

    status: HTTPStatus
    content_type: str
    body: bytes
    summary: str
    delay: float = 0
    headers: dict[str, str] = field(default_factory=dict)

    def encode(self, *, with_body: bool = True) -> bytes:
        fields = {
            "Content-Type": self.content_type,
            "Content-Length": len(self.body),
            "Cache-Control": "no-cache",
            "Connection": "close",
            **self.headers,
        }
        lines = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
        head = f"HTTP/1.1 {self.status.value} {self.status.phrase}\r\n{lines}\r\n"
        return head.encode() + (self.body if with_body else b"")


def failure(status: HTTPStatus, reason: str, **headers: str) -> Response:
    return Response(status, "text/plain; charset=utf-8", f"{reason}\n".encode(), reason, headers=headers)


class Reader:
    """Refuses a request as soon as its first bytes show that it is wrong or too long."""

    def __init__(self) -> None:
        self._data = b""
        self._start: tuple[str, str] | None = None
        self._fields: dict[str, str] = {}
        self._body = b""
        self._received = 0

    def feed(self, data: bytes) -> Request | None:
        """The request once it is whole."""
        self._data += data
        self._received += len(data)
        if not (self._start or self._read_head()) or not self._read_body():
            if self._received > MAX_HEAD + 2 * MAX_BODY:
                raise _too_large()
            return None
        assert self._start
        return Request(*self._start, self._fields.get("content-type", "").split(";")[0].strip().lower(), self._body)

    def take_expectation(self) -> bool:
        """Whether the client waits for `CONTINUE` before it sends the body. It is told once."""
        return self._fields.pop("expect", "").lower() == "100-continue"

    def _read_head(self) -> bool:
        if not _METHOD.match(self._data):
            raise HttpError(HTTPStatus.BAD_REQUEST, "this is no HTTP request; use http, not https")
        end = _BLANK_LINE.search(self._data, 0, MAX_HEAD)
        first, ended, _ = self._data[:MAX_HEAD].decode("latin-1").partition("\n")
        start = _START.fullmatch(first.removesuffix("\r"))
        if ended and not start:
            raise HttpError(HTTPStatus.BAD_REQUEST, "the first line is not METHOD /PATH HTTP/1.1")
        if not (end and start):
            if len(self._data) >= MAX_HEAD:
                raise HttpError(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, f"the head has over {MAX_HEAD} bytes")
            return False
        for line in self._data[: end.start()].decode("latin-1").split("\n")[1:]:
            if not (found := _FIELD.fullmatch(line)):
                raise HttpError(HTTPStatus.BAD_REQUEST, "a header line is not NAME: VALUE")
            name, value = found[1].lower(), found[2].strip()
            self._fields[name] = f"{self._fields[name]}, {value}" if name in self._fields else value
        self._start, self._data = (start[1], start[2].partition("?")[0]), self._data[end.end() :]
        return True

    def _read_body(self) -> bool:
        if coding := self._fields.get("transfer-encoding"):
            if coding.lower() != "chunked" or "content-length" in self._fields:
                raise HttpError(HTTPStatus.BAD_REQUEST, "send either a Content-Length or a chunked body")
            return self._read_chunks()
        length = self._fields.get("content-length", "0")
        if not re.fullmatch("[0-9]{1,40}", length):
            raise HttpError(HTTPStatus.BAD_REQUEST, "the Content-Length is no number")
        if int(length) > MAX_BODY:
            raise _too_large()
        self._body = self._data[: int(length)]
        return len(self._body) == int(length)

    def _read_chunks(self) -> bool:
        while b"\n" in self._data:
            if not (chunk := _CHUNK.match(self._data)):
                raise HttpError(HTTPStatus.BAD_REQUEST, "a chunk does not begin with its size")
            size = int(chunk[1], 16)
            if not size:
                return bool(_BLANK_LINE.search(self._data))
            if len(self._body) + size > MAX_BODY:
                raise _too_large()
            end = chunk.end() + size
            if len(self._data) < end + 2:
                break
            if self._data[end : end + 2] != b"\r\n":
                raise HttpError(HTTPStatus.BAD_REQUEST, "a chunk is longer than its size")
            self._body, self._data = self._body + self._data[chunk.end() : end], self._data[end + 2 :]
        return False


def _too_large() -> HttpError:
    return HttpError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the body has over {MAX_BODY} bytes")
