"""The pytest plugin, in test runs of a user's project."""

import sys
import textwrap

import pytest

from tests.support.pcsc import run

pytestmark = pytest.mark.pcsc

CLIENT = """
import os, pytest
from smartcard.System import readers
from vcard import Fault

CARD = os.environ["CARD"]
WRONG_PIN = bytes.fromhex("002000010826000000FFFFFFFF")

def connect(slot):
    connection = next(reader for reader in readers() if reader.name == slot.name).createConnection()
    connection.connect()
    return connection
"""

EARLY_CALL = """
from smartcard.scard import SCardEstablishContext
SCardEstablishContext(0)
"""


@pytest.fixture
def project(tmp_path, smcb_file):
    def run_tests(source, *arguments, prelude=CLIENT):
        (tmp_path / "test_user.py").write_text(prelude + textwrap.dedent(source))
        # A libpcsclite that is called too early finds this name, and so not the machine's own daemon.
        variables = {"CARD": smcb_file, "PCSCLITE_CSOCK_NAME": tmp_path / "none"}
        return run(sys.executable, "-m", "pytest", *arguments, cwd=tmp_path, env=variables, check=False)

    return run_tests


@pytest.mark.parametrize("workers", ["0", "2"])
def test_each_test_starts_with_empty_readers_and_no_faults(project, runtime, workers):
    source = """
        def test_without_the_fixture_goes_first():
            assert len(readers()) == 4

        @pytest.mark.parametrize("round", range(4))
        def test_isolated(vcard_pcsc, round):
            assert not any(slot.card or slot.exchanges for slot in vcard_pcsc.slots)
            slot = vcard_pcsc.insert("smcb")
            assert connect(slot).transmit(list(WRONG_PIN)) == ([], 0x63, 0xC2)
            assert [each.name for each in slot.exchanges] == ["VERIFY"]
            slot.inject(Fault.mute())
    """
    assert "5 passed" in project(source, "-n", workers).stdout
    assert not list(runtime.glob("vcard-*"))


def test_a_failing_test_shows_its_trace_without_the_pin(project):
    source = """
        def test_fails(vcard_local):
            slot = vcard_local.insert(CARD)
            slot.transmit(bytes.fromhex("002000010826" + str(987_654) + "FFFFFFFF"))
            slot.inject(Fault.mute(on="SELECT"))
            assert False

        def test_the_file_was_closed(vcard_local):
            vcard_local.insert(CARD).transmit(bytes.fromhex("00B0820000"))
    """
    output = project(source, "-rP").stdout
    assert "1 failed, 1 passed" in output
    trace = output.partition("APDU trace of slot 0")[2]
    assert "VERIFY" in trace and "63C2" in trace and "still waiting: mute on SELECT" in trace
    assert "987654" not in trace.replace(" ", "") and "READ BINARY" not in trace


def test_a_pcsc_call_at_import_is_diagnosed_and_the_cure_works(project):
    source = """
        def test_card(vcard_pcsc):
            connect(vcard_pcsc.insert(CARD))
    """
    assert "set `vcard_early = true`" in project(source, prelude=EARLY_CALL + CLIENT).stdout
    assert "1 passed" in project(source, "-o", "vcard_early=true", prelude=EARLY_CALL + CLIENT).stdout


def test_other_test_runs_are_left_alone(project):
    source = """
        import os, sys

        def test_untouched():
            ours = {name for name in sys.modules if name.split(".")[0] in ("vcard", "cos", "profiles", "cryptography")}
            assert ours == {"vcard", "vcard._former", "vcard._siblings", "vcard.errors", "vcard.testing",
                             "vcard.testing.plugin"}
            assert "VCARD_CONTROL" not in os.environ
    """
    assert "1 passed" in project(source, prelude="").stdout
