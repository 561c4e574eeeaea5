"""Key and PIN objects [3.2.4.2, 3.2.7.2]."""

import re
from dataclasses import dataclass

from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.dialects.gateway.coding import OPERATION, PRE_PERSONALISATION, CryptoAlg, Usage
from cos.model.life_cycle import LifeCycle
from cos.model.objects import OBJECT_OVERHEAD, Address, CardObject, Identifier

KEY_NAME_SIZES = range(4, 9)
MAX_USES = 0xFFFFFFFF
MIN_PIN_LENGTH = 10
MAX_PIN_LENGTH = 32
QUICK_GUESSES = 10

_KEY_ROOM = 224  # CREATE KEY sets room aside before the curve is known [3.4.5.1]


@dataclass(eq=False, kw_only=True, repr=False)
class Key(CardObject):
    usage: Usage
    algorithms: tuple[CryptoAlg, ...]
    environments: tuple[int, ...] = (OPERATION,)  # Key-SEID
    usage_limit: int | None = None  # Key-UsageCounterInit
    uses: int = 0  # since the object was last filled; counted only under a limit

    def validate(self) -> None:
        self.expect(self.life_cycle is not LifeCycle.TERMINATED, "a key cannot be terminated")
        self.expect(bool(self.algorithms), "a key needs an algorithm")
        self.expect({*self.environments} <= {OPERATION, PRE_PERSONALISATION}, "an SE is 1 or 2")
        self.expect(self.usage_limit is None or 1 <= self.usage_limit <= MAX_USES, f"the limit is 1 to {MAX_USES} uses")
        self.expect(0 <= self.uses <= (self.usage_limit or 0), "the uses exceed the limit")

    def expect_filled(self, filled: bool) -> None:
        self.expect(filled != (self.life_cycle is LifeCycle.INITIALISATION), "only in initialisation is a key empty")

    @property
    def footprint(self) -> int:
        return OBJECT_OVERHEAD + _KEY_ROOM


@dataclass(eq=False, kw_only=True, repr=False)
class KeyPair(Key):
    kind = "ECC key pair"

    identifier: Identifier
    temporary: bool = False  # then the key is part of the volatile state
    key: ElcPrivateKey | None = None

    def validate(self) -> None:
        super().validate()
        self.expect(1 <= self.identifier <= 0x7F, "the Key-ID is from 01 to 7F")
        if self.temporary:
            fixed = (self.key, self.life_cycle, self.usage_limit) == (None, LifeCycle.ACTIVE, 1)
            self.expect(fixed, "a temporary key pair is active, serves once and stores no key")
        else:
            self.expect_filled(self.key is not None)

    def addresses(self) -> list[Address]:
        return [("key", self.identifier)]


@dataclass(eq=False, kw_only=True, repr=False)
class PublicKeyObject(Key):
    kind = "ECC public key"

    reference: bytes  # Key-Name
    key: ElcPublicKey | None = None

    def validate(self) -> None:
        super().validate()
        self.expect(len(self.reference) in KEY_NAME_SIZES, "the Key-Name has 4 to 8 bytes")
        self.expect_filled(self.key is not None)

    def addresses(self) -> list[Address]:
        return [("public key", self.reference)]


@dataclass(eq=False, kw_only=True, repr=False)
class SystemPin(CardObject):
    """The password of PACE. It is long enough to need no retry counter."""

    kind = "PIN"

    identifier: Identifier
    secret: str = ""
    wrong_guesses: int = 0  # in a row, counted up to QUICK_GUESSES

    def validate(self) -> None:
        self.expect(0 <= self.identifier <= 31, "the PIN-ID is from 0 to 31")
        self.expect(0 <= self.wrong_guesses <= QUICK_GUESSES, f"wrong_guesses is from 0 to {QUICK_GUESSES}")
        if self.life_cycle is LifeCycle.INITIALISATION:
            self.expect(not self.secret, "in initialisation a PIN is empty")
            return
        self.expect(self.life_cycle is LifeCycle.ACTIVE, "a PIN is in initialisation or active")
        digits = re.fullmatch(f"[0-9]{{{MIN_PIN_LENGTH},{MAX_PIN_LENGTH}}}", self.secret)
        self.expect(bool(digits), f"a PIN is {MIN_PIN_LENGTH} to {MAX_PIN_LENGTH} digits")

    def addresses(self) -> list[Address]:
        return [("password", self.identifier)]

    def secrets(self) -> dict[str, str]:
        return {self.name: self.secret}
