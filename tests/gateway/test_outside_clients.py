"""OpenPACE, OpenSSL and pyscard against the module."""

import hashlib
import os
import subprocess
import sys

import pytest

from cos.wire import tlv
from tests.support import gateway as tr
from tests.support import pcsc
from tests.support.cards import fresh
from tests.support.gateway import AT, DST, Bench, apdu, do, mse
from tests.support.openpace import OpenPace, Refused, pace_infos
from tests.support.openssl import OpenSsl
from tests.support.shared import ROOT
from vcard.storage.pki import export_pki, open_pki

EC_PUBLIC_KEY = "2A8648CE3D0201"


def open_pace(card, pin=tr.PIN, curve="brainpoolP256r1", key_bits=128):
    bench = Bench(card)
    bench.link = OpenPace(card, pin, pin=True, reference=1, curve=curve, key_bits=key_bits)
    return bench


@pytest.mark.parametrize("key_bits", [128, 192, 256])
@pytest.mark.parametrize("curve", tr.CURVES)
def test_openpace(curve, key_bits):
    card = fresh("smgw")
    with pytest.raises(Refused, match="6300"):
        open_pace(card, "0987654321", curve, key_bits)
    bench = open_pace(card, tr.PIN, curve, key_bits)
    assert bench.ok(tr.SELECT_SMGW, apdu("00DC01A4", "5A" * 48), "00B201A400") == "5A" * 48
    assert bench.link.encrypted
    assert bytes.fromhex(bench.ok("00B09100000000")) == bench.find("EF.GSCert_TLS").body
    assert bench.ok(tr.export("84")).startswith("7F49")  # an odd INS
    assert bench.status(tr.manage("E4", DST, "84")) == "6982"
    bench.ok("0084010010")


def test_openpace_reads_the_security_infos():
    content = bytes.fromhex(Bench(fresh("smgw")).ok("00B09B00000000"))
    offered = [
        (f"id-PACE-ECDH-GM-AES-CBC-CMAC-{key_bits}", 2, curve)
        for key_bits in (128, 192, 256)
        for curve in (12, 13, 15, 16, 17)
    ]
    assert pace_infos(content) == offered[-5:]
    singly = [pace_infos(tlv.encode(0x31, tlv.encode(*info))) for info in tlv.parse(tlv.unwrap(content, 0x31))]
    assert singly == [[info] for info in offered]


class Peer(OpenSsl):
    """OpenSSL as the other side of signatures and key agreements."""

    def derive(self, curve, point):
        arguments = "pkeyutl -derive -inkey own.key -peerform DER -peerkey peer"
        return self(arguments, peer=key_info(curve, point)).hex().upper()

    def verifies(self, curve, point, bits, signature):
        halves = (int(signature[: len(signature) // 2], 16), int(signature[len(signature) // 2 :], 16))
        der = do("30", *(do("02", tlv.integer(half).hex()) for half in halves))
        files = {"peer": key_info(curve, point), "signature": der, "message": b"message".hex()}
        return self(f"dgst -sha{bits} -keyform DER -verify peer -signature signature message", **files)

    def sign(self, key, bits, message, size):
        der = self(f"dgst -sha{bits} -sign {key} message", message=message)
        halves = tlv.sequence(tlv.unwrap(der, 0x30), 0x02, 0x02)
        return "".join(int.from_bytes(half).to_bytes(size).hex() for half in halves)


@pytest.fixture
def openssl(tmp_path):
    return Peer(tmp_path)


def key_info(curve, point):
    return do("30", do("30", do("06", EC_PUBLIC_KEY), do("06", tr.CURVES[curve])), do("03", "00", point))


def objects(response, template):
    return {tag: value.hex().upper() for tag, value in tlv.parse(tlv.unwrap(bytes.fromhex(response), template))}


def point_of(response, curve):
    key = objects(response, 0x7F49)
    assert list(key) == [0x06, 0x86] and key[0x06] == tr.CURVES[curve]
    return key[0x86]


@pytest.mark.parametrize("curve", tr.CURVES)
def test_openssl_and_the_module_accept_each_others_signatures(openssl, curve):
    bench, size = Bench.prepared(), int(curve[-5:-2])
    signer = point_of(bench.ok(tr.generate(DST, "84", tr.CURVES[curve])), curve)
    decipherer = point_of(bench.ok(tr.generate(AT, "86", tr.CURVES[curve], p1="86"), tr.export("86")), curve)
    outside = openssl.new_key(curve)
    bench.ok(mse("81B6", tr.ECDSA_SHA256, "00000012"), tr.certificate("00000101", outside, tr.CURVES[curve]))
    for bits in {256, size}:
        digest = hashlib.new(f"sha{bits}", b"message").hexdigest()
        signed = bench.ok(mse("41B6", tr.ECDSA, "84"), tr.sign(digest))
        assert openssl.verifies(curve, signer, bits, signed) == b"Verified OK\n"
        signed = bench.ok(mse("41A4", tr.ECDSA, "86"), apdu("00880000", digest, "00"))
        assert openssl.verifies(curve, decipherer, bits, signed) == b"Verified OK\n"
        signed = openssl.sign("own.key", bits, b"message".hex(), size // 8)
        bench.ok(tr.verify(digest, signed, outside, tr.CURVES[curve]))
        bench.ok(mse("81B6", tr.ECDSA, "00000101"), tr.verify(digest, signed))


@pytest.mark.parametrize("curve", tr.CURVES)
def test_openssl_derives_the_same_secrets(openssl, curve):
    bench, oid, outside = Bench.prepared(), tr.CURVES[curve], openssl.new_key(curve)
    for protocol, key in ((tr.EG_RECIPIENT, "86"), (tr.DH_SERVER, "FE")):
        point = point_of(bench.ok(tr.generate(AT, key, oid)), curve)
        answer = objects(bench.ok(mse("C1A4", protocol, key), tr.agree(outside)), 0x7C)
        assert answer == {0x82: openssl.derive(curve, point)}

    bench.ok(mse("81B6", tr.ECDSA_SHA256, "00000012"), tr.certificate("00000013", outside, oid))
    points = set()
    for commands in (
        [mse("C1A4", tr.EG_INITIATOR), tr.agree(outside, oid)],
        [mse("C1A4", tr.EG_INITIATOR, "00000013"), tr.agree("")],
        [mse("C1A4", tr.DH_CLIENT), tr.agree(outside, oid)],
    ):
        answer = objects(bench.ok(*commands), 0x7C)
        assert list(answer) == [0x81, 0x82] and answer[0x82] == openssl.derive(curve, answer[0x81])
        points.add(answer[0x81])
    assert len(points) == 3


def test_the_exported_pki_fits_an_operational_module(openssl):
    export_pki(open_pki(None), openssl.folder)
    bench = open_pace(fresh("smgw"))
    root = bench.ok(tr.SELECT_SMGW, "00B08100000000")
    assert openssl("x509 -in sm-pki/root.pem -outform DER").hex().upper() == root
    for sfi, key in (("91", "81"), ("92", "82"), ("93", "83")):
        seal = bench.ok(f"00B0{sfi}00000000")
        assert openssl("verify -x509_strict -CAfile sm-pki/root.pem -untrusted sm-pki/ca.pem seal", seal=seal)
        assert key_info("brainpoolP256r1", point_of(bench.ok(tr.export(key)), "brainpoolP256r1")) in seal

    def authenticate(administrator):
        token = openssl.sign(f"sm-pki/{administrator}/aut.key", 256, bench.ok("0084000010"), 32)
        return bench.status(mse("81A4", tr.ECDSA_SHA256, "00000010"), apdu("00820000", token))

    assert (authenticate("administrator-2"), authenticate("administrator-1")) == ("6300", "9000")
    bench.ok(tr.manage("04", DST, "84"))


def test_openssl_reads_the_technical_files(openssl):
    def entries(command):
        listing = openssl("asn1parse -inform DER -in der", der=Bench(fresh("smgw")).ok(command)).decode().splitlines()
        assert "SET" in listing[0]
        return [line.rpartition(":")[2].strip() for line in listing if "prim" in line]

    pace = [[f"0.4.0.127.0.7.2.2.4.2.{n}", "02", curve] for n in (2, 3, 4) for curve in ("0C", "0D", "0F", "10", "11")]
    assert entries("00B09B00000000") == [value for info in pace for value in info]
    values = entries("00B09C00000000")
    assert sorted(zip(values[::2], values[1::2], strict=True)) == sorted(
        (f"0.4.0.127.0.7.1.1.{arcs}", curve.replace("secp256r1", "prime256v1"))
        for arcs in ("4.1", "4.1.3", "4.1.4", "4.1.5", "5.1", "5.2")
        for curve in tr.CURVES
    )


@pytest.mark.pcsc
def test_the_example_lives_through_every_phase(tmp_path):
    pcsc.require()
    module = tmp_path / "module.json"
    pcsc.vcard("new", "smgw", module, "--set", "stage=initialised")
    example = ("--", sys.executable, ROOT / "examples" / "gateway_life_cycle.py")
    assert pcsc.vcard("exec", module, *example).stdout.splitlines() == [
        "pre-personalised: PIN, root, preliminary keys, seal certificates, administrator",
        "personalised: operational keys for TLS, signing and encryption",
        "TLS client: both signatures hold, both sides have the same secret",
        "TLS server: both signatures hold, both sides have the same secret",
        "content decrypted: a new tariff",
        "administrator changed: the old one gets 6982",
        "terminated: the module answers 6D00",
    ]
    assert pcsc.vcard("apdu", module, tr.SELECT_MF).stdout == "6D00\n"
    for card, advice in ((module, "terminated"), ("smgw", "stage=initialised"), ("egk", "no smgw")):
        result = pcsc.vcard("exec", card, *example, check=False)
        assert result.returncode == 1 and advice in result.stderr and "Traceback" not in result.stderr


@pytest.mark.pcsc
def test_the_example_says_when_there_is_no_pcscd(tmp_path):
    pcsc.require()
    environment = os.environ | {"PCSCLITE_CSOCK_NAME": str(tmp_path / "absent")}
    command = [sys.executable, ROOT / "examples" / "gateway_life_cycle.py"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1 and result.stderr.endswith("vcard exec\n") and result.stderr.count("\n") == 1
