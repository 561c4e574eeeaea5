"""The search for RSA keys, judged by OpenSSL's own key check, and the pool that lends them."""

import math
from itertools import combinations

import pytest

from cos.crypto.rsa import RsaPrivateKey
from profiles.pki import primes
from profiles.pki.keys import RsaKeys
from profiles.pki.pool import KeyPool
from vcard import Card
from vcard.storage.pki import open_pki

needs_openssl = pytest.mark.skipif(not primes.is_available(), reason="this Python hides its OpenSSL")


def moduli(card):
    keys = (getattr(each, "key", None) for each in card.system.root.walk())
    return {key.public.n for key in keys if isinstance(key, RsaPrivateKey)}


@pytest.mark.parametrize("own_search", [pytest.param(True, marks=needs_openssl), False])
def test_keys_are_sound_and_unrelated(monkeypatch, own_search):
    monkeypatch.setattr(primes, "is_available", lambda: own_search)
    search = RsaKeys(4)
    keys = [search.take() for _ in range(4)]
    for key in keys:
        key.validate()
        assert (key.public.bits, key.e) == (2048, 65537)
    for one, other in combinations([prime for key in keys for prime in (key.p, key.q)], 2):
        assert abs(one - other) > 2**924  # FIPS 186-4, B.3.1
    with pytest.raises(LookupError):
        search.take()


@needs_openssl
@pytest.mark.parametrize(
    ("number", "verdict"),
    [
        (2**521 - 1, True),
        (2**255 - 19, True),
        (2**224 - 2**96 + 1, True),  # 96 squarings
        (2**1024 - 105, True),
        (2**1024 - 103, False),
        (2**1021 - 1, False),  # passes to the base 2, as every composite Mersenne number does
        (math.prod(k * (2**200 + 355274) + 1 for k in (6, 12, 18)), False),  # a Carmichael number
    ],
)
def test_the_primality_test(number, verdict):
    assert primes.is_prime(number) is verdict


def test_pooled_keys_recur_only_after_a_rewind():
    pki = open_pki()
    pki.key_pool = KeyPool()
    first, second = (moduli(Card.new(profile, pki=pki)) for profile in ("egk", "hba"))
    assert len(first | second) == 4 + 3
    pki.key_pool.rewound()
    again = [moduli(Card.new("egk", pki=pki)) for _ in range(2)]
    assert again[0] == first
    assert len(again[0] | again[1]) == 8
    assert not moduli(Card.new("egk")) & (again[0] | again[1])
