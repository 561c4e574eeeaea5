"""New RSA keys, judged by OpenSSL's own key check, and the pool that lends them."""

from itertools import combinations

import pytest

from cos.crypto.rsa import RsaPrivateKey
from profiles.pki.keys import RsaKeys
from profiles.pki.pool import KeyPool
from vcard import Card
from vcard.storage.pki import open_pki


def moduli(card):
    keys = (getattr(each, "key", None) for each in card.system.root.walk())
    return {key.public.n for key in keys if isinstance(key, RsaPrivateKey)}


def test_keys_are_sound_and_unrelated():
    search = RsaKeys(4)
    keys = [search.take() for _ in range(4)]
    for key in keys:
        key.validate()
        assert (key.public.bits, key.e) == (2048, 65537)
    for one, other in combinations([prime for key in keys for prime in (key.p, key.q)], 2):
        assert abs(one - other) > 2**924  # FIPS 186-4, B.3.1
    with pytest.raises(LookupError):
        search.take()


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
