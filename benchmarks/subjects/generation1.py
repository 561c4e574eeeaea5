"""what two generation 1 cards in this process add to the modular exponentiations of their authentication"""

import os
from collections.abc import Iterator
from functools import partial

from benchmarks.frame import Figure, medians, ratio
from cos.crypto.rsa import RsaPrivateKey
from cos.model.keys import PrivateKey
from vcard import Card
from vcard.terminal import Connection, generation1

TARGET = 1.3


class BareKey:
    """A key's two operations in Python's integers, with the Chinese remainder theorem."""

    def __init__(self, card: Card, name: str) -> None:
        key = card.system.find(name, PrivateKey).key
        assert isinstance(key, RsaPrivateKey)
        self._numbers = key.native.private_numbers()
        self._value = int.from_bytes(os.urandom(key.public.size - 1))

    def private(self) -> None:
        pow(self._value, self._numbers.dmp1, self._numbers.p)
        pow(self._value, self._numbers.dmq1, self._numbers.q)

    def public(self) -> None:
        pow(self._value, self._numbers.public_numbers.e, self._numbers.public_numbers.n)


def measure() -> Iterator[Figure]:
    """Each procedure is timed whole: reading and importing the four certificates, and the terminal's work too."""
    egk, smca, smcb = (Card.new(profile) for profile in ("egk-g1", "smca-g1", "smcb-g1"))
    Connection(smcb).verify_pin(0x01, "123456")
    unlock = partial(generation1.unlock_egk, Connection(egk), Connection(smcb))
    keys = BareKey(egk, "PrK.eGK.AUT_CVC"), BareKey(smcb, "PrK.SMC.AUTR_CVC")
    timings = medians(unlock, partial(_exponentiate, keys, private=1, public=3), batch=2)
    yield ratio("mutual RSA role authentication / its exponentiations", *timings, at_most=TARGET)

    negotiate = partial(generation1.open_pin_channel, Connection(smcb), Connection(smca))
    keys = BareKey(smca, "PrK.SMC.AUTD_RPS_CVC"), BareKey(smcb, "PrK.SMC.AUTD_RPE_CVC")
    timings = medians(negotiate, partial(_exponentiate, keys, private=2, public=4), batch=2)
    yield ratio("RSA session key negotiation / its exponentiations", *timings, at_most=TARGET)


def _exponentiate(keys: tuple[BareKey, BareKey], *, private: int, public: int) -> None:
    """The counts are for one card. Two of its public operations verify the other's certificates."""
    for key in keys:
        for operation in [key.private] * private + [key.public] * public:
            operation()
