"""A client whose library speaks another version of pcsc-lite's protocol gets 8010001E, and its user the reason."""

import socket
import struct
import sys
import threading

import pytest

from tests.support.pcsc import eventually, readers, vcard
from vcard.services.pcsc import diagnosis
from vcard.services.pcsc.versions import Protocol, explain_mismatch

pytestmark = pytest.mark.pcsc

# The first message of every client, CMD_VERSION, in a version that no pcscd of today accepts.
OLD_CLIENT = """
import os, socket, struct
for _ in range(3):
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(os.environ["PCSCLITE_CSOCK_NAME"])
        client.sendall(struct.pack("=IIiiI", 12, 0x11, 4, 2, 0))
        print("%d:%d %08X" % struct.unpack("=iiI", client.recv(12, socket.MSG_WAITALL)))
"""


def test_exec_explains_it_once():
    result = vcard("exec", "--slots", 1, "--", sys.executable, "-c", OLD_CLIENT)
    version, code = result.stdout.split()[:2]
    assert code == "8010001E"
    (line,) = result.stderr.splitlines()
    assert f"speaks protocol 4:2, because pcscd speaks {version}." in line and "8010001E" in line


def test_it_is_logged_at_once_but_not_for_vcards_own_questions(caplog):
    with readers() as setup:
        setup.service.check()
        setup.python(OLD_CLIENT)
        eventually(lambda: caplog.messages)
    assert ["protocol 4:2" in message for message in caplog.messages] == [True]


def test_doctor_tries_this_systems_library_on_the_running_daemon(runtime, monkeypatch):
    def refuse_all(daemon):
        for _ in ("vcard's own question", "libpcsclite"):
            with daemon.accept()[0] as client:
                while client.recv(20, socket.MSG_WAITALL):
                    client.sendall(struct.pack("=iiI", 5, 0, 0x8010001E))

    monkeypatch.setenv("PCSCLITE_CSOCK_NAME", str(runtime / "s"))
    with socket.create_server(str(runtime / "s"), family=socket.AF_UNIX) as daemon:
        threading.Thread(target=refuse_all, args=(daemon,), daemon=True).start()
        (failure,) = (each for each in diagnosis.examine() if each.result == "failed")
    assert failure.check == "protocol" and "speaks protocol 5:0" in failure.text and "8010001E" in failure.text


# What these releases of pcscd and libpcsclite do with each other. They speak 4:4, 4:5 and 4:6.
@pytest.mark.parametrize(
    ("client", "daemon", "release", "fails"),
    [
        (5, 4, (1, 9, 9), True),
        (6, 4, (1, 9, 9), False),
        (4, 5, (2, 3, 3), True),
        (6, 5, (2, 3, 3), False),
        (4, 6, (2, 5, 2), False),
        (5, 6, (2, 5, 2), False),
        (3, 6, (2, 5, 2), True),
    ],
)
def test_versions_that_get_along_cause_no_warning(client, daemon, release, fails):
    assert bool(explain_mismatch(Protocol(4, client), Protocol(4, daemon), release)) == fails
