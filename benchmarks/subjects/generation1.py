"""what two generation 1 cards in this process add to the modular exponentiations of their authentication"""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cryptography.hazmat.primitives.asymmetric import padding, utils

from benchmarks.frame import Figure, medians, ratio
from cos.crypto.rsa import RsaPrivateKey
from cos.model.keys import PrivateKey
from vcard import Card
from vcard.terminal import Connection, generation1

TARGET = 1.3


class BareKey:
    """A key's two operations in Python's integers, with the Chinese remainder theorem."""

    def __init__(self, card: Card, name: str) -> None:
        key = _rsa_key(card, name)
        self._numbers = key.native.private_numbers()
        self._value = int.from_bytes(os.urandom(key.public.size - 1))

    def private(self) -> None:
        pow(self._value, self._numbers.dmp1, self._numbers.p)
        pow(self._value, self._numbers.dmq1, self._numbers.q)

    def public(self) -> None:
        pow(self._value, self._numbers.public_numbers.e, self._numbers.public_numbers.n)


class OpenSslKey:
    """The same two operations as a signature and its recovery, since `cryptography` offers no bare RSA."""

    def __init__(self, card: Card, name: str) -> None:
        self._key = _rsa_key(card, name).native
        self._public = self._key.public_key()
        self._signature = self._key.sign(bytes(32), padding.PKCS1v15(), utils.NoDigestInfo())

    def private(self) -> None:
        self._key.sign(bytes(32), padding.PKCS1v15(), utils.NoDigestInfo())

    def public(self) -> None:
        self._public.recover_data_from_signature(self._signature, padding.PKCS1v15(), None)


def measure() -> Iterator[Figure]:
    """Each procedure is timed whole: reading and importing the four certificates, and the terminal's work too."""
    egk, smca, smcb = (Card.new(profile) for profile in ("egk-g1", "smca-g1", "smcb-g1"))
    Connection(smcb).verify_pin(0x01, "123456")
    unlock = partial(generation1.unlock_egk, Connection(egk), Connection(smcb))
    keys = (egk, "PrK.eGK.AUT_CVC"), (smcb, "PrK.SMC.AUTR_CVC")
    yield from _compare("mutual RSA role authentication", unlock, keys, private=1, public=3)

    negotiate = partial(generation1.open_pin_channel, Connection(smcb), Connection(smca))
    keys = (smca, "PrK.SMC.AUTD_RPS_CVC"), (smcb, "PrK.SMC.AUTD_RPE_CVC")
    yield from _compare("RSA session key negotiation", negotiate, keys, private=2, public=4)


def _compare(
    name: str, procedure: Callable[[], object], keys: Sequence[tuple[Card, str]], **counts: int
) -> Iterator[Figure]:
    baselines = [partial(_exponentiate, [kind(*key) for key in keys], **counts) for kind in (BareKey, OpenSslKey)]
    whole, in_python, in_openssl = medians(procedure, *baselines, batch=2)
    yield ratio(f"{name} / its exponentiations", whole, in_python, at_most=TARGET)
    yield ratio(f"{name} / the same in OpenSSL", whole, in_openssl)


def _rsa_key(card: Card, name: str) -> RsaPrivateKey:
    key = card.system.find(name, PrivateKey).key
    assert isinstance(key, RsaPrivateKey)
    return key


def _exponentiate(keys: Sequence[BareKey | OpenSslKey], *, private: int, public: int) -> None:
    """The counts are for one card. Two of its public operations verify the other's certificates."""
    for key in keys:
        for operation in [key.private] * private + [key.public] * public:
            operation()
