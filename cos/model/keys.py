"""Key objects of the health cards [gemSpec_COS 8.6]."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import lru_cache

from cos.crypto import CryptoError
from cos.crypto.curves import CURVES
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.crypto.rsa_signature import sign_pkcs1
from cos.model.access.conditions import Flags, Role
from cos.model.access.rules import NO_RULES, Rules
from cos.model.objects import Address, CardObject, Identifier

RSA_KEY_TYPES = {"rsa2048": 2048, "rsa3072": 3072}
MAX_SCENARIO = 32767

_PROBE = b"any message"


class Algorithm(StrEnum):
    """The algorithms, by name. The identifiers on the wire would not do, since several share one [16.1]."""

    AES_SESSIONKEY = "aesSessionkey"
    AES_SESSIONKEY_4SM = "aesSessionkey4SM"
    AES_SESSIONKEY_4TC = "aesSessionkey4TC"
    DES_SESSIONKEY = "desSessionkey"
    DES_SESSIONKEY_4SM = "desSessionkey4SM"
    DES_SESSIONKEY_4TC = "desSessionkey4TC"
    ELC_ASYNCHRON_ADMIN = "elcAsynchronAdmin"
    ELC_ROLE_AUTHENTICATION = "elcRoleAuthentication"
    ELC_ROLE_CHECK = "elcRoleCheck"
    ELC_SESSIONKEY_4SM = "elcSessionkey4SM"
    ELC_SESSIONKEY_4TC = "elcSessionkey4TC"
    ELC_SHARED_SECRET_CALCULATION = "elcSharedSecretCalculation"
    PACE_128 = "id-PACE-ECDH-GM-AES-CBC-CMAC-128"
    PACE_192 = "id-PACE-ECDH-GM-AES-CBC-CMAC-192"
    PACE_256 = "id-PACE-ECDH-GM-AES-CBC-CMAC-256"
    PACE_PCD_128 = "id-PACE-PCD-ECDH-GM-AES-CBC-CMAC-128"
    PACE_PCD_192 = "id-PACE-PCD-ECDH-GM-AES-CBC-CMAC-192"
    PACE_PCD_256 = "id-PACE-PCD-ECDH-GM-AES-CBC-CMAC-256"
    RSA_CLIENT_AUTHENTICATION = "rsaClientAuthentication"
    RSA_DECIPHER_OAEP = "rsaDecipherOaep"
    RSA_DECIPHER_PKCS1_V1_5 = "rsaDecipherPKCS1_V1_5"
    RSA_ENCIPHER_OAEP = "rsaEncipherOaep"
    RSA_ENCIPHER_PKCS1_V1_5 = "rsaEncipherPKCS1_V1_5"
    RSA_ROLE_AUTHENTICATION = "rsaRoleAuthentication"
    RSA_ROLE_CHECK = "rsaRoleCheck"
    RSA_SESSIONKEY_4INTRO = "rsaSessionkey4Intro"
    RSA_SESSIONKEY_4SM = "rsaSessionkey4SM"
    RSA_SESSIONKEY_4TC = "rsaSessionkey4TC"
    SIGN_9796_2_DS2 = "sign9796_2_DS2"
    SIGN_ECDSA = "signECDSA"
    SIGN_PKCS1_V1_5 = "signPKCS1_V1_5"
    SIGN_PSS = "signPSS"
    VERIFY_CERTIFICATE = "verifyCertificate"

    @property
    def family(self) -> str:
        """The kind of key that the algorithm needs: aes, des, elc, rsa or can."""
        if self.startswith("sign"):
            return "elc" if self is Algorithm.SIGN_ECDSA else "rsa"
        return "can" if self.startswith("id-PACE") else self[:3]


@dataclass(eq=False, kw_only=True, repr=False)
class SecretKey(CardObject):
    """A private or symmetric key: any key that a one-byte key reference addresses."""

    identifier: Identifier
    session_rules: Rules = NO_RULES  # for trusted-channel keys negotiated with this one
    number_scenario: int = 0

    def validate(self) -> None:
        self.expect(1 <= self.identifier <= 0x7F, "the identifier is from 01 to 7F")
        self.expect(0 <= self.number_scenario <= MAX_SCENARIO, f"number_scenario is from 0 to {MAX_SCENARIO}")

    def addresses(self) -> list[Address]:
        return [("key", self.identifier)]


@dataclass(eq=False, kw_only=True, repr=False)
class SymmetricKey(SecretKey):
    kind = "symmetric key"

    algorithm: Algorithm
    enc_key: bytes
    mac_key: bytes

    def validate(self) -> None:
        super().validate()
        sizes = {"aes": (16, 24, 32), "des": (24,)}.get(self.algorithm.family, ())
        self.expect(len(self.enc_key) == len(self.mac_key) in sizes, f"the keys do not suit {self.algorithm}")


@dataclass(eq=False, kw_only=True, repr=False)
class CanKey(SecretKey):
    """The card access number, as the password of PACE [8.6.2]."""

    kind = "CAN"

    algorithm: Algorithm = Algorithm.PACE_128
    can: str

    def validate(self) -> None:
        super().validate()
        self.expect(self.algorithm.family == "can", f"{self.algorithm} is not PACE")
        self.expect(bool(re.fullmatch("[0-9]{4,12}", self.can)), "a CAN is 4 to 12 digits")

    def secrets(self) -> dict[str, str]:
        return {"CAN": self.can}


@dataclass(eq=False, kw_only=True, repr=False)
class PrivateKey(SecretKey):
    kind = "private key"

    key_type: str  # one of RSA_KEY_TYPES, or the name of a curve
    algorithms: Mapping[int, tuple[Algorithm, ...]]  # by SE
    key: RsaPrivateKey | ElcPrivateKey | None = None  # None until it is generated

    def validate(self) -> None:
        super().validate()
        self.expect(self.key_type in RSA_KEY_TYPES or self.key_type in CURVES, "the key type is unknown")
        family = "elc" if self.key_type in CURVES else "rsa"
        for se, algorithms in self.algorithms.items():
            self.expect(1 <= se <= 4, "an SE is from 1 to 4")
            self.expect(
                all(each.family == family for each in algorithms), f"an algorithm does not suit {self.key_type}"
            )
        if isinstance(self.key, ElcPrivateKey):
            self.expect(self.key.curve.name == self.key_type, f"the key is not of type {self.key_type}")
        elif self.key is not None:
            bits = self.key.public.bits
            self.expect(bits == RSA_KEY_TYPES.get(self.key_type), f"the key is not of type {self.key_type}")


@lru_cache(maxsize=64)  # test suites open the same card again and again
def check_factors(key: RsaPrivateKey) -> None:
    """Raise CryptoError if a factor of the key is damaged. A trial signature is far faster than a primality test."""
    try:
        sound = key.public.raw(sign_pkcs1(key, _PROBE)).endswith(_PROBE)
    except ValueError:
        sound = False
    if not sound:
        raise CryptoError("the factors of the RSA modulus are not both prime")


@dataclass(eq=False, kw_only=True, repr=False)
class PublicKey(CardObject):
    """A public key. `oid` says what it is for.

    A CA's key has a reference of 8 bytes, and verifies certificates. An end entity's has 12, and authenticates or
    enciphers.
    """

    kind = "public key"

    reference: bytes
    oid: bytes
    key: RsaPublicKey | ElcPublicKey
    rights: Flags | Role | None = None
    expires: date | None = None
    cached: bool = False  # imported from a certificate, so it may be evicted [9.3]
    ca_rules: Rules = NO_RULES  # The rules for CA keys that are imported under this key.
    end_entity_rules: Rules = NO_RULES  # The same for end entities' keys.

    def validate(self) -> None:
        self.expect(len(self.reference) in (8, 12), "the reference has 8 or 12 bytes")
        suitable = Flags if isinstance(self.key, ElcPublicKey) else Role
        self.expect(self.rights is None or isinstance(self.rights, suitable), "ELC keys have flags, RSA keys a CHA")

    def addresses(self) -> list[Address]:
        return [("public key", self.reference)]
