"""HTTP/1.1 without sockets: h11 does the framing, and this adds the limits [RFC 9110, 9112]."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from email.utils import formatdate
from http import HTTPStatus
from typing import Protocol

import h11

MAX_HEAD = 16 * 1024

# Those of RFC 9110 9.3, and PATCH and QUERY. A route that does not take one of them answers 405.
_METHODS = b"GET HEAD POST PUT DELETE CONNECT OPTIONS TRACE PATCH QUERY".split()
_METHOD = re.compile(rb"[\w!#$%&'*+.^`|~-]*\Z|[\w!#$%&'*+.^`|~-]+ ")
_FIRST_LINE = re.compile(rb"(?P<method>\S+) \S+ HTTP/(?P<major>\d)\.\d\r?\n")
_TARGET = re.compile(r"(?i:(?P<scheme>https?)://(?P<host>[^/?]*))?(?P<path>[^?]*)\??(?P<query>.*)")
_HOST = re.compile(r"(?:\[[\w.:%~-]+\]|[\w.~%!$&'()*+,;=-]+)(?::\d*)?", re.ASCII)  # [RFC 3986 3.2.2]
_CODINGS = re.compile(rb"^transfer-encoding:(.*)", re.IGNORECASE | re.MULTILINE)


class HttpError(Exception):
    """A request cannot be read, so its connection ends with this status."""

    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Stream(Protocol):
    """A body without end. It yields an empty chunk now and then, so that the server can look for its client."""

    def __iter__(self) -> Iterator[bytes]: ...

    def close(self) -> None:
        """The client has gone."""


@dataclass(frozen=True)
class Request:
    """`path` and `query` are still percent-encoded, and the names of the `headers` are in lower case."""

    method: str
    path: str
    content_type: str = ""
    body: bytes = b""
    query: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Response:
    """`summary` is for the trace. The server sends it after `delay` seconds, with `stream` in place of the body."""

    status: HTTPStatus
    content_type: str
    body: bytes
    summary: str = ""
    delay: float = 0
    headers: Mapping[str, str] = field(default_factory=dict)
    stream: Stream | None = None


def failure(status: HTTPStatus, reason: str, **headers: str) -> Response:
    """An error as one line of text."""
    return Response(status, "text/plain; charset=utf-8", f"{reason}\n".encode(), reason, headers=headers)


def with_entity_tag(request: Request, response: Response) -> Response:
    """The answer to a GET or HEAD with its ETag, or 412 or 304 as the request's conditions say [RFC 9110 13.2.2]."""
    if response.status is not HTTPStatus.OK:
        return response
    tag = f'"{hashlib.sha256(response.body).hexdigest()}"'
    response = replace(response, headers={**response.headers, "ETag": tag})
    if not _members(request.headers.get("if-match", "*")) & {tag, "*"}:
        return failure(HTTPStatus.PRECONDITION_FAILED, "the ETag is none of those in If-Match; ask without it")
    if _members(request.headers.get("if-none-match", "")) & {tag, f"W/{tag}", "*"}:
        return replace(response, status=HTTPStatus.NOT_MODIFIED, body=b"")
    return response


def _members(field_value: str) -> set[str]:
    return {each.strip() for each in field_value.split(",")}


class Connection:
    """The requests and responses of one client. A request is refused as soon as it proves wrong or too long."""

    def __init__(self, max_body: int) -> None:
        self._max_body = max_body
        self._h11 = h11.Connection(h11.SERVER, max_incomplete_event_size=MAX_HEAD)
        self._head: Request | None = None
        self._body = bytearray()
        self._wants_only_head = False

    @property
    def is_idle(self) -> bool:
        """Whether no byte of a further request has come."""
        return self._head is None and not self._h11.trailing_data[0].strip(b"\r\n")

    def feed(self, data: bytes = b"") -> Request | None:
        """Take bytes from the client, and return the next request once it is whole. Raises `HttpError`."""
        if data:
            self._h11.receive_data(data)
        begun = b""
        try:
            if self._head is None:
                self._skip_line_ends()
                self._check_first_line(begun := self._h11.trailing_data[0])
            while (event := self._h11.next_event()) is not h11.NEED_DATA:
                if isinstance(event, h11.Request):
                    self._take_head(event)
                elif isinstance(event, h11.Data):
                    self._body += event.data
                    self._check_size(len(self._body))
                else:
                    assert self._head
                    return replace(self._head, body=bytes(self._body))
        except h11.RemoteProtocolError as error:
            raise _explained(error, begun) from None
        return None

    def interim_response(self) -> bytes:
        """The response 100 Continue if the client waits for it before it sends its body, and else nothing."""
        if not self._h11.they_are_waiting_for_100_continue:
            return b""
        return self._h11.send(h11.InformationalResponse(status_code=100, headers=[], reason=b"Continue"))

    def encode(self, response: Response, *, closing: bool = False) -> bytes:
        """The response's bytes; of one with a stream only the head."""
        fields = {"Date": formatdate(usegmt=True), "Cache-Control": "no-cache"}
        if response.status is not HTTPStatus.NOT_MODIFIED:  # That one does not describe the body [RFC 9110 15.4.5].
            fields["Content-Type"] = response.content_type
            if response.stream is None:
                fields["Content-Length"] = str(len(response.body))
        if closing or response.stream is not None:
            fields["Connection"] = "close"
        headers = list({**fields, **response.headers}.items())
        data = self._h11.send(h11.Response(status_code=response.status, headers=headers, reason=response.status.phrase))
        if response.stream is None and not self._wants_only_head:
            data += self._h11.send(h11.Data(response.body))
        # Without a request that it could read, h11 does not know that no body is due.
        if response.stream is None and (self._head or not self._wants_only_head):
            data += self._h11.send(h11.EndOfMessage())
        return data

    def encode_chunk(self, chunk: bytes | None) -> bytes:
        """A part of a stream, or with None its end."""
        return self._h11.send(h11.EndOfMessage() if chunk is None else h11.Data(chunk))

    def next_request(self) -> bool:
        """Make ready for another request, and say whether the client may send one."""
        if not (self._h11.our_state is self._h11.their_state is h11.DONE):
            return False
        self._h11.start_next_cycle()
        self._head, self._body = None, bytearray()
        return True

    def _skip_line_ends(self) -> None:
        """Some clients send an empty line after a body [RFC 9112 2.2], and h11 would refuse it.

        h11 cannot drop bytes, so this starts a new parser, which between two requests has no state to lose.
        """
        begun = self._h11.trailing_data[0]
        if begun.startswith((b"\r", b"\n")):
            self._h11 = h11.Connection(h11.SERVER, max_incomplete_event_size=MAX_HEAD)
            if rest := begun.lstrip(b"\r\n"):
                self._h11.receive_data(rest)

    def _check_first_line(self, begun: bytes) -> None:
        """h11 would wait for the end of the head, which a client of another protocol never sends."""
        self._wants_only_head = begun.startswith(b"HEAD ")
        if not _METHOD.match(begun):
            raise HttpError(HTTPStatus.BAD_REQUEST, "this is no HTTP request; use http, not https")
        if b"\n" not in begun[:MAX_HEAD]:
            if len(begun) >= MAX_HEAD:  # [RFC 9112 3]
                raise HttpError(HTTPStatus.REQUEST_URI_TOO_LONG, f"the first line has over {MAX_HEAD} bytes; send less")
        elif not (line := _FIRST_LINE.match(begun)):
            raise HttpError(HTTPStatus.BAD_REQUEST, "the first line is not METHOD /PATH HTTP/1.1")
        elif line["major"] != b"1":
            raise HttpError(HTTPStatus.HTTP_VERSION_NOT_SUPPORTED, "this server speaks only HTTP/1.1; use that")
        elif line["method"] not in _METHODS:  # [RFC 9110 9.1]
            raise HttpError(HTTPStatus.NOT_IMPLEMENTED, "the method is unknown; write it in capitals, such as GET")

    def _take_head(self, head: h11.Request) -> None:
        # It is kept before it is checked, since `encode` must know that h11 has read a request.
        self._head = request = _without_body(head)
        if len(head.target) + sum(len(name) + len(value) for name, value in head.headers) > MAX_HEAD:
            raise _long_head()
        is_old = head.http_version == b"1.0"
        if "transfer-encoding" in request.headers and (is_old or "content-length" in request.headers):  # [RFC 9112 6.1]
            raise HttpError(HTTPStatus.BAD_REQUEST, "send either a Content-Length, or a chunked body with HTTP/1.1")
        host = dict(head.headers).get(b"host", b"" if is_old else None)
        if host is None or (host and not _HOST.fullmatch(host.decode("latin-1"))):  # [RFC 9112 3.2]
            raise HttpError(HTTPStatus.BAD_REQUEST, "the header Host is missing or wrong; give HOST or HOST:PORT")
        _check_target(request.method, head.target.decode())
        self._check_size(int(request.headers.get("content-length", 0)))

    def _check_size(self, size: int) -> None:
        if size > self._max_body:
            raise HttpError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"the body has over {self._max_body} bytes; send less")


def _without_body(head: h11.Request) -> Request:
    headers: dict[str, str] = {}
    for name, value in ((name.decode(), value.decode("latin-1")) for name, value in head.headers):
        headers[name] = f"{headers[name]}, {value}" if name in headers else value
    target = _TARGET.fullmatch(head.target.decode())
    assert target
    if target["host"]:  # It wins over the header [RFC 9112 3.2.2].
        headers["host"] = target["host"]
    content_type = headers.get("content-type", "").split(";")[0].strip().lower()
    return Request(head.method.decode(), target["path"] or "/", content_type, b"", target["query"], headers)


def _check_target(method: str, text: str) -> None:
    """It is a path or a whole URL, except for the two methods that have a form of their own [RFC 9112 3.2]."""
    if text.startswith("/") or method == "CONNECT" or (method, text) == ("OPTIONS", "*"):
        return
    target = _TARGET.fullmatch(text)
    if not (target and target["host"] and _HOST.fullmatch(target["host"])):  # [RFC 9110 4.2.1, 4.2.4]
        raise HttpError(HTTPStatus.BAD_REQUEST, "the first line names neither /PATH nor http://HOST/PATH")
    if target["scheme"].lower() == "https":  # [RFC 9110 7.4]
        raise HttpError(HTTPStatus.MISDIRECTED_REQUEST, "this connection has no TLS; use http, not https")


def _explained(error: h11.RemoteProtocolError, begun: bytes) -> HttpError:
    """`begun` starts with the request's head, if h11 has refused that."""
    status = HTTPStatus(error.error_status_hint)
    if status is HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE:
        return _long_head()
    if status is HTTPStatus.NOT_IMPLEMENTED:
        codings = b",".join(_CODINGS.findall(re.split(rb"\n\r?\n", begun)[0]))
        if codings.rpartition(b",")[2].strip().lower() != b"chunked":  # The body's end is unknown [RFC 9112 6.3].
            status = HTTPStatus.BAD_REQUEST
        return HttpError(status, "the only Transfer-Encoding is chunked; send that, or a Content-Length")
    # What follows the colon quotes the line, which may hold a token.
    return HttpError(status, f"the request is not valid HTTP/1.1 ({str(error).partition(':')[0]})")


def _long_head() -> HttpError:
    return HttpError(HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, f"the head has over {MAX_HEAD} bytes; send less")
