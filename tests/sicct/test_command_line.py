"""`vcard sicct`, as users start it."""

import json
import os
import re
import socket
import sys

import pytest
from cryptography.hazmat.primitives import hashes

from tests.support.command_line import card_file, invoke
from tests.support.pcsc import VCARD, eventually, run, vcard
from tests.support.processes import background, own_machine
from tests.support.shared import ROOT
from tests.support.systems import exported
from vcard.terminal.sicct import EventKind, SicctClient, SicctError, discover


@pytest.fixture(scope="module")
def identity(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    invoke("pki", "export", folder)
    return folder / "sicct"


def connect(process, identity):
    address = exported(process.banner, "VCARD_SICCT_ADDRESS")
    return SicctClient(address, identity / "connector.pem", identity / "connector.key"), discover(address)


def test_a_connectors_day(identity, tmp_path):
    example = [sys.executable, ROOT / "examples" / "connector_day.py", identity]
    options = ["--pinpad", "auto", "--strict", "--trace-file", tmp_path / "trace.jsonl"]
    output = vcard("sicct", "smcb", "egk:last_name=Müller", *options, "--", *example).stdout
    assert output.splitlines()[1:] == ["Paired", "PIN.SMC verified", "Insured person: Müller", "eGK removed"]
    trace = (tmp_path / "trace.jsonl").read_text()
    assert {"PERFORM VERIFICATION", "VERIFY"} <= {json.loads(line).get("name") for line in trace.splitlines()}
    assert "26123456" not in trace


def test_a_pairing_outlasts_a_kill_and_steering_works(identity, tmp_path):
    command = [*VCARD, "sicct", "--slots", "1", "--port", "0", "--state", tmp_path / "kt.json"]
    with background(*command) as process:
        client, before = connect(process, identity)
        invoke("keypad", "--ok", "--instance", process.pid)
        secret, certificate = client.pair(), client.certificate
        process.kill()
        client.link.close()  # Without a last command, since Wine may lose the reset that would answer it.
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kt.gsmckt.json", "kt.json"]
    with background(*command) as process:
        client, after = connect(process, identity)
        with client:
            assert (after.mac, client.certificate) == (before.mac, certificate)
            client.validate(secret)
            invoke("insert", card_file(tmp_path, "smcb"), "--instance", process.pid)
            assert client.next_event() == (EventKind.CARD_INSERTED, 1)
            client.card(1)
            number = client.link.send(0, bytes.fromhex("801801D00D 500350494E 5206020600200001"))
            eventually(lambda: "display: PIN\n   display: INPUT:" in invoke("status", "--instance", process.pid).stdout)
            status = json.loads(invoke("status", "--json", "--check", "--instance", process.pid).stdout)
            assert (status["sicct"]["pairings"], status["sicct"]["client"]) == (1, "paired")
            invoke("keypad", "123456", "--instance", process.pid)
            assert client.link.receive(number).hex() == "9000"


def test_the_state_keeps_the_first_gsmckt_however_it_is_spelled(tmp_path):
    def iccsns():
        command = ["GSMCKT:contact", "gsmckt", "--state", "kt.json", "--", *VCARD, "status"]
        return re.findall(r"ICCSN (\d+)", vcard("sicct", *command, cwd=tmp_path).stdout)

    before, after = iccsns(), iccsns()
    assert (before[0] == after[0], before[1] == after[1]) == (True, False)
    card_file(tmp_path, "smgw").replace(tmp_path / "kt.gsmckt.json")
    result = vcard("sicct", "gsmckt", "--state", "kt.json", "--", "true", check=False, cwd=tmp_path)
    assert "holds the profile smgw" in result.stderr


def test_the_banner_has_the_fingerprint_and_an_account_is_an_administrator(identity, tmp_path):
    module = card_file(tmp_path, "gsmckt")
    with background(*VCARD, "sicct", module, "--port", "0", "--account", "praxis:geheim") as process:
        address = exported(process.banner, "VCARD_SICCT_ADDRESS")
        with pytest.raises(SicctError, match="password is wrong"):
            SicctClient(address, user="admin", password="admin")
        with SicctClient(address, user="praxis", password="geheim") as client:
            assert client.link.transmit(0, bytes.fromhex("802300FF05A103130141")).hex() == "9000"
            assert client.certificate.fingerprint(hashes.SHA256()).hex(":").upper() in process.banner
        closing = json.loads(invoke("exchanges", "--json", "--instance", process.pid).stdout)["exchanges"]
        assert [each["status"] for each in closing if each.get("name") == "CLOSE CT SESSION"] == ["9000"]
        assert b"geheim".hex().upper() not in str(closing)
        assert "geheim" not in process.banner


def test_strict_fails_a_command_for_its_slips():
    source = """
import os
from vcard.terminal.sicct import SicctClient
with SicctClient(os.environ["VCARD_SICCT_ADDRESS"]) as client:
    client.link.transmit(0, bytes.fromhex("8013006700"))
"""
    result = vcard("sicct", "gsmckt", "--strict", "--", sys.executable, "-c", source, check=False)
    assert result.returncode == 3
    assert "sicct-display-of-terminal" in result.stderr


def test_the_trust_list_names_the_terminals_ca():
    source = """
import os, urllib.request
from cryptography import x509
from vcard.terminal.sicct import SicctClient
with SicctClient(os.environ["VCARD_SICCT_ADDRESS"]) as client:
    (name,) = client.certificate.issuer.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
assert name.value.encode() in urllib.request.urlopen(os.environ["VCARD_TSL_URL"]).read()
"""
    assert (
        vcard("sicct", "gsmckt", "--trust", "--", sys.executable, "-c", source, env={"no_proxy": "*"}).returncode == 0
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--listen", "::1"], "IPv4"),
        (["--listen", ""], "IPv4"),
        (["--slots", "254"], "at most 254 slots"),
        (["gsmckt", "--slots", "255"], "at most 254 slots"),
        (["--account", "admin"], "NAME:PASSWORD"),
        (["--account", ":geheim"], "NAME:PASSWORD"),
        (["--account", "admin:much-too-long"], "1 to 12"),
        (["--account", "a:1", "--account", "a:2"], "twice"),
        (["--announce", "a b"], "HOST:PORT"),
        (["--announce", "127.0.0.1:0"], "HOST:PORT"),
        (["--announce", "127.0.0.1:70000"], "give a port from 1 to 65535"),
        (["--contactless"], "leave out --contactless"),
        (["egk:contactless"], "only slots with contacts"),
        (["--client-ca", "absent.pem"], "cannot read absent.pem"),
        (["--client-ca", __file__], "no readable X.509 certificate"),
        (["--state", "absent/kt.json"], f"cannot use absent{os.sep}kt.json"),
    ],
)
def test_mistakes_get_one_line(arguments, message, tmp_path):
    result = vcard("sicct", "--slots", "0", *arguments, "--", "true", check=False, cwd=tmp_path)
    assert result.returncode
    assert re.fullmatch(f"vcard: [^\n]*{re.escape(message)}[^\n]*\n", result.stderr)


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_a_port_that_is_taken(kind):
    with socket.socket(socket.AF_INET, kind) as holder:
        holder.bind(("127.0.0.1", 0))
        result = vcard("sicct", "gsmckt", "--port", holder.getsockname()[1], "--", "true", check=False)
    assert "port is taken); choose another with --listen or --port" in result.stderr


def test_the_address_may_have_the_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        result = vcard("sicct", "gsmckt", "--listen", address, "--", "true", check=False)
    assert f"cannot listen on {address} (the port is taken)" in result.stderr


def test_without_the_extra_the_cure_is_named():
    source = "import sys; sys.modules['tlslite'] = None; from vcard.cli import main; main(sys.argv[1:])"
    result = run(sys.executable, "-c", source, "sicct", check=False)
    assert re.fullmatch(r"vcard: [^\n]*pip install 'vcard-pcsc\[sicct\]'\n", result.stderr)


def test_naming_a_caution_loads_no_tls():
    source = "import sys; from vcard.trace.cautions import Tally; Tally(['sicct-long-text']); print(*sys.modules)"
    assert "tlslite" not in run(sys.executable, "-c", source).stdout.split()


_ASK = """
import socket
from vcard.terminal.sicct import Description
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
udp.bind(("127.0.0.1", 4743))
udp.settimeout(1)
for target in ("127.0.0.1", "127.0.0.2", "127.255.255.255"):
    udp.sendto(bytes.fromhex("A00E 80020114 81047F000001 82021287"), (target, 4742))
    try:
        print(Description.parse(udp.recv(1500)).address)
    except TimeoutError:
        print("silence")
"""


@pytest.mark.parametrize(
    ("options", "answers"),
    [
        ([], ["127.0.0.1:4742", "silence", "silence"]),
        (["--listen", "127.0.0.2"], ["silence", "127.0.0.2:4742", "127.0.0.2:4742"]),
        (["--listen", "0.0.0.0"], 3 * ["127.0.0.1:4742"]),
    ],
)
def test_only_listen_opens_other_addresses_and_broadcasts(options, answers):
    with own_machine() as machine, machine.background(*VCARD, "sicct", "gsmckt", *options):
        assert machine.run(sys.executable, "-c", _ASK).stdout.split() == answers


def test_a_connector_on_the_same_machine_may_hold_the_udp_port():
    source = """
import socket
udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
udp.bind(("0.0.0.0", 4742))
udp.settimeout(10)
udp.sendto(bytes.fromhex("A00E 80020114 81047F000001 82021286"), ("127.0.0.2", 4742))
print(udp.recv(1500).hex())
"""
    with own_machine() as machine, machine.background(*VCARD, "sicct", "gsmckt", "--listen", "127.0.0.2"):
        assert machine.run(sys.executable, "-c", source).stdout.startswith("a1298002011e81047f000002")
