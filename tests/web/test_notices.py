"""What is no command: in the trace, in the API, on the terminal and under `vcard watch`."""

import contextlib
import io
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from cos.dialects import dialect
from tests.support.api import events, served
from tests.support.cards import fresh
from tests.support.command_line import invoke
from tests.support.pcsc import environment, eventually
from tests.support.processes import background
from tests.support.sicct import connector_of
from vcard.trace import Tracer
from vcard.trace.clauses import clause

WRONG_PIN = "002000010826654321FFFFFFFF"
VCARD = (sys.executable, "-m", "vcard")


def notices(api):
    records = api("GET", "/api/exchanges?notices=true")["exchanges"]
    return [(each["event"], each["text"]) for each in records if "text" in each and "cautions" not in each]


def remote(api, monkeypatch):
    monkeypatch.setenv("VCARD_WEB_TOKEN", api.token)
    return "--instance", api.url


def test_notices_are_traced_and_streamed_but_listed_only_on_request(api):
    trace = io.StringIO()
    api.instance.events.subscribe(Tracer(trace).observe)
    with api.another() as listener:
        response = listener.send("GET", "/api/events")
        api("PUT", "/api/slots/1/card", {"card": "kvk"})
        api("DELETE", "/api/slots/1/card")
        heard = next(data for name, data in events(response) if name == "notice")
    assert (heard["event"], heard["slot"], heard["text"]) == ("insert", 1, "kvk inserted")
    assert re.findall(" (slot .*)", trace.getvalue()) == ["slot 1: kvk inserted", "slot 1: card removed"]
    assert api("GET", "/api/exchanges") == {"exchanges": [], "dropped": 0}
    assert notices(api) == [("insert", "kvk inserted"), ("eject", "card removed")]
    assert api("GET", "/api/exchanges?event=insert")["exchanges"] == [heard]
    assert [each["event"] for each in api("GET", "/api/exchanges?notices&last=1")["exchanges"]] == ["eject"]
    assert api.ask("GET", "/api/exchanges?last=-1")[0] == 400
    api("POST", "/api/reset")
    assert api("GET", "/api/exchanges") == {"exchanges": [], "dropped": 0}


def test_a_connectors_visit_is_told_in_words(tmp_path, monkeypatch):
    with served(fresh("smcb"), fresh("gsmckt"), terminal=True, trust=True) as api:
        with ThreadPoolExecutor() as pool, connector_of(api, tmp_path) as connector:
            api("POST", "/api/keypad", {"key": "ok"})
            connector.pair("Pair now?")
            connector.card(1)
            entry = pool.submit(connector.verify_pin, 1, 0x01, "PIN please")
            keypad = api("GET", "/api/keypad?wait=30")["keypad"]
            assert (keypad["min_digits"], keypad["max_digits"]) == (4, 12)
            assert "too short; the prompt takes 4 to 12" in invoke("keypad", "123", *remote(api, monkeypatch)).stdout
            api("GET", "/api/keypad?wait=30")
            assert "notes" not in api("POST", "/api/keypad", {"digits": ["123456"]})
            entry.result()
            api("POST", "/api/trust/revoke", {"slot": 0, "only": "AUT.E256"})
            status = invoke("status", *remote(api, monkeypatch)).stdout
            assert [each["terminal_slot"] for each in api("GET", "/api/status")["slots"]] == [1, 2]
            api("POST", "/api/trust/restore")
            told = notices(api)
        eventually(lambda: notices(api)[-1] == ("connection", "connector disconnected"))
    assert "   revoked: EF.C.HCI.AUT.E256\n" in status
    kinds = "connection prompt entry pairing prompt entry prompt entry revoke restore"
    assert [kind for kind, _ in told] == kinds.split()
    assert {"prompt: Pair now?", "digits entered"} <= {text for _, text in told} and "PIN please" in told[4][1]
    assert "123456" not in str(told)


def test_a_short_entry_is_remarked_on_when_it_is_typed_ahead(api):
    assert "too short" in api("POST", "/api/keypad", {"digits": ["123"]})["notes"][0]
    assert "notes" not in api("POST", "/api/keypad", {"digits": ["1234"]})


def test_show_and_status_see_the_card_in_the_slot(api, monkeypatch):
    there = remote(api, monkeypatch)
    api.transmit(0, WRONG_PIN)
    assert json.loads(invoke("show", "--slot", "smcb", "PIN.SMC", "--json", *there).stdout)["retries"] == 2
    assert "retries 2" in invoke("show", "--slot", 0, "--brief", *there).stdout
    assert invoke("show", "--slot", 0, "EF.C.HCI.AUT.E256", "--decode", "-o", "-", *there).stdout.startswith("-----B")
    assert "   PIN.SMC: ready, 2 of 3 tries left\n" in invoke("status", *there).stdout
    for arguments, cure in (
        (("--slot", 1), "is empty; insert"),
        (("--slot", 0, "PIN.SMD"), "did you mean PIN.SMC"),
        (("--slot", 0, "smcb", "PIN.SMC"), "either a CARD or --slot"),
        ((), "or --slot"),
    ):
        assert cure in invoke("show", *arguments, *there, check=False).stderr


@pytest.mark.parametrize(
    ("profile", "settings", "holder", "pin"),
    [
        ("egk", {"keys": "ecc", "last_name": "<b>&", "pin_state": "blocked"}, "Erika <b>&", ("blocked", 0)),
        (
            "smcb",
            {"keys": "ecc", "institution": "Praxis Ast", "pin_state": "transport"},
            "Praxis Ast",
            ("transport", 3),
        ),
        ("kvk", {"first_name": "Jo"}, "Jo Mustermann", None),
    ],
)
def test_a_card_has_its_holder_and_pins(api, profile, settings, holder, pin):
    card = api("PUT", "/api/slots/1/card", {"card": profile, "settings": settings})["card"]
    assert card["holder"] == holder
    assert next(((each["state"], each["tries"]) for each in card["pins"]), None) == pin


@pytest.mark.linux
def test_only_the_card_files_within_the_folder_are_listed(api, folder):
    (folder / "ward").mkdir()
    fresh("kvk").save(folder / "ward" / "anna.json")
    fresh("kvk").save(folder.parent / "outside.json")
    (folder / "wide.json").write_text((folder / "ward" / "anna.json").read_text(), "utf-16")
    (folder / "link.json").symlink_to(folder.parent / "outside.json")
    (folder / "pd.xml").write_text("<a/>")
    os.mkfifo(folder / "pipe")
    assert api("GET", "/api/cards") == {"folder": str(folder), "files": ["ward/anna.json", "wide.json"]}


def test_each_command_has_its_clause(api):
    api.transmit(0, WRONG_PIN)
    api.transmit(0, "00FF0000")
    assert [each["clause"] for each in api("GET", "/api/exchanges")["exchanges"]] == ["gemSpec_COS 14.6.6", None]
    assert clause("health", "DELETE RECORD") == "gemSpec_COS 14.4.4"
    assert clause("gateway", "GENERATE AND EXPORT KEY") == "TR-03109-2 4.5.1"
    for name in ("health", "health-g1", "gateway"):
        assert all(clause(name, handler.name) for handler in dialect(name).handlers)


@pytest.mark.linux
def test_a_terminal_gets_a_line_for_each_piece_of_news(tmp_path):
    screen, device = os.openpty()
    command = (*VCARD, "serve", "smcb:keys=ecc", "--web-listen", "127.0.0.1:0")
    with subprocess.Popen(command, stdout=device, env=environment()) as process, open(screen) as lines:  # noqa: PTH123
        os.close(device)
        try:
            banner = "".join(iter(lambda: "" if (line := next(lines)).startswith("Ready") else line, ""))
            assert re.search(r"The page is at http://127.0.0.1:\d+/#token=\w+\n", banner)
            url, token = re.search(r"(http\S+)/#token=(\w+)", banner).groups()
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("VCARD_WEB_TOKEN", token)
                for words in ("transmit 00A4040C", f"transmit {WRONG_PIN}", "fault pull-before", "transmit 00A4040C"):
                    invoke(*words.split(), "--instance", url, check=False)
            news = [next(lines)[9:-1] for _ in range(3)]
        finally:
            process.terminate()
    assert news[0].startswith("slot 0: VERIFY PIN.SMC: 63C2 ")
    assert news[1:] == ["slot 0: fault: pull-before on any command", "slot 0: card removed"]


@pytest.mark.linux
def test_watch_follows_a_vcard_whose_own_output_is_redirected(monkeypatch):
    with background(*VCARD, "serve", "kvk", "--web-listen", "127.0.0.1:0") as vcard, contextlib.ExitStack() as stack:
        monkeypatch.setenv(
            "VCARD_CONTROL", json.loads(invoke("status", "--json", "--instance", vcard.pid).stdout)["control"]
        )
        assert "vcard show --slot 0" in invoke("show", "kvk").stderr
        assert invoke("show", "smgw", "--brief").stderr == ""
        screen, device = os.openpty()
        watch = subprocess.Popen((*VCARD, "watch"), stdout=device, stderr=device, env=environment())
        os.close(device)
        stack.enter_context(watch)
        stack.callback(watch.terminate)
        lines = stack.enter_context(open(screen))  # noqa: PTH123
        assert next(lines).startswith("Watching")
        invoke("transmit", "00A4040006D27600000101")
        invoke("eject")
        assert re.fullmatch(r"\d\d:\d\d:\d\d slot 0: SELECT.*: 9000 success\n", next(lines))
        assert next(lines).endswith(" slot 0: card removed\n")
        vcard.terminate()
        assert "has ended" in next(lines)
        assert (watch.wait(), vcard.stdout.read()) == (0, "")
