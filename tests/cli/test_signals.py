"""Every command takes SIGINT, SIGTERM and SIGHUP alike, however it was started."""

import signal
import sys

import pytest

from tests.pkcs11.served import require_tokens
from tests.support.pcsc import VCARD, readers
from tests.support.processes import background

pytestmark = pytest.mark.pcsc

WAITING = [sys.executable, "-c", "import time; print('Ready', flush=True); time.sleep(60)"]


@pytest.fixture(scope="module")
def pcscd():
    require_tokens()
    with readers() as setup:
        yield setup.variables


@pytest.fixture
def variables(pcscd, tmp_path_factory):
    return pcscd | {"XDG_RUNTIME_DIR": tmp_path_factory.mktemp("r")}


def ignoring(ignored):
    def prepare():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN if number == ignored else signal.SIG_DFL)

    return prepare


@pytest.mark.parametrize(
    ("command", "number"),
    [
        (["run", "kvk", "--private"], signal.SIGINT),
        (["serve", "kvk"], signal.SIGINT),
        (["pkcs11"], signal.SIGINT),
        (["pkcs11"], signal.SIGTERM),
        (["pkcs11"], signal.SIGHUP),
    ],
)
def test_a_server_in_a_scripts_background_ends_in_good_order(variables, command, number):
    with background(*VCARD, *command, env=variables, preexec_fn=ignoring(signal.SIGINT)) as process:
        process.send_signal(number)
        assert process.wait(30) == 0
    assert not [each for each in variables["XDG_RUNTIME_DIR"].rglob("*") if each.is_socket()]


def test_so_does_the_users_command(variables):
    with background(
        *VCARD, "exec", "kvk", "--", *WAITING, env=variables, preexec_fn=ignoring(signal.SIGINT)
    ) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_under_nohup_a_hang_up_ends_nothing(variables):
    with background(
        *VCARD, "exec", "kvk", "--", *WAITING, env=variables, preexec_fn=ignoring(signal.SIGHUP)
    ) as process:
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 128 + signal.SIGTERM
