import copy
import hashlib
import pickle
from os import urandom

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from cos.crypto import CryptoError, elc_cipher
from cos.crypto.curves import BRAINPOOL_P256, BRAINPOOL_P384, CURVES, curve_by_oid, curve_by_pace_id
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey, digest_for
from cos.wire import tlv
from tests.support.keys import flipped
from tests.support.vectors import replay, vector

HASHES = {32: hashes.SHA256(), 48: hashes.SHA384(), 64: hashes.SHA512()}


@pytest.fixture(params=CURVES)
def key(request):
    return ElcPrivateKey.generate(CURVES[request.param], urandom)


@pytest.mark.parametrize(
    ("name", "oid", "pace_id"),
    [
        ("brainpoolP256r1", "2B2403030208010107", 13),
        ("brainpoolP384r1", "2B240303020801010B", 16),
        ("brainpoolP512r1", "2B240303020801010D", 17),
        ("secp256r1", "2A8648CE3D030107", 12),
        ("secp384r1", "2B81040022", 15),
    ],
)
def test_domain_parameters_are_the_library_s(name, oid, pace_id):
    curve = CURVES[name]
    assert curve is curve_by_oid(bytes.fromhex(oid)) is curve_by_pace_id(pace_id)
    assert curve.native.name == name
    x, y = curve.generator
    assert ElcPrivateKey(curve, 1).public.coordinates == (x, y)
    assert ElcPrivateKey(curve, 2).public.coordinates == curve.add((x, y), (x, y))
    assert ElcPrivateKey(curve, curve.n - 1).public.coordinates == (x, curve.p - y)
    with pytest.raises(CryptoError, match="infinity"):
        curve.add((x, y), (x, curve.p - y))


def test_rfc_7027_shared_points():
    for case in vector("rfc7027_brainpool_ecdh")["cases"]:
        curve = CURVES[case["curve"]]
        own = ElcPrivateKey(curve, int(case["a_private"], 16))
        peer = ElcPublicKey(curve, bytes.fromhex(case["b_public"]))
        point = bytes.fromhex(case["shared_point"])
        assert own.public.point == bytes.fromhex(case["a_public"])
        assert own.multiply(peer).point == point
        assert own.agree(peer) == point[1 : 1 + curve.size]


@pytest.mark.parametrize("factor", [1, -1, 2, -2, 0xABCDEF])
def test_multiplication_also_near_the_generator(key, factor):
    curve = key.curve
    base = ElcPrivateKey(curve, factor % curve.n).public
    assert key.multiply(base) == ElcPrivateKey(curve, key.d * factor % curve.n).public


def test_only_uncompressed_points_on_the_curve_pass(key):
    point, size = key.public.point, key.curve.size
    compressed = bytes([2 + point[-1] % 2]) + point[1 : 1 + size]
    for bad in (b"", b"\0", compressed, b"\x06" + point[1:], flipped(point), point + b"\0", b"\x04" + bytes(2 * size)):
        with pytest.raises(CryptoError):
            ElcPublicKey(key.curve, bad)


def test_scalars_are_kept_in_range():
    for bad in (0, -1, BRAINPOOL_P256.n):
        with pytest.raises(CryptoError):
            ElcPrivateKey(BRAINPOOL_P256, bad)
    assert ElcPrivateKey.generate(BRAINPOOL_P256, replay("00", "FF" * 32, "07")).d == 7
    with pytest.raises(CryptoError, match="random source"):
        ElcPrivateKey.generate(BRAINPOOL_P256, bytes)


def test_used_keys_copy_and_hide_their_secret(key):
    key.public.verify(b"x", key.sign(b"x"))
    assert copy.deepcopy(key) == key
    assert pickle.loads(pickle.dumps(key.public)) == key.public
    assert repr(key) == f"ElcPrivateKey(curve={key.curve.name})"


def test_signatures_agree_with_the_library(key):
    size, digest = key.curve.size, digest_for(key.curve, b"message")
    signature = key.sign(digest)
    encoded = utils.encode_dss_signature(int.from_bytes(signature[:size]), int.from_bytes(signature[size:]))
    key.native.public_key().verify(encoded, b"message", ec.ECDSA(HASHES[size]))
    for bad in (flipped(signature), signature[1:], bytes(2 * size), b"\xff" * 2 * size):
        with pytest.raises(CryptoError):
            key.public.verify(digest, bad)


@pytest.mark.parametrize("algorithm", [hashes.SHA224(), hashes.SHA512()])
def test_digests_of_another_width(key, algorithm):
    r, s = utils.decode_dss_signature(key.native.sign(b"message", ec.ECDSA(algorithm)))
    signature = r.to_bytes(key.curve.size) + s.to_bytes(key.curve.size)
    key.public.verify(hashlib.new(algorithm.name, b"message").digest(), signature)
    with pytest.raises(CryptoError):
        key.public.verify(hashlib.new(algorithm.name, b"massage").digest(), signature)


def test_cipher_follows_n004_500(key):
    template = elc_cipher.encrypt(key.public, b"sixteen bytes...", urandom)
    oid, sender, indicated, mac = tlv.sequence(tlv.unwrap(template, 0xA6), 0x06, 0x7F49, 0x86, 0x8E)
    ephemeral = ec.EllipticCurvePublicKey.from_encoded_point(key.curve.native, tlv.unwrap(sender, 0x86))
    secret = key.native.exchange(ec.ECDH(), ephemeral)
    enc_key, mac_key = (algorithms.AES(hashlib.sha256(secret + counter.to_bytes(4)).digest()) for counter in (1, 2))
    padding = b"\x80" + bytes(15)
    iv = Cipher(enc_key, modes.ECB()).encryptor().update(bytes(16))
    cryptogram = Cipher(enc_key, modes.CBC(iv)).encryptor().update(b"sixteen bytes..." + padding)
    cmac = CMAC(mac_key)
    cmac.update(cryptogram + padding)
    assert (oid, indicated, mac) == (key.curve.oid, b"\x02" + cryptogram, cmac.finalize()[:8])
    assert elc_cipher.decrypt(key, template) == b"sixteen bytes..."


def test_cipher_refuses_any_changed_byte_and_another_curve():
    key = ElcPrivateKey.generate(BRAINPOOL_P256, urandom)
    template = elc_cipher.encrypt(key.public, b"secret", urandom)
    for index in range(len(template)):
        with pytest.raises((CryptoError, tlv.TlvError)):
            elc_cipher.decrypt(key, flipped(template, index))
    with pytest.raises(CryptoError, match="different curves"):
        elc_cipher.decrypt(ElcPrivateKey(BRAINPOOL_P384, key.d), template)
