"""RSA keys and their bare operations [gemSpec_COS 6.4]. The schemes are in rsa_signature and rsa_cipher."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from cryptography.hazmat.primitives.asymmetric import padding, rsa, utils

from cos.crypto import CryptoError

_MODULUS_BITS = range(1024, 4096 + 1)
_MAX_EXPONENT = 0xFFFF_FFFF
_USUAL_EXPONENT = 65537
_SHORTEST_PADDING = bytes.fromhex("0001 FFFFFFFFFFFFFFFF 00")


@dataclass(frozen=True, repr=False)
class RsaPublicKey:
    n: int
    e: int

    def __post_init__(self) -> None:
        if self.n < 0 or self.bits not in _MODULUS_BITS or self.n % 2 == 0:
            raise CryptoError(f"an RSA modulus is odd and has {_MODULUS_BITS[0]} to {_MODULUS_BITS[-1]} bits")
        if not 1 < self.e <= _MAX_EXPONENT or self.e % 2 == 0:
            raise CryptoError("a public RSA exponent is odd, above 1 and at most four bytes long")

    def __repr__(self) -> str:
        return f"RsaPublicKey({self.bits} bits, e={self.e})"

    def __reduce__(self) -> tuple[type[Self], tuple[int, int]]:
        # Copies and pickles leave out the cached library objects, which allow neither.
        return type(self), (self.n, self.e)

    @property
    def bits(self) -> int:
        return self.n.bit_length()

    @property
    def size(self) -> int:
        """The length of the modulus in bytes."""
        return (self.bits + 7) // 8

    @cached_property
    def native(self) -> rsa.RSAPublicKey:
        """The same key for the `cryptography` library."""
        return rsa.RSAPublicNumbers(self.e, self.n).public_key()

    def number(self, block: bytes) -> int:
        """Read a block of the modulus' length as a number below the modulus."""
        if len(block) != self.size:
            raise CryptoError(f"the key takes blocks of {self.size} bytes, not {len(block)}")
        value = int.from_bytes(block)
        if value >= self.n:
            raise CryptoError("the block is not below the modulus")
        return value

    def raw(self, block: bytes) -> bytes:
        """Return block^e mod n."""
        return pow(self.number(block), self.e, self.n).to_bytes(self.size)


@dataclass(frozen=True, repr=False)
class RsaPrivateKey:
    """An RSA private key. Construction checks all but the primality of p and q, which is slow: see `validate`."""

    p: int
    q: int
    e: int

    def __post_init__(self) -> None:
        self.public  # noqa: B018 - building the public key checks modulus and exponent
        if min(self.p, self.q) <= 1 or math.gcd(self.p, self.q) != 1:
            raise CryptoError("the factors of an RSA modulus are two different primes")
        if math.gcd(self.e, (self.p - 1) * (self.q - 1)) != 1:
            raise CryptoError("the public RSA exponent does not fit the primes")

    def __repr__(self) -> str:
        return f"RsaPrivateKey({self.public.bits} bits, e={self.e})"

    def __reduce__(self) -> tuple[type[Self], tuple[int, int, int]]:
        return type(self), (self.p, self.q, self.e)

    @classmethod
    def generate(cls, bits: int = 2048) -> Self:
        """Generate a key. It cannot be replayed, since the library takes no random source."""
        numbers = rsa.generate_private_key(_USUAL_EXPONENT, bits).private_numbers()
        return cls(numbers.p, numbers.q, _USUAL_EXPONENT)

    @cached_property
    def public(self) -> RsaPublicKey:
        return RsaPublicKey(self.p * self.q, self.e)

    @cached_property
    def native(self) -> rsa.RSAPrivateKey:
        """The same key for the `cryptography` library."""
        return self._numbers.private_key(unsafe_skip_rsa_key_validation=True)

    @cached_property
    def _numbers(self) -> rsa.RSAPrivateNumbers:
        p, q = self.p, self.q
        d = pow(self.e, -1, math.lcm(p - 1, q - 1))
        public = rsa.RSAPublicNumbers(self.e, self.public.n)
        return rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), public)

    def validate(self) -> None:
        """Check a key from outside in full, which takes about as long as generating one."""
        try:
            self._numbers.private_key()
        except ValueError:
            raise CryptoError("the factors of the RSA modulus are not both prime") from None

    def raw(self, block: bytes) -> bytes:
        """Return block^d mod n.

        The library has no raw RSA, and Python's `pow` is slow. But the library signs any number that begins with
        PKCS#1's padding, and nearly every block is a quotient of two such numbers modulo n. The quotient of their two
        signatures is then the result. For the remaining blocks, `pow` is used.
        """
        value, n, size = self.public.number(block), self.public.n, self.public.size
        free = size - len(_SHORTEST_PADDING)
        padded, room = int.from_bytes(_SHORTEST_PADDING) << 8 * free, 1 << 8 * free
        low = (padded - value * padded) % n
        below = 0 if low + room > n else _first_multiple(value, n, low, low + room - 1)
        if below is None or below >= room or math.gcd(padded + below, n) != 1:
            return pow(value, self._numbers.d, n).to_bytes(size)
        above = (value * (padded + below) - padded) % n
        dividend, divisor = (
            int.from_bytes(self.native.sign(each.to_bytes(free), padding.PKCS1v15(), utils.NoDigestInfo()))
            for each in (above, below)
        )
        return (dividend * pow(divisor, -1, n) % n).to_bytes(size)


def _first_multiple(factor: int, modulus: int, low: int, high: int) -> int | None:
    """Return the least x with low <= factor * x mod modulus <= high, by Euclid's algorithm."""
    if not factor:
        return None if low else 0
    if -low % factor <= high - low:
        return -(-low // factor)
    laps = _first_multiple(modulus % factor, factor, -high % factor, -low % factor)
    return None if laps is None else -(-(low + laps * modulus) // factor)
