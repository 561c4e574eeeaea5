"""Clients that are slow, wrong or unusual."""

import contextlib
import http.client
import socket
import threading

import pytest
from cryptography.x509 import ocsp
from hypothesis import given
from hypothesis import strategies as st

from tests.robustness.fuzzing.trust import TARGETS
from tests.support.pcsc import eventually
from tests.support.trust import fetch, question, status
from vcard import Trust
from vcard.system import http_server as server
from vcard.system.http import Connection

POST = b"POST /ocsp HTTP/1.1\r\nHost: cards\r\nConnection: close\r\nContent-Type: application/ocsp-request\r\n"
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"


def connect(trust):
    # Shorter than the server's timeout, so what passes was answered at once.
    return socket.create_connection(("127.0.0.1", trust.port), timeout=server.REQUEST_TIMEOUT * 0.8)


def answer(client):
    with client.makefile("rb") as stream:
        head, _, body = stream.read().partition(b"\r\n\r\n")
    return int(head.split()[1]), body


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        (b"\x16\x03\x01\x02\x00", 400),
        (b"GET /tsl.xml\r\n", 400),
        (b"GET / HTTP/1.1\r\nno colon\r\n\r\n", 400),
        (b"GET /" + b"a" * 20000, 414),
        (POST + b"Content-Length: 1000000000\r\n\r\n", 413),
        (POST + b"Content-Length: 500000\r\n\r\n" + bytes(500000), 413),
        (POST + b"Content-Length: -1\r\n\r\n", 400),
        (POST + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nab", 400),
        (POST + b"Content-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n", 400),
        (CHUNKED + b"FFFFF\r\n" + bytes(20000), 413),
        (b"GET /tsl.xml HTTP/1.1\r\n\r\n", 400),
        (b"GET / HTTP/1.0\r\nA: " + b"a" * 20000 + b"\r\n\r\n", 431),
        (POST + b"Transfer-Encoding: gzip, chunked\r\n\r\n", 501),
        (CHUNKED + b"x\r\n", 400),
        (CHUNKED + b"1\r\nabc\r\n", 400),
        (b"DELETE /tsl.xml HTTP/1.0\r\n\r\n", 405),
        (b"POST /tsl.xml HTTP/1.0\r\n\r\n", 405),
        (b"GET /../pki/ti_x509/root-ecc.key HTTP/1.0\r\n\r\n", 404),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_bad_request_is_refused_at_once(trust, sent, expected):
    with connect(trust) as client:
        client.sendall(sent)
        code, body = answer(client)
    assert (code, body.count(b"\n")) == (expected, 1)


def test_a_chunked_request_that_waits_for_leave(trust, aut):
    request = question(aut)
    with connect(trust) as client:
        client.sendall(CHUNKED.replace(b"\r\n\r\n", b"\r\nExpect: 100-continue\r\n\r\n"))
        assert client.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
        client.sendall(b"".join(b"%X\r\n%s\r\n" % (len(part), part) for part in (request[:20], request[20:], b"")))
        assert ocsp.load_der_ocsp_response(answer(client)[1]).certificate_status.name == "GOOD"


def test_head_through_a_proxy_setting(trust):
    with connect(trust) as client:
        client.sendall(b"HEAD http://cards:8470/tsl.xml?x=1 HTTP/1.0\n\n")
        assert answer(client) == (200, b"")


def test_a_leading_empty_line_is_passed_over_and_a_refused_head_has_no_body(trust):
    for sent, expected in ((b"\r\nHEAD /tsl.xml HTTP/1.0\r\n\r\n", 200), (b"HEAD /tsl.xml HTTP/1.1\r\n\r\n", 400)):
        with connect(trust) as client:
            client.sendall(sent)
            assert answer(client) == (expected, b"")


def test_a_connection_is_kept_and_takes_requests_in_a_row(trust):
    with connect(trust) as client, client.makefile("rb") as stream:
        for count in (1, 2):
            client.sendall(b"GET /anchor.pem HTTP/1.1\r\nHost: cards\r\n\r\n" * count)
            for _ in range(count):
                assert stream.readline() == b"HTTP/1.1 200 OK\r\n"
                fields = http.client.parse_headers(stream)
                assert stream.read(int(fields["Content-Length"])) == trust.anchor.read_bytes()


def test_a_file_is_not_sent_again_until_it_changes(trust):
    def get(path, held=None):
        client.request("GET", path, headers={"If-None-Match": held} if held else {})
        response = client.getresponse()
        assert response.headers["Date"].endswith(" GMT")
        return response.status, response.headers["ETag"], bool(response.read())

    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", trust.port, timeout=30)) as client:
        for path in ("/anchor.pem", "/cas.pem", "/qes.sha2", "/tsl.sig", "/tsl.xml"):
            tag = get(path)[1]
            for held in (tag, f'"other", W/{tag}', "*"):
                assert get(path, held) == (304, tag, False)
            assert get(path, '"other"') == (200, tag, True)
        trust.fault("ca-unlisted")
        assert get("/tsl.xml", tag)[::2] == (200, True)
        trust.fault("list-unavailable")
        assert get("/tsl.xml", "*") == (503, None, True)


def test_a_kept_connection_ends_without_a_word(trust, monkeypatch):
    monkeypatch.setattr(server, "IDLE_TIMEOUT", 0.05)
    with connect(trust) as client:
        client.sendall(b"GET /anchor.pem HTTP/1.1\r\nHost: cards\r\n\r\n")
        assert answer(client) == (200, trust.anchor.read_bytes())


def test_a_client_beyond_the_limit_is_told_so(monkeypatch):
    monkeypatch.setattr(server, "MAX_CLIENTS", 1)
    with Trust() as trust, connect(trust):
        assert fetch(trust.tsl_url) == 429


def test_silent_clients_hold_up_no_other(trust, aut):
    with contextlib.ExitStack() as stack:
        for _ in range(server.MAX_CLIENTS + 20):
            stack.enter_context(connect(trust)).sendall(b"POST /oc")
        assert status(trust.ocsp_url, aut) == "GOOD"


def test_a_client_that_never_ends_its_request_is_sent_away(trust, monkeypatch):
    with connect(trust) as early:
        early.sendall(POST)
        early.shutdown(socket.SHUT_WR)
        assert answer(early)[0] == 400
    monkeypatch.setattr(server, "REQUEST_TIMEOUT", 0.2)
    with connect(trust) as client:
        client.settimeout(20)
        assert answer(client)[0] == 408


def test_a_delayed_answer_holds_up_no_other_and_ends_with_its_fault(trust, aut):
    events = []
    trust.observers.append(events.append)
    trust.fault("delay", 60)
    waiting = threading.Thread(target=status, args=(trust.ocsp_url, aut))
    waiting.start()
    eventually(lambda: events)
    assert fetch(trust.tsl_url).startswith(b"<?xml")
    assert waiting.is_alive()
    trust.clear_faults()
    waiting.join(20)
    assert not waiting.is_alive()


@given(st.binary(max_size=40), st.integers(1, 30))
def test_a_request_reads_alike_in_any_pieces(body, size):
    chunks = b"".join(b"1\r\n%c\r\n" % byte for byte in body)
    for sent in (POST + b"Content-Length: %d\r\n\r\n" % len(body) + body, CHUNKED + chunks + b"0\r\n\r\n"):
        reader = Connection(100)
        *early, last = (reader.feed(sent[start : start + size]) for start in range(0, len(sent), size))
        assert not any(early)
        assert last.body == body


@pytest.mark.parametrize("name", TARGETS)
@given(st.integers(0, 99), st.integers(0, 999), st.integers(0, 3), st.binary(max_size=3))
def test_damage_gets_an_answer(name, choice, place, removed, inserted):
    seeds = TARGETS[name].seeds()
    seed = seeds[choice % len(seeds)]
    place %= len(seed)
    TARGETS[name].run(seed[:place] + inserted + seed[place + removed :])
