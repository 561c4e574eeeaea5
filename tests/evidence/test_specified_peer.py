"""Each way to AES session keys but PACE, in each key size, against a peer that shares no code with the card."""

from os import urandom

import pytest

from cos.crypto.curves import BRAINPOOL
from cos.crypto.elc import ElcPrivateKey
from cos.model.access.conditions import SM_CMD_ENC, SM_RSP_ENC, Aut, FlagList, Flags, SmMac
from cos.model.access.modes import READ_BINARY, UPDATE_BINARY
from cos.model.access.rules import Rules, Scope
from tests.support import specified_peer
from tests.support.bare_card import transparent
from tests.support.key_cards import ICCSN8, PEER, card, mse, peer, private, symmetric
from tests.support.specified_peer import do, send

each_key_size = pytest.mark.parametrize("size", [16, 24, 32])
each_curve = pytest.mark.parametrize("curve", BRAINPOOL, ids=repr)


def file_for(holder):
    channel = SmMac(holder)
    return transparent(rules=Rules({Scope(): {READ_BINARY: channel & SM_RSP_ENC, UPDATE_BINARY: channel & SM_CMD_ENC}}))


def symmetric_card(algorithm, size):
    key = symmetric(algorithm, size)
    return card(key, file_for(Aut("SK"))), (key.enc_key, key.mac_key)


def elc_card(curve, algorithm, identifier):
    """Return the card, and what its peer knows: its own name and key, and the card's public key."""
    own, other = private(curve.name, algorithm), ElcPrivateKey.generate(curve, urandom)
    target = card(own, peer(other), file_for(Flags.of(FlagList.TI, 30)))
    mse(target, "41A4", f"840102 8001{identifier}")
    return target, PEER, other.native, own.key.public.native


def assert_secure_messaging(channel):
    content = urandom(8)
    channel.check("D68100", content)
    channel.check("B08100", answer=content)


def assert_trusted_channel(keys):
    """One command and its response [N091.650c, N087.248, N096.368, N090.302]."""
    keys.ssc = 1
    assert send(keys.card, "002A8680", b"command", "00") == keys.cryptogram(b"command")
    assert send(keys.card, "002A8E80", b"\0objects", "00") == keys.mac(b"objects")
    keys.ssc = 2
    send(keys.card, "002A00A2", do("80", b"objects") + do("8E", keys.mac(b"objects")))
    assert send(keys.card, "002A8086", keys.cryptogram(b"response"), "00") == b"response"


@each_key_size
def test_aes_session_keys_for_secure_messaging(size):
    target, keys = symmetric_card("aesSessionkey4SM", size)
    mse(target, "81A4", "830103 800154")
    assert_secure_messaging(specified_peer.aes_sessionkey_4sm(target, ICCSN8, *keys))


@each_key_size
def test_aes_session_keys_for_a_trusted_channel(size):
    target, keys = symmetric_card("aesSessionkey4TC", size)
    for parameters in ("41A4", "81A4"):
        mse(target, parameters, "830103 800174")
    assert_trusted_channel(specified_peer.aes_sessionkey_4tc(target, ICCSN8, *keys))


@each_key_size
def test_symmetric_administration(size):
    target, keys = symmetric_card("aesSessionkey4SM", size)
    mse(target, "81A4", "830103 800154")
    assert_secure_messaging(specified_peer.symmetric_administration(target, *keys))


@each_curve
def test_elc_session_keys_for_secure_messaging(curve):
    assert_secure_messaging(specified_peer.elc_sessionkey(*elc_card(curve, "elcSessionkey4SM", "54")))


@each_curve
def test_elc_session_keys_for_a_trusted_channel(curve):
    parties = elc_card(curve, "elcSessionkey4TC", "D4")
    assert_trusted_channel(specified_peer.elc_sessionkey(*parties, for_trusted_channel=True))


@each_curve
def test_asymmetric_administration(curve):
    assert_secure_messaging(specified_peer.asymmetric_administration(*elc_card(curve, "elcAsynchronAdmin", "F4")))
