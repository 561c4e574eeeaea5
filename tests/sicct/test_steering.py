"""`vcard terminal`, and what the status says of the terminal."""

import hashlib
import json
import socket

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from tests.support.api import served
from tests.support.cards import fresh
from tests.support.command_line import invoke
from tests.support.pcsc import eventually
from tests.support.sicct import GSMCKT, SMCB, running
from vcard.errors import ArgumentError, LimitError, NotFoundError, VcardError
from vcard.services.sicct.state_file import StateFile, loads
from vcard.terminal import TerminalError
from vcard.terminal.sicct import EventKind, SicctClient, SicctError, discover
from vcard.terminal.sicct.discovery import split_address

SELECT, PIN_STATUS, GET_STATUS = map(bytes.fromhex, ("00A4040C", "80200001", "8013008000"))


def facts(rig):
    return rig.terminal.report()["sicct"]


def test_the_status_has_the_connector_and_the_pairings_but_no_secret(rig):
    assert (facts(rig)["connection"], facts(rig)["pairing_blocks"]) == (None, [])
    secret, client = rig.pair(), rig.connect()
    public = x509.load_pem_x509_certificate(rig.certificate.read_bytes()).public_key()
    der = public.public_bytes(serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)
    key = hashlib.sha256(der).digest().hex(":").upper()
    connection = {"host": "127.0.0.1", "family": "ecc", "key": key, "flaw": None, "session": "control"}
    assert facts(rig)["pairing_blocks"] == [{"block": 1, "keys": [key]}]
    assert facts(rig)["connection"] == connection
    assert facts(rig)["fingerprints"]["ecc"] == client.certificate.fingerprint(hashes.SHA256()).hex(":").upper()
    assert secret.hex().upper() not in str(rig.terminal.report()).replace(":", "").upper()


def test_unpairing_frees_a_block_and_locks_the_connector_out(tmp_path):
    state = StateFile(tmp_path / "kt.json")
    with running(tmp_path, state=state, pinpad="auto") as rig:
        first, _, third = (rig.pair() for _ in range(3))
        client = rig.connect()
        with pytest.raises(LimitError, match="vcard terminal unpair"):
            rig.pair()
        with pytest.raises(SicctError, match="6900"):
            client.pair()
        rig.unpair(2)
        assert [block.secret for block in loads(state.path.read_bytes(), "").blocks] == [first, third]
        client.validate(client.pair())
        card = client.card(SMCB)
        rig.unpair()
        assert card.transmit(SELECT).hex() == "6900"
        assert loads(state.path.read_bytes(), "").blocks == ()
    state.close()


def test_one_key_goes_and_its_secret_stays(rig):
    secret, client = rig.pair(), rig.connect()
    for wrong in ({"block": 0}, {"block": 2}, {"key": ""}, {"key": "XY"}):
        with pytest.raises(NotFoundError):
            rig.unpair(**wrong)
    rig.unpair(key=facts(rig)["connection"]["key"][:11].lower())
    assert (facts(rig)["client"], facts(rig)["pairing_blocks"]) == ("unpaired", [{"block": 1, "keys": []}])
    client.join(secret)
    client.validate(secret)


def test_a_full_disk_deletes_no_pairing(rig):
    def full(memory):
        raise OSError(28, "No space left on device")

    rig.pair()
    rig.terminal.device.store = full
    with pytest.raises(VcardError, match="No space left"):
        rig.unpair()
    assert facts(rig)["pairings"] == 1


@pytest.mark.parametrize("action", ["reboot", "drop"])
def test_only_a_reboot_signs_off_and_both_reset_the_cards(rig, action):
    secret, client = rig.pair(), rig.connect()
    client.card(SMCB).verify_pin(0x01, "123456")
    getattr(rig, action)()
    assert facts(rig)["client"] is None
    assert rig.slot(0).transmit(PIN_STATUS).hex() == "63c3"
    if action == "reboot":
        assert client.next_event() == (EventKind.SIGN_OFF, 0)
    with pytest.raises(TerminalError, match="signed off" if action == "reboot" else "hung up"):
        client.next_event()
    rig.connect().validate(secret)


def test_a_booting_terminal_is_away(rig):
    rig.reboot(3600)
    with pytest.raises(TerminalError, match="no TLS"):
        rig.connect()
    with pytest.raises(TerminalError, match="no SICCT terminal"):
        discover(rig.address, timeout=0.2)
    rig.reboot(0.1)
    eventually(lambda: facts(rig)["condition"] == "running")
    assert GSMCKT in rig.connect().occupied_slots()


def test_a_hung_terminal_sends_nothing_and_answers_afterwards(rig, monkeypatch):
    monkeypatch.setattr("vcard.services.sicct.interpreter.KEEP_ALIVE_SECONDS", 0.05)
    client = rig.connect()
    rig.hang(0.1)
    rig.hang()  # The earlier time no longer counts.
    number = client.link.send(0, GET_STATUS)
    rig.slot(1).eject()
    with pytest.raises(TerminalError, match="no event"):
        client.next_event(0.3)
    client.link._socket.settimeout(0.2)
    with pytest.raises(TimeoutError):
        client.link._socket.recv(1)
    with pytest.raises(TerminalError, match="no SICCT terminal"):
        discover(rig.address, timeout=0.1)
    with socket.create_connection(split_address(rig.address), 0.2) as second, pytest.raises(TimeoutError):
        second.sendall(b"no TLS, which a running terminal refuses")
        second.recv(1)
    rig.hang(0.05)
    assert client.link.receive(number).hex() == "8004030000039000"
    assert client.next_event() == (EventKind.CARD_REMOVED, 2)


def test_a_reboot_ends_a_hang_and_loses_its_commands(rig):
    rig.pair()
    client = rig.connect()
    client.card(SMCB)
    rig.hang()
    client.link.send(SMCB, bytes.fromhex("002000010826654321FFFFFFFF"))
    rig.reboot()
    with pytest.raises(TerminalError, match="has ended"):
        client.next_event()
    assert rig.connect().card(SMCB).pin_status(0x01) == 0x63C3


@pytest.mark.parametrize("seconds", [-1, float("nan"), float("inf")])
def test_a_time_that_cannot_be(rig, seconds):
    for action in (rig.hang, rig.reboot):
        with pytest.raises(ArgumentError):
            action(seconds)
    assert facts(rig)["condition"] == "running"


def test_the_routes_and_commands_with_a_module_that_has_rsa_alone(tmp_path):
    with served(fresh("gsmckt", keys="rsa"), terminal=True, steering=True) as api:

        def command(*words):
            socket = api.instance.environment["VCARD_CONTROL"]
            return json.loads(invoke("terminal", *words, "--json", "--instance", socket).stdout)["sicct"]

        connector = api("GET", "/api/terminal/connector")
        for name in ("certificate", "key"):
            (tmp_path / name).write_text(connector[name])
        secret = bytes.fromhex(api("POST", "/api/terminal/pair")["secret"])
        with SicctClient(connector["address"], tmp_path / "certificate", tmp_path / "key") as client:
            assert api("POST", "/api/terminal/hang")["sicct"]["condition"] == "hung"
            assert api.ask("GET", "/api/status?check=true")[0] == 409
            assert list(api("POST", "/api/reset")["sicct"]["fingerprints"]) == ["rsa"]
            client.validate(secret)
            assert [api.ask("POST", "/api/terminal/unpair", {"block": each})[0] for each in (2, "x")] == [404, 400]
            assert command("unpair", "1")["client"] == "unpaired"
            assert command("drop")["client"] is None
        assert command("reboot", "60")["condition"] == "booting"
        assert command("hang", "60,5")["condition"] == "hung"
        assert api("POST", "/api/terminal/reboot")["sicct"]["condition"] == "running"
