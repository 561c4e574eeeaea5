"""A Windows program under Wine reads the cards of `vcard exec`. It uses the Wine that scripts/test-windows sets up."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import run, vcard
from tests.support.shared import ROOT

pytestmark = pytest.mark.pcsc

EXAMPLE = ROOT / "examples/windows_pin_pad.py"
WINDOWS = Path(os.environ.get("VCARD_WINDOWS") or ROOT / "build/windows")


def run_example(card, *python, **options):
    return vcard("exec", card, "--pinpad", "auto", "--", *python, EXAMPLE, **options).stdout.splitlines()


def expected_output():
    return [
        "Reader: Virtual PCD 00 00",
        f"ICCSN: {fresh('smcb').iccsn}",
        "PIN status: 63C3",
        "Feature request 00313520: refused",
        "Feature request 42000D48: answered",
        "PIN entry: 9000",
        "PIN status: 9000",
    ]


def test_the_example_runs_on_linux_too(smcb_file):
    assert run_example(smcb_file, sys.executable) == expected_output()


@pytest.mark.skipif(not (WINDOWS / "python/python.exe").exists(), reason="scripts/test-windows has not set up Wine")
def test_windows_pyscard_reads_a_card_and_uses_the_pin_pad(smcb_file, runtime):
    # Wine lives in a Debian 13 of its own, whose libpcsclite may speak another protocol than this system's pcscd.
    for library in re.findall(r"=> (\S+/libpcsclite(?:_real)?\.so\.1)$", run("/sbin/ldconfig", "-p").stdout, re.M):
        shutil.copy(library, runtime)
    wine = ("env", f"LD_LIBRARY_PATH={runtime}", ROOT / "scripts/test-windows", "python")
    assert run_example(smcb_file, *wine) == expected_output()
