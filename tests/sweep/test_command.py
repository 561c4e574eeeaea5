"""`vcard sweep` around small shell scripts, and with the tokens and the terminal."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support.command_line import card_file, invoke
from tests.support.pcsc import VCARD, environment, eventually, refusal, require, vcard

pytestmark = pytest.mark.pcsc

READ_GDO = "opensc-tool -r 0 -c default -s 00B0820000"
ONE_PULL = ["--fault", "pull-before"]


@pytest.fixture
def egk(tmp_path):
    require("opensc-tool")
    return card_file(tmp_path, "egk")


def on_failure(script):
    return ["--", "sh", "-c", f"{READ_GDO} >/dev/null 2>&1 || {{ {script}; }}"]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_printed_line_repeats_a_finding_with_a_trace(egk, tmp_path):
    options = ["--jobs=2", *ONE_PULL, "--ignore", "it's", "--report", tmp_path / "r.xml"]
    first = invoke("sweep", egk, *options, *on_failure("echo oh >&2; kill -SEGV $$"), check=False)
    assert first.returncode == 4
    assert "crashed: pull-before at READ BINARY EF.GDO (slot 0, command 1)\n  It dies of signal 11" in first.stdout
    words = shlex.split(first.stdout.partition("Repeat it: ")[2].splitlines()[0])
    assert words[:7] == ["vcard", "sweep", str(egk), "--ignore", "it's", "--only", "0.1.pull-before"]
    again = invoke(*words[1:], check=False)
    assert again.returncode == 4 and "slot 0: fault: pull-before" in again.stderr and "\n  oh\n" in again.stderr


def test_the_printed_line_of_a_script_with_line_breaks_can_be_typed(egk):
    require("bash")
    script = on_failure("echo 'ä\\\x1b'\n\tkill -SEGV $$")
    line = invoke("sweep", egk, *ONE_PULL, *script, check=False).stdout.partition("Repeat it: ")[2].splitlines()[0]
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {line}"], text=True).split("\0")
    assert line.isprintable() and words[-5:-1] == script


def test_output_stays_text_in_the_terminal_and_the_report(egk, tmp_path):
    report = tmp_path / "junit.xml"
    script = on_failure(r"printf '\033[2J</failure>&\001\377 [red]\n'")
    ended = invoke("sweep", egk, *ONE_PULL, "--fault", "reset", "--report", report, *script, check=False)
    shown = r"+ \x1b[2J</failure>&\x01\xff [red]"
    assert shown in ended.stdout and "\x1b" not in ended.stdout
    suite = ElementTree.parse(report).getroot().find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert shown in suite.find("testcase/failure[@type='wrong']").text


def test_varying_output_stops_it_until_it_is_ignored_or_checked(egk, tmp_path):
    program = ["--", "sh", "-c", f'echo "process $$ on $PCSCLITE_CSOCK_NAME"; {READ_GDO}']
    stopped = invoke("sweep", egk, "--report", tmp_path / "r.xml", *program, check=False)
    old, new, error = stopped.stderr.splitlines()
    assert (stopped.returncode, old[:11], new[:11]) == (1, "  - process", "  + process")
    assert "--ignore" in error and "--check" in error
    assert ElementTree.parse(tmp_path / "r.xml").find(".//error") is not None
    assert "No finding" in invoke("sweep", egk, *ONE_PULL, "--jobs", "2", "--ignore", r"process \d+", *program).stdout
    checked = invoke("sweep", egk, "--json", "--check", "grep -q SW1=0x90", *program, check=False)
    verdicts = [each["verdict"] for each in json.loads(checked.stdout)["trials"]]
    assert verdicts == ["reported", "reported", "recovered", "wrong"]


def test_an_ignored_pattern_hides_a_crash_only_with_its_whole_line(egk):
    script = on_failure("""echo 'Exception in thread "main" Failure' >&2; exit 1""")
    assert "1 crashed" in invoke("sweep", egk, *ONE_PULL, "--ignore", "[0-9a-f]+", *script, check=False).stdout
    assert "1 reported" in invoke("sweep", egk, *ONE_PULL, "--ignore", "^Exception.*", *script).stdout


def test_every_trial_and_job_has_the_same_card_and_its_file_stays(egk):
    before = egk.read_bytes(), egk.stat().st_mtime_ns
    wrong_pin = "opensc-tool -r 0 -c default -s 002000010826654321FFFFFFFF | grep SW2=0xC2"
    script = f"{wrong_pin} && opensc-tool -r 1 -c default -s 00B0820000"
    ended = invoke("sweep", egk, "smgw", "--jobs", "3", "--fault", "reset", "--", "sh", "-c", script)
    assert "No finding in 2 trials: 2 recovered" in ended.stdout
    assert (egk.read_bytes(), egk.stat().st_mtime_ns) == before


def test_a_hung_program_ends_with_all_its_children_and_its_output_is_cut(egk, tmp_path):
    pids = tmp_path / "pids"
    strays = f"(setsid sleep 600 & echo $! >>{pids}); env -i setsid sleep 600 & echo $! >>{pids}; trap '' TERM; yes"
    ended = invoke("sweep", egk, *ONE_PULL, "--timeout", "2", *on_failure(strays), check=False)
    assert "hung: pull-before" in ended.stdout and "Output over 1 MiB was cut" in ended.stdout
    assert [is_running(pid) for pid in pids.read_text().split()] == [False, False]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_prints_the_findings_so_far_and_leaves_nothing(egk, tmp_path, number):
    script = on_failure("[ -e seen ] || { touch seen; kill -ABRT $$; }; sleep 600 & echo $! $VCARD_CONTROL >left; wait")
    command = [*VCARD, "sweep", egk, "--timeout", "100", *script]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        pid, socket = eventually(lambda: (tmp_path / "left").exists() and (tmp_path / "left").read_text().split())
        process.send_signal(number)
        output = process.communicate()[0]
    assert process.returncode == 128 + number
    assert "1 finding in 1 of 4 trials: 1 crashed." in output
    assert not is_running(pid) and not Path(socket).parent.exists()


def test_a_program_and_its_children_end_when_vcard_is_killed(egk, tmp_path):
    script = "(setsid sleep 600 & echo $! >pids); env -i sleep 600 & echo $! $$ >>pids; mv pids left; wait"
    command = [*VCARD, "sweep", egk, *ONE_PULL, *on_failure(script)]
    with subprocess.Popen(command, cwd=tmp_path, env=environment()) as process:
        pids = eventually(lambda: (tmp_path / "left").exists() and (tmp_path / "left").read_text().split())
        assert [is_running(pid) for pid in pids] == [True] * 3
        process.kill()
    assert eventually(lambda: not any(map(is_running, pids)))


def test_jobs_share_the_responder_that_their_certificates_name(tmp_path):
    require("openssl", "opensc-tool")
    invoke("pki", "export", tmp_path / "pki")
    script = f"""
        set -e
        cd $VCARD_SWEEP_JOB
        {shlex.join(VCARD)} show --slot 0 EF.C.HCI.AUT.E256 --output card.der --force >/dev/null
        url=$(openssl x509 -inform der -in card.der -noout -ocsp_uri)
        test "$url" = "$VCARD_OCSP_URL"
        openssl ocsp -CAfile ../pki/roots.pem -issuer ../pki/x509/ca-smcb-ecc.pem -cert card.der -url "$url" |
            grep 'card.der: good'
        touch asked
        {READ_GDO}
    """
    for job in "01":
        (tmp_path / job).mkdir()
    ended = vcard("sweep", "smcb:keys=ecc", "--trust", "--jobs=2", *ONE_PULL, "--", "sh", "-c", script, cwd=tmp_path)
    assert "1 reported" in ended.stdout and (tmp_path / "1/asked").exists()


def test_samples():
    require("kvkcard")
    script = "kvkcard read 2>/dev/null | grep -q Pruefsumme-gueltig:ja || kill -SEGV $$"
    report = json.loads(invoke("sweep", "kvk", "--samples", "--json", "--", "sh", "-c", script, check=False).stdout)
    listed = json.loads(invoke("samples", "kvk", "--json").stdout)
    assert [each["sample"] for each in report["trials"]] == [each["card"] for each in listed]
    assert report["counts"]["crashed"] and report["counts"]["recovered"]
    only = shlex.split(report["findings"][0]["repeat"])[1:]
    assert "1 finding in 1 trial" in invoke(*only, check=False).stdout


def test_the_tokens_show_all_their_keys_whenever_the_card_is_reset(tmp_path):
    require("pkcs11-tool")
    listing = ["sh", "-c", "pkcs11-tool --module $VCARD_PKCS11_MODULE --login --pin 123456 --list-objects"]
    card = card_file(tmp_path, "smcb", keys="ecc")
    ended = vcard("sweep", card, "--pkcs11", "--fault", "reset", "--json", "--", *listing)
    counts = json.loads(ended.stdout)["counts"]
    assert counts["recovered"] > 5 and not counts["unstruck"]


CONNECTOR = """
import os, sys
from vcard import Error
from vcard.terminal.sicct import SicctClient, discover
found = discover(os.environ["VCARD_SICCT_ADDRESS"])
try:
    with SicctClient(found.address, "sicct/connector.pem", "sicct/connector.key", ca="sicct/cas.pem") as terminal:
        terminal.pair("Pair?")
        print(found.name, found.address, terminal.certificate, terminal.card(1).read_file(0x02).hex())
except Error as error:
    sys.exit(str(error))
"""


def test_a_connector_finds_the_same_unpaired_terminal_each_time(egk, tmp_path):
    invoke("pki", "export", tmp_path)
    options = ["--sicct", "--pinpad", "auto", "--jobs", "2", "--json"]
    ended = vcard("sweep", egk, *options, "--", sys.executable, "-c", CONNECTOR, cwd=tmp_path)
    trials = json.loads(ended.stdout)["trials"]
    assert {each["slot"] for each in trials} == {0}
    assert [each["verdict"] for each in trials][-4:] == ["reported", "reported", "recovered", "reported"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([], 2, "after two dashes"),
        (["--fault", "melt", "--", "true"], 2, "no kind of fault"),
        (["--state", "s.json", "--", "true"], 2, "--state needs --sicct"),
        (["--sicct", "--pkcs11", "--", "true"], 2, "cannot go with --sicct"),
        (["--sicct", "--port", "4742", "--jobs", "2", "--", "true"], 2, "a port of its own"),
        (["--web-listen", "127.0.0.1:8471", "--jobs", "2", "--", "true"], 2, "a port of its own"),
        (["--check", " ", "--", "true"], 2, "--check is empty"),
        (["--report", "egk.card", "--", "true"], 1, "is no JUnit report"),
        (["--report", "no/r.xml", "--", "true"], 1, "cannot write"),
        (["--sicct", "--state", "s.json", "--", "true"], 1, "saves no state"),
        (["--", os.devnull + "/x"], 126, "cannot run"),
        (["--", "sh", "-c", "read pin"], 1, "status 1; make it succeed on these cards first, with an empty standard"),
        (["--", "true"], 1, "sends no command"),
    ],
)
def test_refusals(egk, monkeypatch, arguments, status, words):
    monkeypatch.chdir(egk.parent)
    ended = invoke("sweep", egk, *arguments, check=False)
    assert ended.returncode == status and words in refusal(ended)
