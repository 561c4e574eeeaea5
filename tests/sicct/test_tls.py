"""The handshake, against OpenSSL [gemSpec_KT 3.10; gemSpec_Krypt A_17089]."""

import re
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from cos.model.files import TransparentFile
from tests.support.pcsc import eventually
from tests.support.shared import unavailable
from tests.support.sicct import INIT, frame, running
from vcard.slots.faults import Fault
from vcard.storage.pem import read_certificates
from vcard.terminal import TerminalError
from vcard.terminal.sicct import SicctClient
from vcard.terminal.sicct.link import Link

GROUPS = {"P-256": "prime256v1", "P-384": "secp384r1", "brainpoolP256r1": None, "brainpoolP384r1": None}
SUITES = [f"ECDHE-{key}-{cipher}" for key in ("ECDSA", "RSA") for cipher in ("AES128-GCM-SHA256", "AES256-GCM-SHA384")]


@pytest.fixture(scope="module")
def kt(tmp_path_factory):
    if not shutil.which("openssl"):
        unavailable("openssl is not installed")
    folder = tmp_path_factory.mktemp("tls")
    with running(folder) as rig:
        rig.pair()
        rig.pair(folder / "connector-rsa.pem")
        yield rig


def s_client(rig, *options, identity=None):
    """Open a session and reset a card. Six bad headers then make the terminal end the connection."""
    files = ["-cert", f"{identity}.pem", "-key", f"{identity}.key"] if identity else []
    command = ["openssl", "s_client", "-connect", rig.address, "-CAfile", rig.ca, "-verify_return_error", "-ign_eof"]
    script = frame(INIT) + frame("80110000", number=2) + 6 * frame("", kind=0)
    done = subprocess.run(
        [*command, *files, *options], input=script, capture_output=True, cwd=rig.ca.parent, timeout=60
    )
    reset = re.search(re.escape(frame("", kind=0x83, number=2, size=2)) + b"(..)", done.stdout, re.DOTALL)
    return reset and reset[1].hex().upper(), (done.stdout + done.stderr).decode("latin-1")


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize("suite", SUITES)
def test_each_suite_with_each_group(kt, suite, group):
    # In TLS 1.2 the groups also say which curves a certificate may have.
    groups = ":".join(dict.fromkeys([group, "brainpoolP256r1"]))
    identity = "connector-rsa" if "RSA" in suite else "connector"
    status, output = s_client(kt, "-tls1_2", "-cipher", suite, "-groups", groups, identity=identity)
    assert status == "9000", output
    assert f"Cipher is {suite}" in output
    assert f"Temp Key: ECDH, {GROUPS[group] or group}" in output
    assert "Verification: OK" in output
    assert f"Client Certificate Types: {'RSA' if 'RSA' in suite else 'ECDSA'} sign\n" in output


@pytest.mark.parametrize("scheme", ["RSA+SHA256", "RSA-PSS+SHA256"])
def test_both_rsa_paddings(kt, scheme):
    assert s_client(kt, "-sigalgs", scheme, identity="connector-rsa")[0] == "9000"


@pytest.mark.parametrize(("suite", "identity"), [(SUITES[0], "connector-rsa"), (SUITES[2], "connector")])
def test_a_certificate_of_the_other_family_is_no_connectors(kt, suite, identity):
    assert s_client(kt, "-tls1_2", "-cipher", suite, "-groups", "brainpoolP256r1", identity=identity)[0] == "6900"


@pytest.mark.parametrize("name", ["card_terminal", "127.0.0.1", "::1", "1.terminal.", "-kt-", "behandlungsraum-süd"])
def test_any_server_name_will_do(kt, name):
    assert s_client(kt, "-servername", name, "-cipher", SUITES[2], identity="connector-rsa")[0] == "9000"


@pytest.mark.parametrize(
    ("suites", "groups", "status", "advice"),
    [
        (f"{SUITES[2]}:{SUITES[0]}", "brainpoolP256r1", "6900", "an RSA client must offer only ECDHE-RSA"),
        (SUITES[0], "P-256", None, "needs a client that offers the group brainpoolP256r1"),
        ("AES128-GCM-SHA256", "P-256", None, "needs TLS 1.2 with ECDHE-ECDSA or ECDHE-RSA"),
    ],
)
@pytest.mark.linux
def test_the_trace_says_what_a_client_should_offer(rig, events, suites, groups, status, advice):
    assert s_client(rig, "-tls1_2", "-cipher", suites, "-groups", groups, identity="connector-rsa")[0] == status
    eventually(lambda: any(advice in event.text for event in events))


def test_a_certificate_without_its_key_opens_no_connection(kt):
    identity = read_certificates(kt.certificate)[0], ec.generate_private_key(ec.BrainpoolP256R1())
    with pytest.raises(TerminalError, match=r"no TLS.*decrypt_error"):
        Link(kt.address, identity, 10)


def test_a_client_without_a_certificate_gets_a_session_and_no_card(kt):
    assert s_client(kt)[0] == "6900"


@pytest.mark.parametrize(
    "options",
    [
        ["-tls1_3"],
        ["-tls1_1", "-cipher", "ALL:@SECLEVEL=0"],
        ["-cipher", "ECDHE-RSA-AES128-SHA256:ECDHE-RSA-CHACHA20-POLY1305:AES128-GCM-SHA256:DHE-RSA-AES128-GCM-SHA256"],
        ["-groups", "X25519:P-521"],
        ["-cipher", "ALL:@SECLEVEL=0", "-sigalgs", "RSA+SHA1:ECDSA+SHA1", "-tls1_2"],
    ],
)
def test_what_is_not_specified_is_refused(kt, options):
    status, output = s_client(kt, *options)
    assert status is None
    assert "alert" in output


def issue(folder, *, policy="1.2.276.0.76.4.113", signs=True, purpose="1.3.6.1.5.5.7.3.2", days=1):
    """A connector's identity from a CA of the user's own."""
    ca_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    ca_name, now = x509.Name.from_rfc4514_string("CN=Own CA"), datetime.now(UTC)

    def certify(name, public, *extensions):
        builder = x509.CertificateBuilder(ca_name, name, public, 1, now - timedelta(2), now + timedelta(days))
        for extension in extensions:
            builder = builder.add_extension(extension, critical=False)
        return builder.sign(ca_key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)

    extensions = (
        x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier(policy), None)]),
        x509.KeyUsage(signs, False, False, False, True, False, False, False, False),
        x509.ExtendedKeyUsage([x509.ObjectIdentifier(purpose)]),
    )
    paths = [folder / name for name in ("own-ca.pem", "own.pem", "own.key")]
    paths[0].write_bytes(certify(ca_name, ca_key.public_key()))
    paths[1].write_bytes(certify(x509.Name.from_rfc4514_string("CN=Own"), key.public_key(), *extensions))
    der, pkcs8 = serialization.Encoding.DER, serialization.PrivateFormat.PKCS8
    paths[2].write_bytes(key.private_bytes(der, pkcs8, serialization.NoEncryption()))
    return paths


@pytest.mark.parametrize(
    ("flaw", "trusted", "reason"),
    [
        ({}, False, "no CA of the terminal"),
        ({"policy": "1.2.276.0.76.4.82"}, True, "policy"),
        ({"signs": False}, True, "digitalSignature"),
        ({"purpose": "1.3.6.1.5.5.7.3.1"}, True, "clientAuth"),
    ],
)
def test_a_certificate_that_is_no_connectors(rig, events, tmp_path, flaw, trusted, reason):
    ca, *identity = issue(tmp_path, **flaw)
    if trusted:
        rig.add_client_ca(ca)
    rig.pair(identity[0])
    with SicctClient(rig.address, *identity) as client:
        with pytest.raises(TerminalError, match="6900"):
            client.card(1)
        with pytest.raises(TerminalError, match="6901"):
            client.pair()
    assert reason in events[1].text


@pytest.mark.parametrize(("days", "cautions"), [(1, []), (-1, ["sicct-certificate-not-valid"])])
def test_a_connector_of_another_ca(rig, events, tmp_path, days, cautions):
    ca, *identity = issue(tmp_path, days=days)
    rig.add_client_ca(ca)
    rig.keypad.ok()
    with SicctClient(rig.address, *identity) as client:
        client.validate(client.pair())
    assert [caution.name for event in events for caution in event.cautions] == cautions


def test_the_client_checks_the_terminals_issuer(rig, tmp_path):
    with pytest.raises(TerminalError, match="no CA in"):
        SicctClient(rig.address, ca=issue(tmp_path)[0])


def test_the_card_in_the_slot_signs(rig, events):
    slot = rig.slot("gsmckt")
    slot.inject(Fault.status(0x6982, on="002A9E9A"))
    with pytest.raises(TerminalError, match="no TLS"):
        rig.connect()
    slot.eject()
    with pytest.raises(TerminalError, match="gSMC-KT"):
        rig.connect()
    assert [event.text.split(";")[0] for event in events] == [
        "no TLS: the gSMC-KT has answered 002A9E9A with 6982",
        "no TLS: no slot holds a gSMC-KT",
    ]
    card = rig.insert("gsmckt", slot=2).card
    presented = rig.connect().certificate.public_bytes(serialization.Encoding.DER)
    assert presented == card.system.find("EF.C.SMKT.AUT2", TransparentFile).body


def test_a_gsmckt_with_rsa_alone_and_a_padded_certificate(rig):
    """As cards of generation 2.0 and gematik's images have them."""
    system = rig.slot("gsmckt").card.system
    system.find("EF.C.SMKT.AUT", TransparentFile).body += bytes(100)
    system.find("EF.C.SMKT.AUT2", TransparentFile).body = b""
    with pytest.raises(TerminalError, match="no TLS"):
        SicctClient(rig.address, rig.ca.with_name("connector.pem"), rig.ca.with_name("connector.key"))
    rig.keypad.ok()
    with rig.connect() as client:
        client.validate(client.pair())
