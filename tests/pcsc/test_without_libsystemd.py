"""A pcscd that ignores the socket that it is handed, as Alpine's does.

It is the system's pcscd behind a script that hides the hand-over. It then takes the same path through its code as one
that was built without libsystemd.
"""

import os
import re
import signal
import sys

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import VCARD, eventually, readers, refusal
from tests.support.processes import own_machine, pcscd_of
from tests.support.shared import unavailable
from vcard import Instance, Options, VcardError
from vcard.services.pcsc import diagnosis, installation

pytestmark = pytest.mark.pcsc

WRAPPER = """#!/bin/sh
if [ "$1" = --version ]; then {pcscd} --version | sed -E 's/ (lib)?systemd//'; exit; fi
unset LISTEN_FDS LISTEN_PID {hidden}
exec {pcscd} "$@"
"""
CLIENT = (sys.executable, "-m", "vcard.services.pcsc.library", "Virtual PCD 00 00", "00B0820000")


@pytest.fixture
def machine():
    with own_machine() as isolated:
        yield isolated


@pytest.fixture
def hide(runtime, monkeypatch):
    if not installation.SOCKET_ADAPTER.is_file():
        unavailable("the socket adapter is not built")

    def hide(hidden=""):
        runtime.chmod(0o755)
        wrapper = runtime / "alpine"
        wrapper.write_text(WRAPPER.format(pcscd=installation.find_pcscd(), hidden=hidden))
        wrapper.chmod(0o755)
        monkeypatch.setenv("VCARD_PCSCD", str(wrapper))

    return hide


def reads_smcb(result):
    return fresh("smcb").iccsn in result.stdout


def test_exec_serves_cards_beside_the_systems_pcscd_and_leaves_its_files_alone(machine, hide, smcb_file):
    folder = machine.run_folder / "pcscd"
    with machine.background(*VCARD, "run", "--slots", 1, "--reader-name", "System") as system:
        folder.chmod(0o777)  # So that nothing but vcard's care protects them.
        (folder / "pcscd.pid").write_text(f"{pcscd_of(system.pid)}\n")
        before = {path.name: path.stat().st_ino for path in folder.iterdir()}
        hide()
        assert reads_smcb(machine.vcard("exec", smcb_file, "--", *CLIENT))
        assert {path.name: path.stat().st_ino for path in folder.iterdir()} == before


def test_run_takes_the_systems_socket_and_restarts_it(machine, hide, smcb_file):
    hide()
    with machine.background(*VCARD, "run", smcb_file) as run:
        assert reads_smcb(machine.run(*CLIENT))
        os.kill(pcscd_of(run.pid), signal.SIGKILL)
        eventually(lambda: reads_smcb(machine.run(*CLIENT, check=False)))


def test_a_restart_as_the_plugin_does_it_keeps_the_socket(hide, driver):
    hide()
    with readers(fresh("smcb"), driver=driver) as setup:
        setup.service.restart()
        eventually(lambda: reads_smcb(setup.run(*CLIENT, check=False)))


def test_without_the_adapter_the_cause_is_named(hide, monkeypatch, tmp_path):
    hide()
    monkeypatch.setattr(installation, "SOCKET_ADAPTER", tmp_path / "absent")
    cause = "built without libsystemd.*install a C compiler"
    with pytest.raises(VcardError, match=cause):
        Instance(Options(readers=True, slots=1))
    finding = next(diagnosis.examine())
    assert finding.result == "failed" and re.search(cause, finding.text)


def test_one_that_ignores_ld_preload_is_named(machine, hide):
    # A folder in the socket's place stops it whatever rights it has.
    (machine.run_folder / "pcscd/pcscd.comm/taken").mkdir(parents=True)
    hide("LD_PRELOAD")
    said = refusal(machine.vcard("exec", "--slots", 1, "--", "true", check=False))
    assert "without libsystemd, and ignores the library" in said and "reinstall" not in said
