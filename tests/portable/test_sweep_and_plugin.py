"""Sweeps through the card terminal and in process, and the pytest fixtures, on every system."""

import json
import sys

import psutil

from tests.support.command_line import invoke
from tests.support.pcsc import eventually

CONNECTOR = """
import os, subprocess, sys, time
from vcard.terminal.sicct import SicctClient
sleeper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
with open(f"pid-{sleeper.pid}", "w"):
    pass
with SicctClient(os.environ["VCARD_SICCT_ADDRESS"], "sicct/connector.pem", "sicct/connector.key") as terminal:
    terminal.pair("Pair?")
    status = terminal.card(1).transmit(bytes.fromhex("00A4040006D27600000101"))[-2:].hex()
if status == "6f01":
    os._exit(-0x3FFFFFFB) if os.name == "nt" else os.abort()
if status == "6f02":
    time.sleep(300)
print(status)
"""
SLEEPER = """
import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
for pid in (os.getpid(), child.pid):
    open(f"pid-{pid}", "w").close()
time.sleep(300)
"""
TESTS = """
import urllib.request

def test_fixtures(vcard_sicct, vcard_trust, vcard_web):
    vcard_sicct.insert("kvk")
    vcard_sicct.pair()
    assert vcard_sicct.connect().card(1).transmit(bytes.fromhex("00A4040006D27600000101"))[-2:].hex() == "9000"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert direct.open(vcard_trust.tsl_url).status == direct.open(vcard_web.url + "/healthz").status == 200

def test_a_sweep_in_process(vcard_local):
    slot = vcard_local.insert("kvk")
    sweep = vcard_local.sweep(lambda: slot.transmit("00A4040006D27600000101"), faults=["status=6F00"])
    assert [str(each.verdict) for each in sweep.results] == ["wrong"]

def test_readers(vcard_pcsc):
    pass
"""


def still_running(folder):
    found = []
    for each in folder.glob("pid-*"):
        try:
            if "time.sleep(300)" in " ".join(psutil.Process(int(each.name[4:])).cmdline()):
                found.append(each.name)
        except psutil.Error:
            continue
    return found


def test_a_sweep_through_the_terminal_judges_and_ends_all_that_a_trial_starts(shell):
    invoke("pki", "export", shell.folder)
    faults = [word for status in ("6F01", "6F02", "6F03") for word in ("--fault", f"status={status}")]
    check = f'"{sys.executable}" -c "import sys; sys.exit(input() != str(9000))"'
    options = ["--sicct", "--pinpad", "auto", "--jobs", 2, "--json", "--timeout", 12, "--check", check, *faults]
    ended = shell.vcard("sweep", "kvk", *options, "--", sys.executable, "-c", CONNECTOR, status=4)
    assert [each["verdict"] for each in json.loads(ended.stdout)["trials"]] == ["crashed", "hung", "wrong"]
    assert len(list(shell.folder.glob("pid-*"))) >= 5 and not still_running(shell.folder)


def test_neither_ctrl_c_nor_a_kill_leaves_a_sweeps_program(shell):
    script = "print('Ready', flush=True); from vcard.cli import main; main()"
    for end, status in ((shell.press_ctrl_c, 130), (lambda process: process.kill(), None)):
        with shell.started("-c", script, "sweep", "kvk", "--sicct", "--", sys.executable, "-c", SLEEPER) as sweep:
            eventually(lambda: len(still_running(shell.folder)) == 2)
            end(sweep)
            assert status in (sweep.wait(60), None)
        eventually(lambda: not still_running(shell.folder))


def test_the_fixtures_without_pcscd_work_and_the_others_say_why_not(foreign_shell):
    (foreign_shell.folder / "test_mine.py").write_text(TESTS)
    output = foreign_shell.python("-m", "pytest", "-p", "no:hypothesispytest", status=1).stdout
    assert "2 passed" in output and "1 error" in output and "needs Linux" in output, output
