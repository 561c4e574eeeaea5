import io
import json
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cos.wire.meanings import meaning
from cos.wire.status import SW
from tests.support.cards import fresh, send
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import refusal, require, vcard
from tests.support.systems import is_private
from vcard.terminal import Connection, pace
from vcard.trace import Tracer, as_record, explain

READ_GDO = "00B0820000"


def recording(card):
    card.observers.append((exchanges := []).append)
    return exchanges


def test_a_refusal_names_command_object_meaning_and_reason():
    exchanges = recording(card := fresh("egk"))
    send(card, "00A4040C06D27600000102")
    send(card, "00B0830000")
    title, command, answer, reason = explain(exchanges[-1]).splitlines()
    assert (title, command, answer) == (
        "READ BINARY EF.GVD",
        "  > 00B0830000",
        "  < 6982 security status not satisfied",
    )
    assert reason.startswith("  ! EF.GVD READ BINARY needs ")
    assert "flagTI.30" in reason and "MRPIN.home" in reason


def test_secure_messaging_shows_plain_text_and_wire():
    card = fresh("egk", contactless=True)
    channel = pace(Connection(card), "123123")
    exchanges = recording(card)
    channel.transmit(bytes.fromhex(READ_GDO))
    assert explain(exchanges[0]).splitlines() == [
        "READ BINARY EF.GDO, secure messaging",
        f"  > {READ_GDO}",
        f"  < 5A0A{card.iccsn} 9000 success",
        f"  wire > {exchanges[0].apdu.hex().upper()}",
        f"  wire < {exchanges[0].answer.hex().upper()}",
    ]


@pytest.mark.parametrize(
    ("apdu", "title"), [("", "malformed APDU"), ("00FF0000", "CLA=00 INS=FF"), ("02B00000", "READ BINARY, channel 2")]
)
def test_a_command_without_handler_has_a_title(apdu, title):
    exchanges = recording(card := fresh("smcb"))
    send(card, apdu)
    assert explain(exchanges[0]).splitlines()[0] == title


def test_any_byte_string_is_rendered_at_its_length():
    exchanges = recording(card := fresh("smcb"))

    @settings(max_examples=300, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(["", "0020", "0C2A8680", "002A8E80", "00C3", "002A8086"]), st.binary(max_size=12))
    def check(start, rest):
        send(card, start, rest)
        assert len(as_record(exchanges[-1])["wire_command"]) == len(start) + 2 * len(rest)

    check()


def test_status_words_have_meanings():
    assert "unknown status" not in map(meaning, SW)
    assert meaning(0x6AFF) not in map(meaning, SW)  # none has only the text of its first byte
    assert [meaning(status) for status in (0x63C2, 0x63C1, 0x1234)] == ["2 tries left", "1 try left", "unknown status"]


def test_json_lines_go_to_a_private_file_and_add_to_it(tmp_path):
    card, trace = card_file(tmp_path, "smcb"), tmp_path / "trace.jsonl"
    invoke("apdu", card, "--trace-file", trace, "002000010826999999FFFFFFFF")
    assert invoke("apdu", card, "--trace-file", trace, "reset").stderr == ""
    verify, reset = map(json.loads, trace.read_text().splitlines())
    assert (verify["name"], verify["object"], verify["status"]) == ("VERIFY", "PIN.SMC", "63C2")
    assert verify["command"] == "0020000108" + "**" * 8
    assert (reset["event"], reset["source"], reset["atr"][:2]) == ("reset", "smcb", "3B")
    assert is_private(trace)


def test_trace_is_a_flag_and_leaves_standard_output_alone(tmp_path):
    card = card_file(tmp_path, "smcb")
    traced = invoke("apdu", "--trace", card, READ_GDO)
    assert traced.stdout == invoke("apdu", card, READ_GDO).stdout
    assert "smcb: READ BINARY EF.GDO\n" in traced.stderr


def test_pins_are_shown_when_asked_for(tmp_path):
    verify = "002000010826123456FFFFFFFF"
    result = invoke("apdu", card_file(tmp_path, "smcb"), "--trace-format=json", "--explain", "--show-pins", verify)
    assert json.loads(result.stderr)["command"] == verify
    assert verify in result.stdout


def test_an_unusable_trace_file_is_refused(tmp_path):
    card = card_file(tmp_path, "smcb")
    before = card.read_bytes()
    assert "is a card file" in refusal(invoke("apdu", "--trace-file", card, "smcb", READ_GDO, check=False))
    assert "cannot write" in refusal(invoke("apdu", "--trace-file", tmp_path / "no/log", card, check=False))
    assert card.read_bytes() == before


@pytest.mark.linux
def test_a_full_disk_ends_the_trace_but_not_the_card(capsys):
    card = fresh("smcb")
    with io.TextIOWrapper(Path("/dev/full").open("wb", buffering=0)) as full:
        card.observers.append(partial(Tracer(full).exchange, "smcb"))
        assert [send(card, READ_GDO)[-4:] for _ in range(2)] == ["9000", "9000"]
    assert capsys.readouterr().err.count("the trace ends here") == 1


@pytest.mark.pcsc
def test_exec_traces_what_a_client_sends(tmp_path):
    require("opensc-tool")
    client = ("opensc-tool", "-r", "0", "-c", "default", "-s", "002000010826123456FFFFFFFF")
    trace = vcard("exec", "--trace", card_file(tmp_path, "smcb"), "--", *client).stderr
    assert "slot 0: VERIFY PIN.SMC\n  > 0020000108****************\n  < 9000 success\n" in trace
