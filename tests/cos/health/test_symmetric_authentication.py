"""aesSessionkey for both sides, and the PSO commands of the trusted channel that results."""

from os import urandom

import pytest

from cos.crypto import aes
from cos.crypto.blocks import pad, xor
from cos.crypto.session import AesSession
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS
from cos.model.access.rules import NO_RULES
from cos.wire import tlv
from tests.support.bare_card import allow
from tests.support.key_cards import ICCSN8, PEER_ICCSN8, ask, card, data, key_status, mse, status, symmetric
from tests.support.keys import flipped

AUTHENTICATE, ENCIPHER, DECIPHER, COMPUTE, VERIFY = "00820000", "002A8680", "002A8086", "002A8E80", "002A00A2"
HOST_TOKEN, HOST_PART = urandom(16) + PEER_ICCSN8, urandom(64)


def sealed(plain, size=16):
    cryptogram = aes.encrypt(b"E" * size, plain)
    return cryptogram + aes.cmac(b"M" * size, pad(cryptogram, 16))


def challenged(size=16, le="10", **attributes):
    target = card(symmetric("aesSessionkey4SM", size, **attributes))
    mse(target, "81A4", "830103 800154")
    return target, data(target, "00840000", le=le) + ICCSN8


def helper(**attributes):
    target = card(symmetric("aesSessionkey4TC", **attributes), iccsn8=PEER_ICCSN8)
    mse(target, "41A4", "830103 800174")
    mse(target, "81A4", "830103 800174")
    return target


def connected(**attributes):
    """Return a card with a trusted channel, and the card at its other end [15.4.1]."""
    near, (far, token) = helper(**attributes), challenged()
    data(near, AUTHENTICATE, data(far, AUTHENTICATE, data(near, "00880000", token, "00"), "00"))
    return near, far


@pytest.mark.parametrize("size", aes.KEY_SIZES)
def test_mutual_authenticate(size):
    target, token = challenged(size)
    answer = data(target, AUTHENTICATE, sealed(HOST_TOKEN + token + HOST_PART, size), "00")
    card_part = aes.decrypt(b"E" * size, answer[:-8])[48:]
    assert answer == sealed(token + HOST_TOKEN + card_part, size)
    assert key_status(target, session=AesSession.derive(xor(HOST_PART, card_part), size)) == "9000"
    assert key_status(target) == "63CF"


@pytest.mark.parametrize(
    ("message", "le", "options", "expected"),
    [
        (lambda token: flipped(sealed(HOST_TOKEN + token + HOST_PART)), "00", {}, "6300"),
        (lambda token: sealed(HOST_TOKEN + flipped(token, 0) + HOST_PART), "00", {}, "6300"),
        (lambda token: sealed(HOST_TOKEN + flipped(token) + HOST_PART), "00", {}, "6300"),
        (lambda token: sealed(bytes(16) + ICCSN8 + token + HOST_PART), "00", {}, "6300"),
        (lambda token: sealed(HOST_TOKEN + token + HOST_PART[16:]), "00", {}, "6700"),
        (lambda token: sealed(HOST_TOKEN + token + HOST_PART), "10", {}, "6700"),
        (lambda token: sealed(HOST_TOKEN + token + HOST_PART), "", {}, "6A81"),
        (lambda token: sealed(HOST_TOKEN + token + HOST_PART), "00", {"rules": NO_RULES}, "6982"),
        (lambda token: bytes(120), "00", {"le": "08"}, "6985"),
    ],
)
def test_refused_mutual_authenticate(message, le, options, expected):
    target, token = challenged(**options)
    assert status(target, AUTHENTICATE, message(token), le) == expected
    channel = target.state.channels[0]
    assert (channel.grants, channel.session, channel.challenge) == ([], None, None)


def test_the_trusted_channel_s_side_refuses():
    target = helper()
    assert status(target, "00880000", HOST_TOKEN, "00") == "6A80"
    offer = data(target, "00880000", bytes(16) + ICCSN8, "00")
    assert status(target, AUTHENTICATE, offer) == "6300"
    token = data(target, "00840000", le="10") + PEER_ICCSN8
    assert status(target, AUTHENTICATE, sealed(bytes(16) + ICCSN8 + token + HOST_PART)) == "6985"
    assert status(target, COMPUTE, b"\1data", "00") == status(target, VERIFY, b"\x80\x00\x8e\x00") == "6985"


def test_one_card_protects_commands_for_another():
    near, far = connected()
    for _ in range(2):
        objects = tlv.encode(0x87, data(near, ENCIPHER, bytes.fromhex("830103"), "00"))
        mac = data(near, COMPUTE, b"\0" + pad(bytes.fromhex("8C828000"), 16) + objects, "00")
        response = data(far, "8C828000", objects + tlv.encode(0x8E, mac), "00")
        assert response[:4] == bytes.fromhex("99029000")
        data(near, VERIFY, tlv.encode(0x80, response[:4]) + response[4:])
    mac = data(near, COMPUTE, b"\1" + bytes.fromhex("0CA4040C"), "00")
    assert ask(far, "0CA4040C", tlv.encode(0x8E, mac), "00").status == 0x9000


def test_decipher_leaves_the_counter_alone():
    near, _ = connected()
    cryptogram = data(near, ENCIPHER, b"secret", "00")
    assert status(near, DECIPHER, b"\2" + cryptogram[1:], "00") == status(near, COMPUTE, b"\2data", "00") == "6A80"
    assert [data(near, DECIPHER, cryptogram, "00") for _ in range(2)] == [b"secret"] * 2


@pytest.mark.parametrize("fault", [(VERIFY, b"\x80\x01A\x8e\x08" + bytes(8)), (DECIPHER, b"\1" + bytes(15), "00")])
def test_a_wrong_mac_or_cryptogram_destroys_the_keys(fault):
    near, _ = connected()
    assert (key_status(near), status(near, *fault), key_status(near)) == ("9000", "6A80", "63CF")
    assert status(near, COMPUTE, b"\1data", "00") == status(near, ENCIPHER, b"data", "00") == "6A88"


def test_session_keys_have_their_own_rules_and_give_no_secure_messaging():
    near, _ = connected(session_rules=allow(modes.PSO_ENCIPHER, ALWAYS))
    assert status(near, "0CA4040C", b"\x8e\x08" + bytes(8), "00") == "6988"
    assert (status(near, ENCIPHER, b"data", "00"), status(near, COMPUTE, b"\1data", "00")) == ("9000", "6982")
