"""`vcard exec`."""

import json
import os
import pty
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support import pcsc
from tests.support.cards import fresh, pin_block
from tests.support.pcsc import VCARD, eventually, refusal, vcard
from tests.support.processes import background, descendants, is_running

pytestmark = pytest.mark.pcsc

LIST_CARDS = """
import json
from smartcard.Exceptions import NoCardException
from smartcard.System import readers

def look(reader):
    connection = reader.createConnection()
    try:
        connection.connect()
    except NoCardException:
        return None
    gdo, *_ = connection.transmit([0x00, 0xB0, 0x82, 0x00, 0x00])
    return {"iccsn": bytes(gdo[2:]).hex().upper(), "atr": bytes(connection.getATR()).hex().upper()}

print(json.dumps([[str(reader), look(reader)] for reader in readers()]))
"""
WAIT = ("sh", "-c", "echo Ready; exec sleep 100")


def seen_under(*arguments):
    return dict(json.loads(vcard("exec", *arguments, "--", sys.executable, "-c", LIST_CARDS).stdout))


def numbered_cards(folder, count):
    """Card files by ICCSN. They share their keys, which saves time."""
    files = {}
    for number in range(count):
        card = fresh("smcb")
        iccsn = f"{card.iccsn[:-2]}{number:02}"
        gdo = next(each for each in card.system.root.walk() if each.name == "EF.GDO")
        gdo.body = bytes.fromhex("5A0A" + iccsn)
        files[iccsn] = folder / f"{number}.json"
        card.save(files[iccsn])
    return files


def test_sixteen_cards_are_in_their_readers_in_order(tmp_path):
    files = numbered_cards(tmp_path, 16)
    assert [card["iccsn"] for card in seen_under(*files.values()).values()] == list(files)


def test_eight_at_once_each_see_only_their_own_card(tmp_path):
    files = numbered_cards(tmp_path, 8)
    # No client looks before all eight have their readers.
    meet = 'touch "$0.up"; until [ $(ls "$1"/*.up | wc -l) = 8 ]; do sleep 0.1; done; shift; exec "$@"'

    def look(file):
        result = vcard("exec", file, "--", "sh", "-c", meet, file, tmp_path, sys.executable, "-c", LIST_CARDS)
        return [card["iccsn"] for _, card in json.loads(result.stdout) if card]

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(look, files.values())) == [[iccsn] for iccsn in files]


def test_reader_names_and_atrs_can_be_set(tmp_path):
    files = numbered_cards(tmp_path, 2).values()
    name = "Müller's #1 Contact Reader"
    seen = seen_under("--reader-name", name, "--slots", 3, "--atr", "1=3B:81:01:01:81", "--atr", "3b800181", *files)
    assert {reader: card and card["atr"] for reader, card in seen.items()} == {
        f"{name} 00 00": "3B800181",
        f"{name} 00 01": "3B81010181",
        f"{name} 2 00 00": None,
        f"{name} 2 00 01": None,
    }


def test_the_trace_shows_commands_faults_and_resets_but_no_pin(smcb_file):
    client = Path(pcsc.__file__).with_name("pyscard_client.py")
    script = '"$0" -m vcard fault status 6F00 --on VERIFY --nth 2 >/dev/null && "$0" "$1" 0'
    verify = "0020000108" + pin_block("123456")
    lines = f"{verify}\nreset\n{verify}\n"
    trace = vcard("exec", smcb_file, "--trace", "--", "sh", "-c", script, sys.executable, client, input=lines).stderr
    assert re.search("slot 0.*VERIFY.*9000.*reset.*VERIFY.*6F00.*injected fault", trace, re.S | re.I), trace
    assert "123456" not in trace.replace(" ", "")


def test_the_trace_shows_a_command_that_a_fault_kept_from_the_card(smcb_file):
    client = Path(pcsc.__file__).with_name("pyscard_client.py")
    script = ("sh", "-c", '"$0" -m vcard fault pull-before && "$0" "$1" 0', sys.executable, client)
    verify = "0020000108" + pin_block("123456")
    trace = vcard("exec", smcb_file, "--trace-format", "json", "--", *script, input=verify, check=False).stderr
    entry = json.loads(trace.splitlines()[0])
    assert (entry["event"], entry["fault"]) == ("fault", "pull-before on any command")
    assert entry["wire_command"] == "0020000108" + "*" * 16


def test_the_command_works_with_the_cards_pki(tmp_path):
    result = vcard("exec", "--slots", 1, "--pki", "team", "--", "printenv", "VCARD_PKI", cwd=tmp_path)
    assert result.stdout == f"{tmp_path / 'team'}\n"


@pytest.mark.parametrize(("script", "status"), [("exit 0", 0), ("exit 42", 42), ("kill -KILL $$", 137)])
def test_it_exits_with_the_commands_status(script, status, runtime):
    result = vcard("exec", "--slots", 1, "--", "sh", "-c", script, check=False)
    assert (result.returncode, result.stdout, result.stderr) == (status, "", "")
    assert not list(runtime.iterdir())


def test_the_command_gets_its_arguments_input_and_descriptors(tmp_path):
    with (tmp_path / "log").open("w") as log:
        script = f'cat; echo "$@"; echo logged >/dev/fd/{log.fileno()}'
        arguments = ("sh", "-c", script, "-", "--", "--help")
        result = vcard("exec", "--slots", 1, "--", *arguments, input="typed\n", pass_fds=[log.fileno()])
    assert result.stdout == "typed\n-- --help\n"
    assert (tmp_path / "log").read_text() == "logged\n"


def test_the_command_gets_no_locale_that_it_was_not_given():
    plain = {"LANG": "C", "LC_ALL": "", "LC_CTYPE": ""}
    assert vcard("exec", "--slots", 1, "--", "printenv", "LC_CTYPE", env=plain).stdout == "\n"


@pytest.mark.parametrize("name", ["TERM", "INT", "HUP", "USR1"])
def test_a_signal_reaches_the_command_while_its_cards_are_still_there(name, smcb_file, runtime):
    script = f"trap 'vcard_status; exit 7' {name}; echo Ready; while :; do sleep 0.05; done"
    script = script.replace("vcard_status", " ".join([*VCARD, "status", "--check"]))
    with background(*VCARD, "exec", smcb_file, "--", "sh", "-c", script, preexec_fn=heed_interrupts) as process:
        process.send_signal(signal.Signals[f"SIG{name}"])
        assert "smcb" in process.stdout.read()
        assert process.wait() == 7
    assert not list(runtime.iterdir())


def heed_interrupts():
    """A test run in the background inherits these as ignored, which a shell cannot undo."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def test_ctrl_c_at_the_terminal_reaches_the_command_once(stack):
    count = """
import signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
print("Ready", flush=True)
signal.sigwait([signal.SIGINT])
print("again" if signal.sigtimedwait([signal.SIGINT], 1) else "once")
"""
    keyboard, terminal = pty.openpty()
    stack.callback(os.close, keyboard)
    stack.callback(os.close, terminal)
    own_terminal = ("sh", "-c", f'exec setsid --ctty "$@" <{os.ttyname(terminal)}', "-")
    with background(*own_terminal, *VCARD, "exec", "--slots", 1, "--", sys.executable, "-c", count) as process:
        os.write(keyboard, b"\x03")
        assert process.stdout.read() == "once\n"


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_or_file_outlives_it(end, smcb_file, runtime):
    with background(*VCARD, "exec", smcb_file, "--", *WAIT) as process:
        started = descendants(process.pid)
        assert len(started) == 3 and list(runtime.iterdir())
        process.send_signal(end)
        process.wait()
        eventually(lambda: not any(map(is_running, started)))
    assert not list(runtime.iterdir())


def test_a_temporary_folder_too_long_for_a_socket_is_avoided(tmp_path):
    deep = tmp_path / ("long name " * 12)
    deep.mkdir()
    result = vcard("exec", "--slots", 1, "--", *VCARD, "status", env={"TMPDIR": deep, "XDG_RUNTIME_DIR": ""})
    assert "empty" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "variables", "status", "words"),
    [
        ("smcb true", {}, 2, "after two dashes"),
        ("-- true", {}, 2, "Name a card"),
        ("smbc -- true", {}, 1, "no profile"),
        ("./absent.json -- true", {}, 1, "absent.json"),
        ("smcb " * 17 + "-- true", {}, 1, "1 to 16 slots"),
        ("--slots 1 -- no-such-program", {}, 127, "cannot run no-such-program"),
        ("--slots 1 -- /dev/null", {}, 126, "cannot run /dev/null"),
        ('smcb --reader-name a"b -- true', {}, 1, "cannot name a reader"),
        ("smcb --reader-name a --reader-name a -- true", {}, 1, "all different"),
        ("smcb --atr 3G -- true", {}, 2, "hex digits"),
        ("smcb --atr 1=3B00 -- true", {}, 2, "gets no card"),
        ("smcb --atr 9000 -- true", {}, 1, "is no ATR"),
        ("smcb -- true", {"VCARD_PCSCD": "/absent"}, 1, "VCARD_PCSCD"),
        ("smcb -- true", {"VCARD_PCSCD": "false"}, 1, "did not bring up"),
        ("smcb -- true", {"VCARD_VPCD": __file__}, 1, "did not bring up"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, variables, status, words, runtime):
    result = vcard("exec", *arguments.split(), env=variables, check=False)
    assert words in refusal(result)
    assert result.returncode == status
    assert not list(runtime.iterdir())
