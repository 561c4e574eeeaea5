"""Common slips, and set-ups that refuse us, get a line that names the cure."""

import re
import socket
import threading

import pytest

from tests.support.command_line import invoke
from tests.support.pcsc import refusal
from vcard.services.pcsc.diagnosis import examine


@pytest.mark.parametrize("command", ["opensc-tool -l", "opensc-tool", "pytest --trace-file", "make --slots x"])
@pytest.mark.linux
def test_exec_without_dashes_names_them(command):
    assert re.search(
        r"after .*`--`\)?: vcard exec smcb -- ", refusal(invoke("exec", "smcb", *command.split(), check=False))
    )


@pytest.mark.linux
def test_doctor_names_polkit_when_a_daemon_hangs_up(tmp_path_factory, monkeypatch):
    path = str(tmp_path_factory.mktemp("d") / "s")
    monkeypatch.setenv("PCSCLITE_CSOCK_NAME", path)
    with socket.create_server(path, family=socket.AF_UNIX) as daemon:
        threading.Thread(target=lambda: daemon.accept()[0].close(), daemon=True).start()
        findings = {finding.check: finding for finding in examine()}
    assert findings["polkit"].result == "failed" and "access_pcsc" in findings["polkit"].text
    assert "polkit" in findings["daemon"].text
