"""The server against RFC 9110 and RFC 9112, whose clauses give the expected values."""

import http.client
import socket

import pytest

from tests.support.api import served

HOST = b"Host: localhost\r\n"
CHUNKS = b"\r\n2\r\n{}\r\n0\r\n\r\n"


@pytest.fixture(scope="module")
def api():
    with served(slots=1) as client:
        yield client


def exchange(api, sent):
    """The status, the fields and all that follows them, until the server closes the connection."""
    with socket.create_connection(("127.0.0.1", api.port), timeout=30) as client, client.makefile("rb") as stream:
        client.sendall(sent.replace(b"TOKEN", api.token.encode()))
        client.shutdown(socket.SHUT_WR)
        return int(stream.readline().split()[1]), http.client.parse_headers(stream), stream.read()


@pytest.mark.parametrize(
    ("clause", "sent", "expected"),
    [
        ("9110 4.2.1", b"GET http:///healthz HTTP/1.1\r\n" + HOST, 400),
        ("9110 4.2.4", b"GET http://me@localhost/healthz HTTP/1.1\r\n" + HOST, 400),
        ("9110 5.5", b"GET /healthz HTTP/1.1\r\n" + HOST + b"A: b\0c\r\n", 400),
        ("9110 6.2", b"GET /healthz HTTP/1.2\r\n" + HOST, 200),
        ("9110 7.4", b"GET https://localhost/healthz HTTP/1.1\r\n" + HOST, 421),
        ("9110 7.8", b"GET /healthz HTTP/1.1\r\n" + HOST + b"Connection: Upgrade\r\nUpgrade: h2c\r\n", 200),
        ("9110 8.6", b"GET /healthz HTTP/1.1\r\n" + HOST + b"Content-Length: " + b"9" * 5000 + b"\r\n", 400),
        ("9110 9.1", b"get /healthz HTTP/1.1\r\n" + HOST, 501),
        ("9110 9.1", b"PROPFIND /healthz HTTP/1.1\r\n" + HOST, 501),
        ("9110 9.1", b"PATCH /healthz HTTP/1.1\r\n" + HOST, 405),
        ("9110 10.1.1", b"GET /healthz HTTP/1.0\r\nExpect: 100-continue\r\nContent-Length: 2\r\n", 400),  # not 100
        ("9110 13.1.1", b'GET / HTTP/1.1\r\nIf-Match: "other"\r\n' + HOST, 412),
        ("9110 13.1.2", b"GET / HTTP/1.1\r\nIf-None-Match: *\r\n" + HOST, 304),
        ("9110 15.6.6", b"PRI * HTTP/2.0\r\n\r\nSM\r\n", 505),
        ("9112 2.2", b"GET /healthz HTTP/1.1\r\n A: b\r\n" + HOST, 400),
        ("9112 2.2", b"GET /healthz HTTP/1.1\r\n" + HOST + b"A: b\rc\r\n", 400),
        ("9112 3", b"GET /healthz?" + b"a" * 8000 + b" HTTP/1.1\r\n" + HOST, 200),
        ("9112 3", b"GET /healthz?" + b"a" * 20000 + b" HTTP/1.1\r\n" + HOST, 414),
        ("9112 3.2", b"GET healthz HTTP/1.1\r\n" + HOST, 400),
        ("9112 3.2", b"GET /healthz HTTP/1.2\r\n", 400),
        ("9112 3.2", b"GET /healthz HTTP/1.0\r\n" + HOST + HOST, 400),
        ("9112 3.2", b"GET http://localhost/healthz HTTP/1.1\r\nHost: two words\r\n", 400),
        ("9112 3.2.2", b"GET http://localhost/healthz HTTP/1.1\r\nHost: cards.example\r\n", 200),
        ("9112 3.2.2", b"GET http://cards.example/healthz HTTP/1.1\r\n" + HOST, 400),
        ("9112 5.1", b"GET /healthz HTTP/1.1\r\nHost : localhost\r\n", 400),
        ("9112 6.1", b"GET /healthz HTTP/1.0\r\nTransfer-Encoding: chunked\r\n" + CHUNKS, 400),
        ("9112 6.1", b"GET /healthz HTTP/1.1\r\n" + HOST + b"Transfer-Encoding: gzip, chunked\r\n" + CHUNKS, 501),
        ("9112 6.3", b"GET /healthz HTTP/1.1\r\n" + HOST + b"Transfer-Encoding: chunked, gzip\r\n" + CHUNKS, 400),
        ("9112 7.1.1", b"GET /healthz HTTP/1.1\r\n" + HOST + b"Transfer-Encoding: Chunked\r\n\r\n0;a=b\r\n", 200),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_request_gets_the_status_that_its_clause_demands(api, clause, sent, expected):
    status, fields, _ = exchange(api, sent + b"\r\n")
    assert status == expected and fields["Date"].endswith(" GMT")


def test_a_trailer_is_no_header(api):
    """RFC 9112 7.1.2"""
    head = b"GET /api/status HTTP/1.1\r\n" + HOST + b"Transfer-Encoding: chunked\r\n\r\n"
    status, fields, _ = exchange(api, head + b"0\r\nAuthorization: Bearer TOKEN\r\n\r\n")
    assert (status, fields["WWW-Authenticate"]) == (401, 'Bearer realm="vcard"')


@pytest.mark.parametrize("path", [b"/", b"/api/status", b"/api/reset", b"/nothing"])
def test_head_gets_the_fields_of_get_and_no_body(api, path):
    """RFC 9110 9.3.2"""
    rest = b" %s HTTP/1.1\r\n%sAuthorization: Bearer TOKEN\r\n\r\n" % (path, HOST)
    (status, fields, body), (head_status, head_fields, nothing) = (exchange(api, m + rest) for m in (b"GET", b"HEAD"))
    del fields["Date"], head_fields["Date"]
    assert (head_status, head_fields.items(), nothing) == (status, fields.items(), b"")
    assert int(fields["Content-Length"]) == len(body)


def test_a_wrong_method_is_told_the_right_ones(api):
    """RFC 9110 15.5.6"""
    for path, allowed in (("/api/slots/0/card", {"GET", "HEAD", "PUT", "DELETE"}), ("/", {"GET", "HEAD"})):
        with api.send("POST", path) as response:
            assert (response.status, set(response.getheader("Allow").split(", "))) == (405, allowed)
            response.read()


def test_the_page_is_not_sent_again(api):
    """RFC 9110 13.1.1, 13.1.2 and 15.4.5"""
    tag = exchange(api, b"GET / HTTP/1.0\r\n\r\n")[1]["ETag"].encode()
    status, fields, body = exchange(api, b"GET / HTTP/1.0\r\nIf-Match: %s\r\nIf-None-Match: W/%s\r\n\r\n" % (tag, tag))
    assert (status, fields["ETag"].encode(), fields["Content-Type"], body) == (304, tag, None, b"")
    assert exchange(api, b"GET / HTTP/1.0\r\nIf-Match: W/%s\r\n\r\n" % tag)[0] == 412


def test_what_follows_a_last_request_is_neither_answered_nor_a_cause_to_lose_the_answer(api):
    """RFC 9112 9.6"""
    request = b"GET /healthz HTTP/1.1\r\n" + HOST
    status, fields, rest = exchange(api, request + b"Connection: close\r\n\r\n" + (request + b"\r\n") * 5000)
    assert (status, fields["Connection"], rest) == (200, "close", b'{"ok": true}\n')


def test_an_old_client_gets_the_events_without_chunks(api):
    """RFC 9112 6.1"""
    status, fields, _ = exchange(api, b"GET /api/events HTTP/1.0\r\nAuthorization: Bearer TOKEN\r\n\r\n")
    assert (status, fields["Transfer-Encoding"], fields["Connection"]) == (200, None, "close")
