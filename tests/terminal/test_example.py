"""examples/read_insured_data.py, with its two cards behind pcscd."""

import sys

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import readers, require, vcard
from tests.support.shared import ROOT
from vcard import Fault
from vcard.terminal import Connection, read_log

pytestmark = pytest.mark.pcsc

EXAMPLE = [sys.executable, ROOT / "examples" / "read_insured_data.py"]


def log_of(egk):
    connection = Connection(egk)
    connection.verify_pin(0x02, "123456")
    return read_log(connection)


def test_as_documented_and_without_a_caution():
    require()
    assert "Last name: Mustermann\n" in vcard("exec", "--strict", "smcb", "egk", "--", *EXAMPLE).stdout


@pytest.mark.parametrize("profile", ["smcb", "hba"])
def test_it_prints_the_protected_data_and_logs_the_access(profile):
    professional, egk = fresh(profile), fresh("egk", copay_exempt=True)
    with readers(professional, egk) as setup:
        assert "Exempt from co-payments: 1\n" in setup.run(*EXAMPLE).stdout
    (record,) = log_of(egk)
    assert record.iccsn.hex() == professional.iccsn and "Mustermann" in record.name


def test_a_role_without_the_flag_sees_and_logs_nothing_protected():
    egk = fresh("egk")
    with readers(fresh("smcb", role="paramedic"), egk) as setup:
        assert "Exempt from co-payments: -\n" in setup.run(*EXAMPLE).stdout
    assert log_of(egk) == []


def test_each_failure_is_one_line():
    causes = {("--pin", "999999"): "2 tries left", ("--egk", "9"): "no reader 9", ("--egk", "2"): "o smart card"}
    with readers(fresh("smcb"), fresh("egk"), slots=3) as setup:
        for arguments, cause in causes.items():
            result = setup.run(*EXAMPLE, *arguments, check=False)
            assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), result.stderr
            assert cause in result.stderr


def test_a_reset_does_not_pass_for_a_role_without_the_flag():
    with readers(fresh("smcb"), fresh("egk", copay_exempt=True)) as setup:
        setup.rig.slots[1].inject(Fault.reset(on="00A4040C06D27600000102"))
        assert "Exempt from co-payments: 1\n" in setup.run(*EXAMPLE).stdout
        assert setup.rig.slots[1].struck
