"""Unmodified clients use an SMC-B through pcscd, and openssl judges what comes back."""

import hashlib
import json
import re

import pytest
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature

from tests.support.cards import fresh, ok, pin_block, send
from tests.support.pcsc import VCARD, Setup, readers, require, run, vcard
from tests.support.processes import background
from tests.support.shared import ROOT

pytestmark = pytest.mark.pcsc

SELECT_ESIGN = "00A4040C0AA000000167455349474E"
VERIFY = "0020000108"
SIGN = "002A9E9A20"
MESSAGE = b"Rezept"
DIGEST = hashlib.sha256(MESSAGE).digest()
BRAINPOOL_P256R1 = "2B2403030208010107"
PSS = ("-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:32")
OAEP = ("-pkeyopt", "rsa_padding_mode:oaep", "-pkeyopt", "rsa_oaep_md:sha256", "-pkeyopt", "rsa_mgf1_md:sha256")


@pytest.fixture(scope="module")
def remote():
    require("openssl")
    with readers(fresh("smcb")) as setup, setup.client() as client:
        yield client


@pytest.fixture(scope="module")
def trust(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trust")
    vcard("pki", "export", folder)
    return folder


@pytest.fixture
def use_key(remote, trust, tmp_path, monkeypatch):
    """Selects a key in a fresh session, and leaves its certificate's key in key.pem once openssl trusts it."""
    monkeypatch.chdir(tmp_path)

    def select(template, key, algorithm, certificate_sfi):
        remote.reset()
        ok(remote, SELECT_ESIGN)
        (tmp_path / "card.der").write_bytes(ok(remote, f"00B0{0x80 | certificate_sfi:02X}00000000"))
        run("openssl", "x509", "-inform", "DER", "-in", "card.der", "-out", "card.pem")
        run("openssl", "verify", "-CAfile", trust / "roots.pem", "-untrusted", trust / "cas.pem", "card.pem")
        run("openssl", "x509", "-in", "card.pem", "-pubkey", "-noout", "-out", "key.pem")
        ok(remote, f"002241{template}068401{0x80 | key:02X}8001{algorithm}")

    return select


def after_the_pin(remote, *apdu):
    assert send(remote, *apdu) == "6982"
    ok(remote, VERIFY, pin_block("123456"))
    return ok(remote, *apdu)


def openssl(folder, *arguments, data):
    (folder / "in").write_bytes(data)
    run("openssl", *arguments, "-in", "in", "-out", "out")
    return (folder / "out").read_bytes()


def tlv(tag, value):
    return bytes.fromhex(tag) + (b"\x81" if len(value) > 127 else b"") + bytes([len(value)]) + value


def test_opensc_tool_prints_the_iccsn():
    require("opensc-tool")
    script = 'opensc-tool -r 0 -s 00B0820000 >&2 && exec "$@" status --json'
    result = vcard("exec", "smcb", "--", "sh", "-c", script, "-", *VCARD)
    iccsn = json.loads(result.stdout)["slots"][0]["card"]["iccsn"]
    assert re.fullmatch(r"80276\d{15}", iccsn)
    assert "SW1=0x90, SW2=0x00):\n" + bytes.fromhex("5A0A" + iccsn).hex(" ").upper() in result.stderr


@pytest.mark.parametrize(
    ("key", "algorithm", "sfi"),
    [
        pytest.param(4, "05", 16, id="OSIG.R2048"),
        pytest.param(2, "05", 1, id="AUT.R2048"),
        pytest.param(7, "00", 7, id="OSIG.E256"),
        pytest.param(6, "00", 6, id="AUT.E256"),
    ],
)
def test_openssl_accepts_the_signature(remote, use_key, tmp_path, key, algorithm, sfi):
    use_key("B6", key, algorithm, sfi)
    signature = after_the_pin(remote, SIGN, DIGEST, "00")
    is_rsa = algorithm == "05"
    if not is_rsa:
        signature = encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    (tmp_path / "signature").write_bytes(signature)
    verify = ("openssl", "dgst", "-sha256", *(PSS if is_rsa else ()), "-verify", "key.pem", "-signature", "signature")
    assert run(*verify, input=MESSAGE.decode()).stdout == "Verified OK\n"
    assert run(*verify, input="Forged", check=False).returncode


def test_the_rsa_key_deciphers_what_openssl_enciphered(remote, use_key, tmp_path):
    use_key("B8", 3, "85", 2)
    cryptogram = openssl(tmp_path, "pkeyutl", "-encrypt", "-pubin", "-inkey", "key.pem", *OAEP, data=MESSAGE)
    assert after_the_pin(remote, "002A8086000101", "00", cryptogram, "0000") == MESSAGE


def test_the_elliptic_key_deciphers_what_openssl_enciphered(remote, use_key, tmp_path):
    """gemSpec_COS N004.500, one openssl call a step."""
    use_key("B8", 5, "0B", 5)
    run("openssl", "ecparam", "-name", "brainpoolP256r1", "-genkey", "-noout", "-out", "ephemeral.pem")
    point = openssl(tmp_path, "pkey", "-pubout", "-outform", "DER", data=(tmp_path / "ephemeral.pem").read_bytes())[
        -65:
    ]
    run("openssl", "pkeyutl", "-derive", "-inkey", "ephemeral.pem", "-peerkey", "key.pem", "-out", "secret")
    secret = (tmp_path / "secret").read_bytes()
    k_enc, k_mac = (hashlib.sha256(secret + counter.to_bytes(4)).hexdigest() for counter in (1, 2))

    def padded(data):
        return data + b"\x80" + bytes(15 - len(data) % 16)

    iv = openssl(tmp_path, "enc", "-aes-256-ecb", "-nopad", "-K", k_enc, data=bytes(16))
    cipher = openssl(tmp_path, "enc", "-aes-256-cbc", "-nopad", "-K", k_enc, "-iv", iv.hex(), data=padded(MESSAGE))
    (tmp_path / "in").write_bytes(padded(cipher))
    mac = run("openssl", "mac", "-cipher", "AES-256-CBC", "-macopt", f"hexkey:{k_mac}", "-in", "in", "CMAC").stdout
    parts = tlv("06", bytes.fromhex(BRAINPOOL_P256R1)) + tlv("7F49", tlv("86", point)) + tlv("86", b"\x02" + cipher)
    data = tlv("A6", parts + tlv("8E", bytes.fromhex(mac)[:8]))
    assert after_the_pin(remote, "002A8086", bytes([len(data)]), data, "00") == MESSAGE


def test_three_wrong_pins_block_the_card_across_a_restart_and_the_puk_frees_it(smcb_file, tmp_path_factory):
    socket = tmp_path_factory.mktemp("s") / "pcscd"

    def session(*apdus):
        with (
            background(*VCARD, "run", smcb_file, "--socket", socket),
            Setup({"PCSCLITE_CSOCK_NAME": socket}).client() as client,
        ):
            return [send(client, apdu) for apdu in apdus]

    right, wrong = VERIFY + pin_block("123456"), VERIFY + pin_block("654321")
    assert session(wrong, wrong, wrong) == ["63C2", "63C1", "63C0"]
    assert session(right, "002C010108" + pin_block("12345678"), right) == ["6983", "9000", "9000"]


def test_openscs_driver_detection_changes_nothing(smcb_file):
    require("opensc-tool")
    before = smcb_file.read_bytes()
    assert "3b:" in vcard("exec", smcb_file, "--", "opensc-tool", "-r", 0, "--atr", "--name").stdout
    assert smcb_file.read_bytes() == before


def test_a_java_client_reads_the_card(smcb_file):
    require("java")
    result = vcard("exec", smcb_file, "--", "java", ROOT / "examples/java/ReadCard.java")
    assert result.stdout == f"Virtual PCD 00 00: {fresh('smcb').iccsn}\n"
