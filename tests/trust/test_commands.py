"""`--trust` and `vcard trust`, as processes."""

import json
import re
import socket

import pytest
from cryptography import x509

from tests.support.cards import fresh
from tests.support.command_line import card_file, invoke
from tests.support.manual import text
from tests.support.pcsc import VCARD, refusal, require, vcard
from tests.support.processes import background
from tests.support.systems import exported
from tests.support.trust import AUT, ask, certificates, fetch, status
from vcard import Card
from vcard.services.trust.addresses import Addresses, listen
from vcard.services.trust.faults import Kind


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    cards = (card_file(folder, "smcb"), card_file(folder, "egk"))
    with background(*VCARD, "trust", "serve", "--port", 0, "--trace-file", folder / "trace.jsonl", *cards) as process:
        process.folder = folder
        process.url = exported(process.banner, "VCARD_OCSP_URL")
        process.steer = lambda *words, **options: invoke(*words, "--instance", process.pid, **options)
        yield process


def test_revoke_restore_and_fault(served):
    aut = certificates(fresh("smcb"))[AUT]
    assert served.url.startswith("http://127.0.0.1:")
    shown = served.steer("trust", "revoke", "smcb", "--reason", "Superseded", "--time", "2025-01-02T03:04Z").stdout
    assert "6 revoked from 2025-01-02T03:04:00Z, superseded" in shown
    assert ask(served.url, aut).revocation_reason is x509.ReasonFlags.superseded
    assert "slots 0, 1 all hold a card" in served.steer("trust", "restore", "--only", AUT, check=False).stderr
    served.steer("trust", "restore", "smcb", "--only", AUT)
    assert status(served.url, aut) == "GOOD" and json.loads(served.steer("status", "--json").stdout)["trust"]["revoked"]
    served.steer("trust", "restore")
    served.steer("trust", "fault", "produced-past", "30s", "--slot", "0")
    state = json.loads(served.steer("status", "--json").stdout)["trust"]
    assert (state["revoked"], state["faults"]) == ([], ["produced-past 30 s, for one card"])
    served.steer("trust", "fault", "clear")
    assert status(served.url, aut) == "GOOD"
    entry = json.loads((served.folder / "trace.jsonl").read_text().splitlines()[-1])
    assert entry["summary"] == f"serial {aut.serial_number:X} (Praxis Mustermann TEST-ONLY): good"
    assert f"{aut.serial_number:X}" in entry["request"]


def test_a_served_card_file_stays_free_and_may_change(served):
    Card.open(served.folder / "smcb.card").close()
    other = fresh("smcb", institution="Never served")
    assert status(served.url, certificates(other)[AUT]) == "UNKNOWN"
    other.save(served.folder / "smcb.card", force=True)
    assert status(served.url, certificates(other)[AUT]) == "GOOD"
    fresh("smcb").save(served.folder / "smcb.card", force=True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("revoke", "slots 0, 1 all hold a card"),
        ("revoke 2", "is empty"),
        ("revoke 0 --reason bored", "no reason 'bored'; give one of unspecified"),
        ("revoke 0 --time soon", "is no time"),
        ("revoke 0 --only QES", "choose from EF.C.HCI"),
        ("fault slow", "no kind 'slow'"),
        ("fault unknown 5", "takes no seconds"),
        ("fault delay 2m", "give 0 to 60"),
        ("fault delay egk", "no number of seconds"),
        ("fault same-id --slot 0", "all cards share"),
    ],
)
def test_a_wrong_request_gets_one_line(served, words, message):
    assert message in refusal(served.steer("trust", *words.split(), check=False))


def test_the_help_and_the_manual_name_every_fault():
    words = set(re.findall(r"[\w-]+", invoke("trust", "fault", "--help").stdout))
    assert {*Kind} <= words & set(re.findall(r"`([\w-]+)", text("guides/trust.md")))


def test_a_taken_port_and_a_bad_name_get_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = vcard("trust", "serve", "--port", taken.getsockname()[1], check=False)
    assert "(the port is taken); give the trust services another port" in refusal(result)
    assert "give HOST or HOST:PORT" in refusal(vcard("trust", "serve", "--name", "<a>&", check=False))


@pytest.mark.parametrize(
    ("name", "base"),
    [
        ("Cards", "http://cards:7"),
        ("cards:80", "http://cards:80"),
        ("https://tsl.example/", "https://tsl.example"),
        ("[::1]:9", "http://[::1]:9"),
    ],
)
def test_published_names(name, base):
    assert Addresses.of(name, 7).base == base


def test_the_address_to_listen_on_may_have_its_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with listen(f"127.0.0.1:{port}", 0, None)[0] as listening:
        assert listening.getsockname() == ("127.0.0.1", port)


def test_the_usual_port_gives_way_if_it_is_taken(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr("vcard.services.trust.addresses.DEFAULT_PORT", port := taken.getsockname()[1])
        with listen("127.0.0.1", None, None)[0] as other:
            assert other.getsockname()[1] != port
    with listen("127.0.0.1", None, None)[0] as usual:
        assert usual.getsockname()[1] == port


def test_a_sidecar_publishes_its_name():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with background(*VCARD, "trust", "serve", "--name", f"cards:{port}"):
        xml = fetch(f"http://127.0.0.1:{port}/tsl.xml")
    assert f"http://cards:{port}/ocsp<".encode() in xml
    assert b"127.0.0.1" not in xml


@pytest.mark.pcsc
def test_exec_tells_its_command_and_the_cards_that_it_makes(tmp_path):
    require("openssl", "curl")
    script = f"""
        set -e
        vcard() {{ {" ".join(VCARD)} "$@"; }}
        vcard new hba hba.card && vcard insert hba.card && vcard trust revoke hba
        vcard show hba.card EF.C.HP.AUT.E256 --output card.der
        test "$(openssl x509 -inform der -in card.der -noout -ocsp_uri)" = "$VCARD_OCSP_URL"
        curl -sf --noproxy '*' "$VCARD_TSL_URL" >tsl.xml
        cp "$VCARD_TSL_ANCHOR" anchor.pem
    """
    result = vcard("exec", "--slots", 1, "--trust", "--trace", "--", "sh", "-c", script, cwd=tmp_path)
    assert re.search(r"trust: GET /tsl.xml\n  < 200 list \d+", result.stderr)
    assert "revoked from" in result.stdout
    assert x509.load_pem_x509_certificate((tmp_path / "anchor.pem").read_bytes())


@pytest.mark.pcsc
def test_without_trust_nothing_of_it_is_loaded_and_steering_says_so():
    require()
    command = ("exec", "--slots", 1, "--", "env", "-u", "PYTHONPROFILEIMPORTTIME", *VCARD, "trust", "revoke")
    result = vcard(*command, env={"PYTHONPROFILEIMPORTTIME": 1}, check=False)
    assert "vcard.instance.core" in result.stderr
    assert "services.trust" not in result.stderr
    assert "vcard: that vcard runs no trust services; start it with --trust" in result.stderr
