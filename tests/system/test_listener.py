"""The limits that every service has from its listener."""

import contextlib
import socket

import pytest

from vcard import VcardError
from vcard.system.listener import LOOPBACK, Listener, listen_on


def echo(client):
    while data := client.recv(100):
        client.sendall(data)


def listening(*, limit=2, timeout=None):
    return contextlib.closing(Listener(listen_on(LOOPBACK, 0, cure=""), echo, limit=limit, timeout=timeout))


def greeted(listener):
    client = socket.create_connection(listener.address, 30)
    client.sendall(b"?")
    assert client.recv(1) == b"?"
    return client


def test_a_client_too_many_is_hung_up_on():
    with listening() as listener, greeted(listener), greeted(listener), socket.socket() as third:
        third.connect(listener.address)
        assert third.recv(1) == b""


def test_a_client_for_whom_no_thread_can_start_is_hung_up_on(monkeypatch):
    def start(thread):
        raise RuntimeError("can't start new thread")

    with listening(limit=1) as listener:
        with monkeypatch.context() as capped:
            capped.setattr("threading.Thread.start", start)
            with socket.create_connection(listener.address, 30) as first:
                assert first.recv(1) == b""
        greeted(listener).close()


def test_a_silent_client_is_hung_up_on():
    with listening(timeout=0.05) as listener, socket.create_connection(listener.address, 30) as client:
        assert client.recv(1) == b""


def test_closing_ends_the_connections():
    with listening() as listener:
        client = greeted(listener)
    with client:
        assert client.recv(1) == b""


def test_a_taken_port_is_named_with_the_cure():
    with listening() as listener, pytest.raises(VcardError, match=r"the port is taken\); choose another"):
        listen_on(*listener.address, cure="choose another")
