"""What each route does, and what it refuses."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import served
from tests.support.cards import fresh
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import eventually
from vcard.instance.actions.faults import MAX_FAULTS
from vcard.terminal.sicct import SicctClient

WRONG_PIN, PIN_STATUS = "002000010826000000FFFFFFFF", "80200001"


@pytest.mark.parametrize(
    ("path", "command"),
    [
        ("profiles", "profiles"),
        ("profiles/eGK", "profiles egk"),
        ("samples", "samples"),
        ("samples?profile=kvk", "samples kvk"),
    ],
)
def test_a_list_is_the_commands(api, path, command):
    assert api("GET", f"/api/{path}") == json.loads(invoke(*command.split(), "--json").stdout)


def test_the_status_and_a_card_are_the_commands(api, folder):
    path = card_file(folder, "smgw")
    api("PUT", "/api/slots/1/card", {"card": path.name})
    control = api.instance.environment["VCARD_CONTROL"]
    assert api("GET", "/api/status?check=true") == json.loads(invoke("status", "--json", "--instance", control).stdout)
    assert api("GET", "/api/slots/smgw/card") == json.loads(invoke("show", path, "--json").stdout)


def test_a_card_replaces_another_which_can_come_back(api):
    api.transmit(0, WRONG_PIN)
    state = api("PUT", "/api/slots/0/card", {"card": "smgw", "settings": {"PIN": 1111111111}, "atr": "3B-00"})
    assert (state["card"]["profile"], state["card"]["atr"]) == ("smgw", "3B00")
    assert "1111111111" in state["card"]["secrets"].values()
    assert api("PUT", "/api/slots/0/card", {})["card"]["profile"] == "smcb"
    assert api.transmit(0, PIN_STATUS) == "63C2"
    for _ in range(2):
        assert api("DELETE", "/api/slots/0/card")["card"] is None
    assert api("PUT", "/api/slots/0/card")["card"]["profile"] == "smcb"


def test_a_card_file_replaces_itself(api, folder):
    name = card_file(folder, "smcb").name
    for body, tries in (({"card": name}, "63C2"), ({"card": f"./{name}"}, "63C1"), ({}, "63C0")):
        api("PUT", "/api/slots/1/card", body)
        assert api.transmit(1, WRONG_PIN) == tries
    assert api.ask("PUT", "/api/slots/2/card", {"card": name})[0] == 409


def test_a_reset_of_the_card_ends_its_session(api):
    assert api.transmit(0, "002000010826123456FFFFFFFF") == api.transmit(0, PIN_STATUS) == "9000"
    assert api("POST", "/api/slots/0/reset") == {"atr": "3BD097FF81B1FE451FC7EB"}
    assert api.transmit(0, PIN_STATUS) == "63C3"


@pytest.mark.parametrize(
    ("request_line", "body", "status", "reason"),
    [
        ("PUT /api/slots/0/card", {"card": "ekg"}, 400, "no profile"),
        ("PUT /api/slots/0/card", {"card": "egk", "settings": {"pin": "1"}}, 400, "pin cannot be"),
        ("PUT /api/slots/0/card", {"card": "egk", "settings": {"pd_xml": "absent.xml"}}, 400, "cannot read"),
        ("PUT /api/slots/0/card", {"card": "egk:last_name=Abel;pin=654321"}, 400, "only a comma"),
        ("PUT /api/slots/0/card", {"card": "smgw", "atr": "0000"}, 400, "no ATR"),
        ("PUT /api/slots/0/card", {"card": "smgw", "contactless": True}, 400, "no contactless"),
        ("PUT /api/slots/0/card", {"card": "smgw", "slot": 1}, 400, "only once"),
        ("PUT /api/slots/0/card", {"card": "x" * 70000}, 400, "at most 65536"),
        ("PUT /api/slots/0/card", {"cards": "egk"}, 400, "no 'cards'"),
        ("PUT /api/slots/0/card", {"settings": {"pin": "654321"}}, 400, "as it was"),
        ("PUT /api/slots/0/card", b'{"card": "egk", "card": "hba"}', 400, "only once"),
        ("PUT /api/slots/0/card", b"card=egk", 400, "one JSON object"),
        ("PUT /api/slots/0/card", b"[" * 100000, 400, "nested"),
        ("PUT /api/slots/0/card", b" " * (2**20 + 1), 413, "over 1048576 bytes"),
        ("PUT /api/slots/0/card", {"card": "absent.json"}, 404, "cannot read absent.json"),
        ("PUT /api/slots/3/card", {"card": "egk"}, 404, "no slot"),
        ("PUT /api/slots/0/card", {}, 409, "has held no card"),
        ("GET /api/slots/1/card", None, 409, "is empty"),
        ("POST /api/slots/1/transmit", {"apdu": "00A4040C"}, 409, "is empty"),
        ("POST /api/slots/0/transmit", {"apdu": "00A"}, 400, "hex"),
        ("POST /api/slots/0/transmit", {}, 400, "needs an apdu"),
        ("POST /api/insert", {"card": "egk", "slot": 0}, 409, "already holds"),
        ("POST /api/slots/0/faults", {"kind": "status"}, 400, "a status word"),
        ("POST /api/slots/0/faults", {"kind": "mute", "status_word": 27266}, 400, "takes no"),
        ("POST /api/slots/0/faults", b'{"kind": "delay", "seconds": NaN}', 400, "a number"),
        ("POST /api/keypad", {"digits": ["12a"]}, 400, "only digits"),
        ("POST /api/keypad", {"digits": ["1"] * 65}, 429, "holds 64"),
        ("GET /api/keypad?wait=0.01", None, 409, "asked for nothing"),
        ("GET /api/exchanges?after=x", None, 400, "an integer"),
        ("GET /api/exchanges?event=commands", None, 400, "one of command"),
        ("GET /api/samples?profile=ekg", None, 400, "no profile"),
        ("GET /api/profiles/ekg", None, 404, "no profile"),
        ("POST /api/trust/revoke", {}, 404, "--trust"),
        ("POST /api/terminal/pair", {}, 404, "vcard sicct"),
        ("GET /api/nothing", None, 404, "openapi.json"),
        ("GET /api/reset", None, 405, "only POST"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_refusal_has_its_status_and_changes_nothing(api, request_line, body, status, reason):
    before = api("GET", "/api/status")
    code, answer = api.ask(*request_line.split(), body)
    assert code == status and reason in answer["error"], answer
    assert api("GET", "/api/status") == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_as_other_tools_write_it(api, encoding):
    body = '{"kind": "status", "status_word": 27266.0,\r\n "on": null}\r\n'.encode(encoding)
    assert api("POST", "/api/slots/0/faults", body)["faults"] == ["status 6A82 on any command"]


def test_faults_wait_up_to_a_limit_and_are_cleared(api):
    for _ in range(MAX_FAULTS):
        api("POST", "/api/slots/0/faults", {"kind": "status", "value": "6a 82", "on": "SELECT"})
    assert api.ask("POST", "/api/slots/0/faults", {"kind": "mute"})[0] == 429
    assert api.transmit(0, "00A4040C") == "6A82"
    api("POST", "/api/keypad", {"digits": ["1"]})
    status = api("DELETE", "/api/faults")
    assert (status["slots"][0]["faults"], status["keypad"]["typed_ahead"]) == ([], 0)


@pytest.mark.parametrize(("ending", "status"), [("DELETE /api/faults", 200), ("POST /api/reset", 409)])
def test_a_delayed_command_holds_up_no_other_request(api, ending, status):
    api("POST", "/api/slots/0/faults", {"kind": "delay", "seconds": 3600})
    with ThreadPoolExecutor() as threads, api.another() as other:
        waiting = threads.submit(other.ask, "POST", "/api/slots/0/transmit", {"apdu": PIN_STATUS})
        eventually(lambda: "under way" in str(api("GET", "/api/status")))
        api(*ending.split())
        assert waiting.result(30)[0] == status


def test_a_prompt_is_awaited_and_answered(api):
    entries = []

    def ask():
        entries.append(api.instance.rig.keypad.read("Enter PIN", timeout=60, right=None, abandoned=lambda: False))

    (reader := threading.Timer(0.05, ask)).start()
    assert api("GET", "/api/keypad?wait=30")["keypad"]["display"] == "Enter PIN"
    assert not api("POST", "/api/keypad", {"digits": ["123456"]})["keypad"]["waiting"]
    reader.join()
    assert entries == ["123456"]


def test_a_connector_needs_nothing_but_the_api(tmp_path):
    with served(fresh("smcb"), fresh("gsmckt"), terminal=True) as api:
        connector = api("GET", "/api/terminal/connector")
        for name in ("certificate", "key", "ca"):
            (tmp_path / name).write_text(connector[name])
        assert api.ask("POST", "/api/terminal/pair", {"certificate": "none"})[0] == 400
        assert len(api("POST", "/api/terminal/pair", {"certificate": connector["certificate"]})["secret"]) == 32
        with SicctClient(
            connector["address"], tmp_path / "certificate", tmp_path / "key", ca=tmp_path / "ca"
        ) as client:
            client.card(1).select()
            assert api("POST", "/api/reset")["sicct"]["client"] == "paired"
            client.card(1).select()


def test_pairing_in_every_test_takes_one_block():
    with served(fresh("gsmckt"), terminal=True) as api:
        assert len({api("POST", "/api/terminal/pair")["secret"] for _ in range(5)}) == 1


def test_a_card_that_the_slot_refuses_leaves_the_present_one(folder):
    path = card_file(folder, "egk")
    with served(path, fresh("gsmckt"), terminal=True, card_folder=folder) as api:
        before = api("GET", "/api/status")
        for body in ({"card": "egk:keys=ecc,contactless"}, {"card": path.name, "atr": "00"}):
            assert api.ask("PUT", "/api/slots/0/card", body)[0] == 400
            assert api("GET", "/api/status") == before


def test_the_exchanges_have_what_a_fault_has_left_of_an_answer(api):
    api("POST", "/api/slots/0/faults", {"kind": "truncate"})
    response = api.transmit(0, "00B0820000")
    (record,) = api("GET", "/api/exchanges?event=command")["exchanges"]
    assert len(response) == 2 * (6 + 2) and record["data"] + record["status"] == record["wire_response"] == response
    assert "injected fault: truncate" in record["reason"]
