"""ISO 9796-2, the X9.63 key derivation and the retail MAC under three keys, against Bouncy Castle."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from cryptography import x509

from profiles.pki.authorities import rsa_cv
from tests.support import generation1 as terminal
from tests.support.cards import fresh, ok, send
from tests.support.generation1 import ESIGN, NAME, extended, has_role, own_key, verify
from tests.support.shared import unavailable
from vcard.storage.pki import open_pki

LIBRARY = Path("/usr/share/java/bcprov.jar")


class BouncyCastle:
    """It lacks the signature production function min(s, n - s), so that step is taken here."""

    def __init__(self, process):
        self.process = process

    def ask(self, operation, *values):
        print(operation, *(value.hex() for value in values), file=self.process.stdin, flush=True)
        return bytes.fromhex(self.process.stdout.readline())

    def recover(self, scheme, modulus, signature, rest):
        value = int.from_bytes(signature)
        assert 2 * value < modulus
        if pow(value, 65537, modulus) % 2:
            value = modulus - value
        return self.ask(f"recover{scheme}", modulus.to_bytes(256), value.to_bytes(256), rest)

    def sign(self, message):
        modulus = own_key().public_numbers.n
        value = int.from_bytes(self.ask("sign1", modulus.to_bytes(256), own_key().d.to_bytes(256), message))
        return min(value, modulus - value).to_bytes(256)


@pytest.fixture(scope="module")
def peer():
    if not (shutil.which("java") and LIBRARY.exists()):
        unavailable("Java or Bouncy Castle (libbcprov-java) is not installed")
    command = ["java", "-cp", LIBRARY, Path(__file__).with_name("BouncyCastle.java")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield BouncyCastle(process)


@pytest.mark.parametrize("profile", ["egk-g1", "smcb-g1", "smcb"])
def test_it_verifies_the_chain_and_the_proof_of_a_role(peer, profile):
    card, modulus = fresh(profile), rsa_cv.root(open_pki(None)).key.n
    for read, kind in (("00B08400000000", 0x21), ("00B08300000000", 0x22)):
        content = ok(card, read)
        recovered = peer.recover(1, modulus, content[10:266], content[269:])
        assert recovered[0] == kind
        modulus = int.from_bytes((recovered + content[269:])[1:257])
    verify(card, 0x01)
    ok(card, "002241A406 840110 800100")
    token = os.urandom(16)
    proof = ok(card, "0088000010", token, "00")
    assert [len(peer.recover(1, modulus, proof, rest)) for rest in (token, bytes(16))] == [222, 0]


def test_the_card_takes_its_proof_of_a_role(peer):
    card = fresh("egk-g1")
    assert terminal.present(card, terminal.certificate(2)) == "9000"
    ok(card, "002281A411 830C", NAME, "800100")
    ok(card, extended("00820000", peer.sign(os.urandom(222) + terminal.token(card))))
    assert has_role(card, 2)


def test_it_negotiates_session_keys_and_the_macs_agree(peer):
    card = fresh("egk-g1")
    modulus = terminal.card_modulus(card)
    ok(card, "0022F302")
    assert terminal.present(card, terminal.certificate(2)) == "9000"
    ok(card, "002281A411 830C", NAME, "800154")
    ok(card, "002241A406 840110 800154")
    token, own_part = os.urandom(8) + NAME[-8:], os.urandom(64)
    signature = terminal.private_operation(own_key(), int.from_bytes(ok(card, "0088000010", token, "00")))
    card_part = peer.recover(1, modulus, signature.to_bytes(256), token)[-64:]
    proof = int.from_bytes(peer.sign(os.urandom(158) + own_part + terminal.token(card)))
    ok(card, extended("00820000", pow(proof, 65537, modulus).to_bytes(256)))

    material = peer.ask("derive", bytes(a ^ b for a, b in zip(own_part, card_part, strict=True)))
    mac_key, counter = material[32:56], int.from_bytes(material[56:])
    mac = peer.ask("mac", mac_key, (counter + 1).to_bytes(8) + bytes.fromhex("0CB08200 80000000 97010C"))
    response = ok(card, "0CB082000D 97010C 8E08", mac, "00")
    objects = bytes.fromhex(f"810C 5A0A{card.iccsn} 99029000")
    assert response == objects + b"\x8e\x08" + peer.ask("mac", mac_key, (counter + 2).to_bytes(8) + objects)


@pytest.mark.parametrize(("key", "sfi"), [(0x84, 0x10), (0x82, 0x01)], ids=["OSIG", "AUT"])
def test_it_verifies_a_signature_of_scheme_2(peer, key, sfi):
    card, recoverable = fresh("smcb-g1"), os.urandom(190)
    terminal.authenticate(card, 2)
    ok(card, ESIGN)
    modulus = x509.load_der_x509_certificate(ok(card, f"00B0{0x80 | sfi:02X}00000000")).public_key().public_numbers().n
    ok(card, f"002241B606 8401{key:02X} 800107")
    data = b"\x80\x81\xbe" + recoverable + b"\x90\x20" + hashlib.sha256(b"rest").digest()
    command = extended("002A9EAC", data, bytes(2))
    assert send(card, command) == "6982"  # a role does not stand in for the PIN here [tables 117 and 118]
    verify(card, 0x01)
    signature = ok(card, command)
    assert [peer.recover(2, modulus, signature, rest) for rest in (b"rest", b"other")] == [recoverable, b""]
