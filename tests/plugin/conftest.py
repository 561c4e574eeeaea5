"""The plugin is tested in test runs of a user's project."""

import re
import sys
import textwrap

import pytest

from tests.pcsc.conftest import runtime, smcb_file  # noqa: F401
from tests.support.pcsc import run

CLIENT = """
import ctypes, gc, multiprocessing, os, subprocess, sys, threading, time, pytest
from smartcard import scard
from smartcard.System import readers
from vcard import Card, CardRemovedError, Fault, Rig, Slot, VcardError

CARD = os.environ["CARD"]
WRONG_PIN = list(bytes.fromhex("002000010826000000FFFFFFFF"))
RIGHT_PIN = list(bytes.fromhex("002000010826123456FFFFFFFF"))
PIN_STATUS = [0x80, 0x20, 0x00, 0x01]

def connect(slot, **options):
    connection = next(reader for reader in readers() if reader.name == slot.name).createConnection()
    connection.connect(**options)
    return connection

def connect_by_ctypes(slot, kind=ctypes.CDLL, mode=2):
    library, context, card, protocol = kind("libpcsclite.so.1"), ctypes.c_long(), ctypes.c_long(), ctypes.c_long()
    assert library.SCardEstablishContext(0, None, None, ctypes.byref(context)) == 0
    assert library.SCardConnect(context, slot.name.encode(), mode, 3, ctypes.byref(card), ctypes.byref(protocol)) == 0

    def transmit(apdu):
        answer, size = ctypes.create_string_buffer(300), ctypes.c_long(300)
        header = (ctypes.c_long * 2)(protocol.value, 16)
        assert library.SCardTransmit(card, header, bytes(apdu), len(apdu), None, answer, ctypes.byref(size)) == 0
        return answer.raw[: size.value].hex().upper()

    return transmit

def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
"""


class Outcome:
    def __init__(self, result):
        self.text = result.stdout + result.stderr
        self.bad = set(re.findall(r"^(?:FAILED|ERROR) \S+::(\S+)", result.stdout, re.M))
        self.summary = result.stdout.strip().rpartition("\n")[2]
        self._stderr = result.stderr

    def ends_with(self, counts):
        """The summary has just these counts, so no warnings, and nothing is printed after it."""
        assert re.fullmatch(rf"=+ {counts} in \S+( \S+)? =+", self.summary) and not self._stderr, self.text
        return self


@pytest.fixture
def project(tmp_path, smcb_file):  # noqa: F811
    def run_tests(source, *arguments, prelude=CLIENT, **settings):
        (tmp_path / "test_user.py").write_text(prelude + textwrap.dedent(source))
        lines = ["[pytest]", "timeout = 60", *(f"vcard_{key} = {value}" for key, value in settings.items())]
        (tmp_path / "pytest.ini").write_text("\n".join(lines))
        # A libpcsclite that is called too early finds this name, and so not the machine's own daemon.
        variables = {"CARD": smcb_file, "PCSCLITE_CSOCK_NAME": tmp_path / "none"}
        command = (sys.executable, "-m", "pytest", "--strict-markers", "-p", "no:hypothesispytest", *arguments)
        return Outcome(run(*command, cwd=tmp_path, env=variables, check=False))

    return run_tests


@pytest.fixture(params=["native", "vpcd", "isolated"])
def served(request):
    """The settings for each way of serving the cards."""
    return {"isolated": "true"} if request.param == "isolated" else {"driver": request.param}
