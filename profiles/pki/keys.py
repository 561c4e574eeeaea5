"""Key pairs for cards and authorities, and their PEM form."""

import hmac
import threading
from functools import lru_cache
from queue import SimpleQueue
from typing import TypeVar

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from cos.crypto.curves import BRAINPOOL_P256, Curve
from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from profiles.pki import Pki

KeyPair = RsaPrivateKey | ElcPrivateKey
K = TypeVar("K", bound=KeyPair)


class RsaKeys:
    """Generates `count` RSA-2048 keys, each on its own thread, since they are most of the cost of a new card."""

    def __init__(self, count: int) -> None:
        self._left = count
        self._found: SimpleQueue[RsaPrivateKey | Exception] = SimpleQueue()
        for _ in range(count):
            try:
                threading.Thread(target=self._generate, name="RSA key").start()
            except RuntimeError:  # A cap on memory or processes leaves no room for a thread.
                self._generate()

    def take(self) -> RsaPrivateKey:
        """Return the next key, waiting for it if need be."""
        if not self._left:
            raise LookupError("more RSA keys were taken than were ordered")
        self._left -= 1
        result = self._found.get()
        if isinstance(result, Exception):
            raise result
        return result

    def _generate(self) -> None:
        try:
            self._found.put(RsaPrivateKey.generate())
        except Exception as error:
            self._found.put(error)


def new_elc_key(curve: Curve = BRAINPOOL_P256) -> ElcPrivateKey:
    return ElcPrivateKey.from_native(ec.generate_private_key(curve.native))


def derived_key(parent: KeyPair, label: str, curve: Curve = BRAINPOOL_P256) -> ElcPrivateKey:
    """Derive a key from `parent` and `label`, always the same one. It reveals neither the parent nor other keys."""
    secret = parent.d if isinstance(parent, ElcPrivateKey) else parent.p
    drawn = b"".join(hmac.digest(b"%x" % secret, f"{half} {label}".encode(), "sha512") for half in (1, 2))
    return ElcPrivateKey(curve, 1 + int.from_bytes(drawn) % (curve.n - 1))


def to_pem(key: KeyPair) -> bytes:
    return key.native.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def read_key(pki: Pki, authority: str, name: str, kind: type[K]) -> K:
    """Return a private key of the PKI."""
    key = pki.read(authority, name, _from_pem)
    if not isinstance(key, kind):
        raise pki.damaged(authority, name)
    return key


@lru_cache(maxsize=128)  # A key that has signed once signs faster, and loading one costs as much as signing.
def _from_pem(pem: bytes) -> KeyPair | None:
    # Validating an RSA key would take as long as making one. The callers compare it with its certificate instead.
    key = serialization.load_pem_private_key(pem, None, unsafe_skip_rsa_key_validation=True)
    if isinstance(key, rsa.RSAPrivateKey):
        numbers = key.private_numbers()
        return RsaPrivateKey(numbers.p, numbers.q, numbers.public_numbers.e)
    if isinstance(key, ec.EllipticCurvePrivateKey):
        return ElcPrivateKey.from_native(key)
    return None
