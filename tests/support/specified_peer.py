"""The other end of the session-key protocols, written from gemSpec_COS on `cryptography` alone.

It imports nothing from the product, so that a misreading there does not repeat itself here.
"""

from hashlib import sha1, sha256
from os import urandom

from cryptography.hazmat.primitives import cmac, hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

# By the curve's bits: its object identifier [16.1], its hash [N085.068b], the AES key's bytes [N031.500b].
CURVES = {
    256: ("2B2403030208010107", hashes.SHA256(), 16),
    384: ("2B240303020801010B", hashes.SHA384(), 24),
    512: ("2B240303020801010D", hashes.SHA512(), 32),
}
OWN_ICCSN8 = b"OTHEREND"


def do(tag, value):
    size = len(value)
    length = bytes([size]) if size < 128 else b"\x81" + bytes([size]) if size < 256 else b"\x82" + size.to_bytes(2)
    return bytes.fromhex(tag) + length + value


def send(card, header, data=b"", le=""):
    length = b"" if not data else bytes([len(data)]) if len(data) < 256 else len(data).to_bytes(3)
    response = card.transmit(bytes.fromhex(header) + length + data + bytes.fromhex(le))
    assert response[-2:].hex() == "9000"
    return response[:-2]


def padding_iso(data):
    return data + b"\x80" + bytes(15 - len(data) % 16)


def cbc(key, iv=bytes(16)):
    return Cipher(algorithms.AES(key), modes.CBC(iv))


def cmac_iso_padding(key, message):
    """N002.820"""
    state = cmac.CMAC(algorithms.AES(key))
    state.update(padding_iso(message))
    return state.finalize()[:8]


def key_derivation(kd, size):
    """N001.500 to N001.520"""
    digest = sha1 if size == 16 else sha256
    return [digest(kd + bytes([0, 0, 0, counter])).digest()[:size] for counter in (1, 2)]


def point_of(public):
    return public.public_bytes(serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint)


class Channel:
    """Secure messaging for short, encrypted messages [13.2, 13.3]."""

    def __init__(self, card, kd, size):
        self.card, self.ssc = card, 0
        self.k_enc, self.k_mac = key_derivation(kd, size)

    def cipher(self):
        return cbc(self.k_enc, cbc(self.k_enc).encryptor().update(self.ssc.to_bytes(16)))

    def mac(self, message):
        return cmac_iso_padding(self.k_mac, self.ssc.to_bytes(16) + message)

    def cryptogram(self, plain):
        return b"\x01" + self.cipher().encryptor().update(padding_iso(plain))

    def check(self, header, data=b"", answer=b""):
        """Send a command of case 2 or 3. The response must be, byte for byte, `answer` and 9000 under protection."""
        self.ssc += 1
        objects = do("87", self.cryptogram(data)) if data else do("97", b"\0")
        head = bytes.fromhex("0C" + header)
        objects += do("8E", self.mac(padding_iso(head) + objects))
        if data:
            response = self.card.transmit(head + bytes([len(objects)]) + objects + bytes(1))
        else:
            response = self.card.transmit(head + len(objects).to_bytes(3) + objects + bytes(2))
        self.ssc += 1
        expected = (do("87", self.cryptogram(answer)) if answer else b"") + do("99", b"\x90\x00")
        assert response == expected + do("8E", self.mac(expected)) + b"\x90\x00"


def _seal(enc_key, mac_key, plain):
    cryptogram = cbc(enc_key).encryptor().update(plain)
    return cryptogram + cmac_iso_padding(mac_key, cryptogram)


def _unseal(enc_key, mac_key, message):
    assert message[-8:] == cmac_iso_padding(mac_key, message[:-8])
    return cbc(enc_key).decryptor().update(message[:-8])


def _xor(first, second):
    return bytes(a ^ b for a, b in zip(first, second, strict=True))


def aes_sessionkey_4sm(card, iccsn8, enc_key, mac_key):
    """N084.410a"""
    internal, external, kd_e = send(card, "00840000", le="10") + iccsn8, urandom(16) + OWN_ICCSN8, urandom(64)
    r = _unseal(enc_key, mac_key, send(card, "00820000", _seal(enc_key, mac_key, external + internal + kd_e), "00"))
    assert r[:48] == internal + external
    return Channel(card, _xor(r[48:], kd_e), len(enc_key))


def aes_sessionkey_4tc(card, iccsn8, enc_key, mac_key):
    """N086.902a, N084.402a"""
    external, kd_e = urandom(16) + OWN_ICCSN8, urandom(64)
    s = _unseal(enc_key, mac_key, send(card, "00880000", external, "00"))
    assert s[16:48] == iccsn8 + external
    send(card, "00820000", _seal(enc_key, mac_key, external + s[:24] + kd_e))
    return Channel(card, _xor(s[48:], kd_e), len(enc_key))


def elc_sessionkey(card, name, own, card_key, *, for_trusted_channel=False):
    """N085.052, and the card's K1 and K2 of N085.054 or N085.056"""
    ephemeral = ec.generate_private_key(own.curve)
    answer = send(card, "10860000", do("7C", do("C3", name)), "00")
    point = answer[-len(point_of(card_key)) :]
    assert answer == do("7C", do("85", point))
    send(card, "00860000", do("7C", do("85", point_of(ephemeral.public_key()))))
    with_static = ephemeral.exchange(ec.ECDH(), card_key)
    with_ephemeral = own.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(own.curve, point))
    kd = with_ephemeral + with_static if for_trusted_channel else with_static + with_ephemeral
    return Channel(card, kd, CURVES[own.key_size][2])


def _scenario_numbers(card, request):
    answer = send(card, "10860000", do("7C", request), "00")
    assert answer[:-2] == bytes.fromhex("7C048102")
    return answer[-2:] + (int.from_bytes(answer[-2:]) + 1).to_bytes(2)


def symmetric_administration(card, enc_key, mac_key):
    """N085.060, N085.062"""
    kd_e = urandom(64)
    m = _scenario_numbers(card, do("81", b"")) + cbc(enc_key).encryptor().update(kd_e)
    send(card, "00860000", do("7C", do("82", m + cmac_iso_padding(mac_key, m))))
    return Channel(card, kd_e, len(enc_key))


def asymmetric_administration(card, name, own, card_key):
    """N085.068, with ELC_ENC of N004.500"""
    oid, digest, key_size = CURVES[own.key_size]
    kd_e, ephemeral = urandom(64), ec.generate_private_key(own.curve)
    keys = Channel(None, ephemeral.exchange(ec.ECDH(), card_key), 32)
    c = keys.cipher().encryptor().update(padding_iso(kd_e))
    cipher = do("06", bytes.fromhex(oid)) + do("7F49", do("86", point_of(ephemeral.public_key())))
    cipher += do("86", b"\x02" + c) + do("8E", cmac_iso_padding(keys.k_mac, c))
    m = _scenario_numbers(card, do("C3", name)) + do("A6", cipher)
    r, s = utils.decode_dss_signature(own.sign(m, ec.ECDSA(digest)))
    send(card, "00860000", do("7C", do("82", m + r.to_bytes(own.key_size // 8) + s.to_bytes(own.key_size // 8))))
    return Channel(card, kd_e, key_size)
