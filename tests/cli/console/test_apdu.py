import os
import subprocess

import pytest

from tests.support.cards import fresh
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import VCARD, environment, refusal, require_linux

READ_GDO = "00B0820000"
PIN_STATUS = "80200001"
RIGHT_PIN = "002000010826123456FFFFFFFF"
WRONG_PIN = "002000010826999999FFFFFFFF"


def answers(*arguments, **options):
    return invoke("apdu", *arguments, **options).stdout.splitlines()


def test_a_profile_gives_one_line_a_command():
    gdo, missing, short = answers("smcb", READ_GDO, "00 a4 02 0c 02 12 34", "00")
    assert (gdo[:9], len(gdo), gdo[-4:]) == ("5A0A80276", 28, "9000")
    assert (missing, short) == ("6A82", "6700")


def test_reset_prints_the_atr_and_ends_the_verification(tmp_path):
    atr = fresh("smcb").atr.hex().upper()
    script = "\r\n".join([RIGHT_PIN, PIN_STATUS, "reset", PIN_STATUS]).encode("utf-16")
    assert answers(card_file(tmp_path, "smcb"), stdin=script) == ["9000", "9000", atr, "63C3"]


def test_changes_persist_and_bad_arguments_send_nothing(tmp_path):
    card = card_file(tmp_path, "smcb")
    assert answers(card, WRONG_PIN) == ["63C2"]
    assert "APDU 2: 'Z'" in refusal(invoke("apdu", card, WRONG_PIN, "00ZZ", check=False))
    assert answers(card, PIN_STATUS) == ["63C2"]


def test_a_script_stops_at_its_first_bad_line(tmp_path):
    result = invoke("apdu", card_file(tmp_path, "smcb"), stdin=f"{PIN_STATUS}\n0\n{WRONG_PIN}\n".encode(), check=False)
    assert "line 2: odd number" in refusal(result)
    assert result.stdout == "63C3\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_each_answer_comes_before_the_next_line_is_written(tmp_path, encoding):
    command = [*VCARD, "apdu", card_file(tmp_path, "smcb")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment()) as process:
        for line, answer in ((f"\ufeff{WRONG_PIN}", b"63C2\n"), (RIGHT_PIN, b"9000\n")):
            process.stdin.write(f"{line}\r\n".encode(encoding))
            process.stdin.flush()
            assert process.stdout.readline().replace(b"\r\n", b"\n") == answer
    assert process.returncode == 0


def test_pace_wraps_plain_apdus_and_is_run_again_after_a_reset(tmp_path):
    card, gdo = card_file(tmp_path, "egk"), f"5A0A{fresh('egk').iccsn}9000"
    assert answers(card, "--contactless", READ_GDO) == ["6982"]
    lines = answers(
        card, "--contactless", "--pace", "123123", READ_GDO, "reset", READ_GDO, "00", "01B0820000", READ_GDO
    )
    assert lines == [gdo, fresh("egk", contactless=True).atr.hex().upper(), gdo, "6700", "6881", gdo]


def test_pace_protects_each_logical_channel(tmp_path):
    lines = answers(card_file(tmp_path, "hba"), "--pace", "123123", "--explain", "0070000001", "01B0820000", READ_GDO)
    assert [line for line in lines if line.startswith("READ")] == [
        "READ BINARY EF.GDO, channel 1, secure messaging",
        "READ BINARY EF.GDO, secure messaging",
    ]


@pytest.mark.parametrize(
    ("profile", "option", "message"),
    [
        ("egk", "--pace=999999", "check the CAN"),
        ("egk", "--pace=12x", "digits"),
        ("smcb", "--pace=123123", "no CAN"),
        ("smcb", "--contactless", "no contactless interface"),
    ],
)
def test_what_the_card_cannot_do_is_refused(tmp_path, profile, option, message):
    assert message in refusal(invoke("apdu", card_file(tmp_path, profile), option, READ_GDO, check=False))


def test_the_gateway_module_takes_its_pin_for_pace_and_the_trace_keeps_it_secret(tmp_path):
    card, old, new = card_file(tmp_path, "smgw"), "1234567890", "7391845520"
    change = f"0024000114{(old + new).encode().hex()}"
    assert answers(card, change) == ["6982"]
    result = invoke("apdu", card, "--pace", old, "--trace", change)
    assert result.stdout == "9000\n"
    assert f"CHANGE REFERENCE DATA PIN.GW, secure messaging\n  > 0024000114{'**' * 20}\n" in result.stderr
    assert "check the CAN or PIN" in refusal(invoke("apdu", card, "--pace", old, "0084000008", check=False))
    assert answers(card, "--pace", new, "0084000008")[0].endswith("9000")


def at_the_prompt(card, state, *keystrokes):
    """Type each entry at a prompt of its own, then Ctrl-D, and return what the screen showed after each."""
    require_linux()
    master, terminal = os.openpty()
    variables = environment(XDG_STATE_HOME=state, TERM="dumb", INPUTRC=os.devnull)
    process = subprocess.Popen([*VCARD, "apdu", card], stdin=terminal, stdout=terminal, stderr=terminal, env=variables)
    os.close(terminal)
    screens = []
    with process, os.fdopen(master, "r+b", buffering=0) as screen:
        for keys in (*keystrokes, "\x04"):
            shown = b""
            while not shown.endswith(b"\nsmcb> "):
                shown += screen.read(4096)
            screens.append(shown.decode())
            screen.write(keys.encode())
        assert process.wait() == 0
    return screens[1:]


def test_the_prompt_survives_mistakes_and_remembers_all_but_pins(tmp_path):
    card, up = card_file(tmp_path, "smcb"), "\x1b[A\r"
    status, wrong, again, mistake = at_the_prompt(card, tmp_path, f"{PIN_STATUS}\r", f"{WRONG_PIN}\r", up, "xyz\r")
    assert "\n63C3" in status and "\n63C2" in wrong and "\n63C1" in again
    assert "'x' is not a hex digit" in mistake
    assert "999999" not in (tmp_path / "vcard/apdu-history").read_text()
    (recalled,) = at_the_prompt(card, tmp_path, up)
    assert PIN_STATUS in recalled and "\n63C1" in recalled
