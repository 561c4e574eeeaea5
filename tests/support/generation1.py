"""A generation 1 terminal, written from gemSpec_COS with `pow` and the bare cipher, apart from the cards' code."""

import hashlib
import os
from functools import cache

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.ciphers import Cipher, modes

from cos.crypto.rsa import RsaPrivateKey
from profiles.pki.authorities import rsa_cv
from profiles.pki.keys import read_key
from tests.support.cards import ok, pin_block, send
from vcard.storage.pki import open_pki

HCA = "00A4040C06D27600000102"
ESIGN = "00A4040C0AA000000167455349474E"
QES = "00A4040C06D27600006601"
NAME = bytes.fromhex("0010 80276000000000000042")


def verify(card, reference, pin="123456"):
    return send(card, f"002000{reference:02X}08", pin_block(pin))


def has_role(card, profile):
    return send(card, f"80828000 0A 5F4C07 D27600004000{profile:02X}") == "9000"


def extended(header, data, le=b""):
    return bytes.fromhex(header) + len(data).to_bytes(3) + data + le


@cache
def own_key():
    return rsa.generate_private_key(65537, 2048).private_numbers()


def private_operation(key, number):
    by_p, by_q = pow(number, key.dmp1, key.p), pow(number, key.dmq1, key.q)
    return by_q + (by_p - by_q) * key.iqmp % key.p * key.q


def sign(key, message):
    """N003.100"""
    block = b"\x6a" + message[:222] + hashlib.sha256(message).digest() + b"\xbc"
    signature = private_operation(key, int.from_bytes(block))
    return min(signature, key.public_numbers.n - signature).to_bytes(256)


def recover(modulus, signature, remainder):
    """N003.700"""
    opened = pow(int.from_bytes(signature), 65537, modulus)
    block = (modulus - opened if opened % 2 else opened).to_bytes(256)
    assert block == b"\x6a" + block[1:223] + hashlib.sha256(block[1:223] + remainder).digest() + b"\xbc"
    return block[1:223] + remainder


def certificate(profile, signer=None):
    """Return the value of a CV certificate for `own_key`, by the test PKI's CA or by `signer` [N006.300]."""
    pki = open_pki(None)
    signer = signer or read_key(pki, "rsa_cv", "ca.key", RsaPrivateKey).native.private_numbers()
    key = own_key().public_numbers.n.to_bytes(256) + bytes.fromhex("00010001")
    rights = bytes.fromhex(f"2B2403050204 D27600004000{profile:02X}")
    message = b"\x22" + key + rights + NAME + rsa_cv.ca_certificate(pki).chr
    return bytes.fromhex("5F37820100") + sign(signer, message) + bytes.fromhex("5F3848") + message[222:]


def present(card, value):
    """Import the card's own CA certificate, then `value`, and return the status word of the second import."""
    ca = ok(card, "00B08400000000")[5:]
    ok(card, "002281B60A8308", ca[-8:])
    ok(card, extended("002A00AE", ca))
    ok(card, "002281B60A8308", ca[-16:-8])
    return send(card, extended("002A00AE", value))


def card_modulus(card):
    """Walk from the PKI's root to the key in the card's role certificate."""
    modulus = rsa_cv.root(open_pki(None)).key.n
    for read in ("00B08400000000", "00B08300000000"):
        content = ok(card, read)
        modulus = int.from_bytes(recover(modulus, content[10:266], content[269:])[1:257])
    return modulus


def token(card):
    iccsn = ok(card, "00B0820000")
    return ok(card, "0084000008") + iccsn[-8:]


def authenticate(card, profile):
    """rsaRoleCheck, in the root."""
    assert present(card, certificate(profile)) == "9000"
    ok(card, "002281A411 830C", NAME, "800100")
    ok(card, extended("00820000", sign(own_key(), os.urandom(222) + token(card))))


def negotiate(card, profile):
    """rsaSessionkey4SM with key 10 [15.4.3]."""
    modulus, key = card_modulus(card), own_key()
    assert present(card, certificate(profile)) == "9000"
    ok(card, "002281A411 830C", NAME, "800154")
    ok(card, "002241A406 840110 800154")
    own_token, own_part = os.urandom(8) + NAME[-8:], os.urandom(64)
    cryptogram = ok(card, extended("00880000", own_token, b"\x01\x00"))
    card_part = recover(modulus, private_operation(key, int.from_bytes(cryptogram)).to_bytes(256), own_token)[158:222]
    signature = sign(key, os.urandom(158) + own_part + token(card))
    ok(card, extended("00820000", pow(int.from_bytes(signature), 65537, modulus).to_bytes(256)))
    return DesChannel(card, own_part, card_part)


def mutual(card, reference, enc_key, mac_key):
    """desSessionkey4SM [N084.410b]."""
    ok(card, f"002281A406 8301{reference:02X} 800154")
    own_token, card_token, own_part = os.urandom(16), token(card), os.urandom(64)
    cryptogram = cbc(enc_key, 0).encryptor().update(own_token + card_token + own_part)
    answer = ok(card, "0082000068", cryptogram, retail_mac(mac_key, cryptogram), "68")
    plain = cbc(enc_key, 0).decryptor().update(answer[:96])
    assert (answer[96:], plain[:32]) == (retail_mac(mac_key, answer[:96]), card_token + own_token)
    return DesChannel(card, own_part, plain[32:])


def cbc(key, iv):
    return Cipher(TripleDES(key), modes.CBC(iv.to_bytes(8)))


def pad(data):
    return data + b"\x80" + bytes(7 - len(data) % 8)


def retail_mac(key, message):
    """N002.700"""
    padded, chain = pad(message), 0
    for offset in range(0, len(padded), 8):
        block_key = key if offset == len(padded) - 8 else key[:8] * 3
        chain = int.from_bytes(cbc(block_key, chain).encryptor().update(padded[offset : offset + 8]))
    return chain.to_bytes(8)


class DesChannel:
    """N001.400, N032.200, N032.800a and N034.100a, for messages of under 100 bytes."""

    def __init__(self, card, own_part, card_part):
        secret = bytes(a ^ b for a, b in zip(own_part, card_part, strict=True))
        enc, mac = (hashlib.sha256(secret + counter.to_bytes(4)).digest() for counter in (1, 2))
        self.card = card
        self.enc_key, self.enc_counter = enc[:24], int.from_bytes(enc[24:])
        self.mac_key, self.mac_counter = mac[:24], int.from_bytes(mac[24:])

    def protect(self, header, data=b"", le=None, *, encrypt=True):
        head, objects = b"\x0c" + bytes.fromhex(header)[1:], b""
        if data and encrypt:
            cryptogram = self._cipher().encryptor().update(pad(data))
            objects = bytes([0x87, len(cryptogram) + 1, 0x01]) + cryptogram
        elif data:
            objects = bytes([0x81, len(data)]) + data
        if le is not None:
            objects += bytes([0x97, 1, le])
        objects += b"\x8e\x08" + self._mac(pad(head) + objects if objects else head)
        return head + len(objects).to_bytes() + objects + b"\x00"

    def send(self, *command, **options):
        """Return the tag that the data came in, the data, and the status word in hex."""
        response = self.card.transmit(self.protect(*command, **options))
        objects, status = response[:-12], response[-2:]
        assert objects.endswith(b"\x99\x02" + status)
        assert response[-12:-2] == b"\x8e\x08" + self._mac(objects)
        tag, data = objects[0], objects[2:-4]
        if tag == 0x87:
            data = self._cipher().decryptor().update(data[1:]).rstrip(b"\x00")[:-1]
        return tag, data, status.hex().upper()

    def _cipher(self):
        self.enc_counter += 1
        return cbc(self.enc_key, self.enc_counter)

    def _mac(self, message):
        self.mac_counter += 1
        return retail_mac(self.mac_key, self.mac_counter.to_bytes(8) + message)
