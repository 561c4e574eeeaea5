import copy
from os import urandom

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.kdf.x963kdf import X963KDF

from cos.crypto import CryptoError, aes, des, mutual
from cos.crypto.blocks import pad, unpad
from cos.crypto.session import AesSession, DesSession
from cos.wire import tlv
from tests.support.keys import flipped
from tests.support.vectors import vector


def assert_responses(responses, session_for):
    for response in responses:
        body, data = bytes.fromhex(response["protected"])[:-2], bytes.fromhex(response["data"])
        objects = dict(tlv.parse(body))
        assert session_for(response).mac(body[:-10]) == objects[0x8E]
        if data:
            assert session_for(response).encrypt(data) == objects[0x87][1:]
            assert session_for(response).decrypt(objects[0x87][1:]) == data


@pytest.mark.parametrize("name", ["sm_aes128_bsi_worked_example", "sm_aes128_gematik_cases"])
def test_aes_vectors(name):
    case = vector(name)
    session = AesSession(bytes.fromhex(case["k_enc"]), bytes.fromhex(case["k_mac"]))

    def session_for(response):
        session.ssc = response["ssc"]
        return session

    assert_responses(case["responses"], session_for)


def test_icao_3des_vector():
    case = vector("sm_3des_icao9303_11_d4")
    # ICAO has two-key 3DES and a zero IV, which is what the largest counter steps to.
    enc_key, mac_key = (bytes.fromhex(case[name] + case[name][:16]) for name in ("k_enc", "k_mac"))
    assert_responses(
        case["responses"], lambda response: DesSession(enc_key, mac_key, int(response["ssc"], 16), 2**64 - 1)
    )


@pytest.mark.parametrize("key_size", aes.KEY_SIZES)
def test_open_cipher_contexts_carry_nothing_over(key_size):
    session = AesSession.derive(b"secret", key_size)
    for size in (0, 15, 16, 40):
        session.advance()
        plain = urandom(size)
        iv = aes.encrypt(session.enc_key, session.ssc.to_bytes(16))
        cryptogram = aes.encrypt(session.enc_key, pad(plain, 16), iv)
        with pytest.raises(CryptoError):
            session.decrypt(cryptogram[1:])
        assert session.encrypt(plain) == cryptogram
        assert session.decrypt(cryptogram) == copy.deepcopy(session).decrypt(cryptogram) == plain


def test_3des_keys_and_counters_come_from_x963():
    material = X963KDF(hashes.SHA256(), 64, None).derive(b"secret")
    session = DesSession.derive(b"secret")
    assert session.enc_key + session.ssc_enc.to_bytes(8) + session.mac_key + session.ssc.to_bytes(8) == material
    iv = (int.from_bytes(material[24:32]) + 1).to_bytes(8)
    assert session.encrypt(b"data") == des.encrypt(material[:24], b"data\x80\0\0\0", iv)


@pytest.mark.parametrize("session", [AesSession.derive(b"secret", 16), DesSession.derive(b"secret")])
def test_a_mac_holds_for_one_counter_value(session):
    mac = session.mac(b"message")
    session.verify(b"message", mac)
    with pytest.raises(CryptoError):
        session.verify(b"message", mac[:4])
    session.advance()
    with pytest.raises(CryptoError):
        session.verify(b"message", mac)


@pytest.mark.parametrize("padded", ["", "00" * 8, "01" * 8, "0180", "01" * 7 + "80" + "00" * 8])
def test_wrong_padding(padded):
    with pytest.raises(CryptoError):
        unpad(bytes.fromhex(padded), 8)


@pytest.mark.parametrize(("scheme", "size"), [(mutual.AES, 120), (mutual.DES, 104)])
def test_mutual_authentication_messages(scheme, size):
    keys = mutual.StaticKeys(scheme, urandom(24), urandom(24))
    host, card, part = urandom(scheme.token_size), urandom(scheme.token_size), urandom(64)
    message = keys.seal(host, card, part)
    assert len(message) == scheme.message_size == size
    assert keys.open(message, card) == (host, part)
    twin = keys.seal(host[:-8] + card[-8:], card, part)
    for bad in ((flipped(message), card), (message, flipped(card, 0)), (message, flipped(card)), (twin, card)):
        with pytest.raises(CryptoError):
            keys.open(*bad)
