"""`status --check` fails for whatever keeps clients out, and no request can hold the instance up."""

import os
import signal
from pathlib import Path

import pytest

from tests.pkcs11.served import require_tokens
from tests.support.cards import fresh
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import eventually, readers, refusal, vcard
from tests.support.processes import descendants, is_running
from vcard import Instance, Options, VcardError
from vcard.services.pcsc import service as pcsc
from vcard.services.pkcs11 import service as tokens
from vcard.slots.steering.client import request

pytestmark = pytest.mark.pcsc


def check(setup):
    return invoke("status", "--check", "--instance", setup.variables["VCARD_CONTROL"], check=False)


def token_processes():
    found = []
    for pid in filter(is_running, descendants(os.getpid())):
        if b"pkcs11.server" in Path(f"/proc/{pid}/cmdline").read_bytes():
            found.append(pid)
    return found


@pytest.mark.parametrize("driver", ["native", "vpcd"])
@pytest.mark.parametrize("cards", [0, 1])
def test_a_stopped_pcscd(driver, cards, monkeypatch):
    with readers(*[fresh("smgw")][:cards], driver=driver) as setup:
        assert check(setup).returncode == 0
        with monkeypatch.context() as quick:
            quick.setattr(pcsc, "_CHECK_TIMEOUT", 0.2)
            setup.service.process.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, setup.service.process.pid, os.WSTOPPED)
            assert "pcscd gives no answer" in refusal(check(setup))
        setup.service.process.send_signal(signal.SIGCONT)
        assert check(setup).returncode == 0


def test_a_socket_that_was_removed():
    with readers() as setup:
        setup.service.socket.unlink()
        assert "pcscd cannot be reached" in refusal(check(setup))


def test_a_killed_token_process_is_reported_and_restarted(monkeypatch):
    require_tokens("pkcs11-tool")
    others = set(token_processes())
    with readers(fresh("smcb"), pkcs11=True) as setup:
        assert check(setup).returncode == 0
        (child,) = set(token_processes()) - others
        with monkeypatch.context() as quick:
            quick.setattr(tokens, "_CHECK_TIMEOUT", 0.2)
            os.kill(child, signal.SIGSTOP)
            os.waitid(os.P_PID, child, os.WSTOPPED)
            assert f"kill process {child}" in refusal(check(setup))
        os.kill(child, signal.SIGKILL)
        assert "PKCS#11 process was ended by signal 9" in refusal(check(setup))
        assert check(setup).returncode == 0
        assert (
            "token label" in setup.run("pkcs11-tool", "--module", setup.variables["VCARD_PKCS11_MODULE"], "-L").stdout
        )
    assert set(token_processes()) == others


def test_a_token_process_that_cannot_start_is_given_up(monkeypatch):
    require_tokens()
    monkeypatch.setattr("sys.executable", "/bin/false")
    with readers(pkcs11=True) as setup:
        eventually(lambda: "ends whenever it starts" in check(setup).stderr)


@pytest.mark.parametrize("card", ["egk:pd_xml={}", "egk:xml_check=no,vd_xml={}", "{}"])
@pytest.mark.parametrize("name", ["pipe.xml", "/dev/zero", "/dev/tty"])
def test_a_pipe_or_a_device_is_refused_at_once(tmp_path, card, name):
    os.mkfifo(tmp_path / "pipe.xml")
    card = card.format(tmp_path / name)
    with Instance(Options(slots=1)) as instance:
        control = instance.environment["VCARD_CONTROL"]
        assert "no regular file" in refusal(invoke("insert", card, "--instance", control, check=False))
        with pytest.raises(VcardError, match="no regular file"):
            request(control, "insert", card=card)


def test_standard_input_is_the_clients_own(tmp_path):
    document = tmp_path / "pd.xml"
    invoke("show", card_file(tmp_path, "egk", last_name="Müller"), "EF.PD", "--decode", "--output", document)
    with Instance(Options(slots=1)) as instance, document.open() as file:
        insert = ("insert", "egk:keys=ecc,pd_xml=/dev/stdin")
        assert "no regular file" in refusal(vcard(*insert, input="<a/>", env=instance.environment, check=False))
        vcard(*insert, stdin=file, env=instance.environment)
        assert "Müller" in str(instance.dispatch("show-card"))
