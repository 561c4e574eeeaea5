"""Asynchronous administration, symmetric [N085.062] and asymmetric [N085.068]."""

import hashlib
from os import urandom

import pytest

from cos.crypto import aes, elc_cipher
from cos.crypto.curves import BRAINPOOL_P256, BRAINPOOL_P384
from cos.crypto.elc import ElcPrivateKey
from cos.crypto.session import AesSession
from cos.dialects.health.authentication.outcome import grant_of
from cos.engine import StoreError
from cos.model.access.rules import NO_RULES
from tests.support import key_cards
from tests.support.key_cards import PEER, card, dynamic, mse, peer, status, step
from tests.support.keys import flipped

SECRET = urandom(64)
ADMINISTRATOR = ElcPrivateKey.generate(BRAINPOOL_P256, urandom)


class Symmetric:
    selection, first_step, script_size = ("81A4", "830103 800154"), (0x81, b""), 0x4C
    security_status = staticmethod(key_cards.key_status)

    def __init__(self, **attributes):
        self.key = key_cards.symmetric("aesSessionkey4SM", number_scenario=5, **attributes)

    def script(self, precondition, scenario):
        message = precondition.to_bytes(2) + scenario.to_bytes(2) + aes.encrypt(self.key.enc_key, SECRET)
        return message + aes.mac(self.key.mac_key, message)


class Asymmetric:
    selection, first_step, script_size = ("41A4", "840102 8001F4"), (0xC3, PEER), 0xF5
    security_status = staticmethod(key_cards.flag_status)

    def __init__(self, **attributes):
        self.key = key_cards.private("brainpoolP256r1", "elcAsynchronAdmin", number_scenario=5, **attributes)

    def script(self, precondition, scenario, recipient=None, secret=SECRET):
        cryptogram = elc_cipher.encrypt(recipient or self.key.key.public, secret, urandom)
        message = precondition.to_bytes(2) + scenario.to_bytes(2) + cryptogram
        return message + ADMINISTRATOR.sign(hashlib.sha256(message).digest())


def run(method, script, **options):
    """Return the card, and its answer to the second step."""
    target = card(method.key, peer(ADMINISTRATOR), **options)
    mse(target, *method.selection)
    assert step(target, *method.first_step, 0x81) == method.key.number_scenario.to_bytes(2)
    return target, status(target, "00860000", dynamic(0x82, script))


def assert_refused(method, script, expected, **options):
    target, answer = run(method, script, **options)
    channel = target.state.channels[0]
    assert (answer, method.key.number_scenario, channel.grants, channel.session) == (expected, 5, [], None)


@pytest.mark.parametrize("kind", [Symmetric, Asymmetric])
def test_a_script_runs_once(kind):
    method = kind()
    script = method.script(5, 9)
    assert len(script) == method.script_size
    target, answer = run(method, script)
    assert (answer, method.key.number_scenario) == ("9000", 9)
    assert method.security_status(target, session=AesSession.derive(SECRET, 16)) == "9000"
    assert run(method, script)[1] == "6A80"


@pytest.mark.parametrize("kind", [Symmetric, Asymmetric])
def test_refused_scripts_change_nothing(kind):
    def store(system):
        raise StoreError("the disk is full")

    method, closed = kind(), kind(rules=NO_RULES)
    for numbers in ((6, 9), (0, 5), (0, 0x8000)):
        assert_refused(method, method.script(*numbers), "6A80")
    assert_refused(method, flipped(method.script(5, 9), 3), "6300")
    assert_refused(method, method.script(5, 9), "6581", store=store)
    assert_refused(closed, closed.script(5, 9), "6982")


def test_a_signed_script_must_also_be_for_this_key():
    method = Asymmetric()
    assert_refused(method, method.script(5, 9, ElcPrivateKey(BRAINPOOL_P384, 7).public), "6400")
    assert_refused(method, method.script(5, 9, ADMINISTRATOR.public), "6A80")
    assert_refused(method, method.script(5, 9, secret=SECRET[:32]), "6A80")


@pytest.mark.parametrize("kind", [Symmetric, Asymmetric])
def test_a_forged_script_leaves_an_earlier_authentication_alone(kind):
    """N085.062d and N085.068b.3, unlike N084.500, clear no security status."""
    method, administrator = kind(), peer(ADMINISTRATOR)
    target = card(method.key, administrator)
    target.state.channels[0].grant(grant_of(method.key if kind is Symmetric else administrator))
    mse(target, *method.selection)
    step(target, *method.first_step, 0x81)
    assert status(target, "00860000", dynamic(0x82, flipped(method.script(5, 9)))) == "6300"
    assert method.security_status(target) == "9000"
