"""Elliptic curve keys with ECDSA [N003.600, N003.800] and key agreement [N004.490, N004.492]."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from cos.crypto import CryptoError, Random
from cos.crypto.curves import CURVES, Curve, Point

_HASHES = (hashes.SHA256(), hashes.SHA384(), hashes.SHA512())
_PREHASHED = {algorithm.digest_size: utils.Prehashed(algorithm) for algorithm in _HASHES}
_ECDH = ec.ECDH()
_MAX_DRAWS = 200


def digest_for(curve: Curve, message: bytes) -> bytes:
    """Hash with the SHA-2 function that is as wide as the curve."""
    return hashlib.new(f"sha{8 * curve.size}", message).digest()


def _curve_of(key: ec.EllipticCurvePublicKey | ec.EllipticCurvePrivateKey) -> Curve:
    if key.curve.name not in CURVES:
        raise CryptoError(f"the curve {key.curve.name} is not supported")
    return CURVES[key.curve.name]


def _fit(curve: Curve, digest: bytes) -> bytes:
    # ECDSA reads the digest's leading bits as a number; the library insists on the curve's width.
    return digest[: curve.size].rjust(curve.size, b"\0")


@dataclass(frozen=True)
class ElcPublicKey:
    """An uncompressed point that lies on its curve."""

    curve: Curve
    point: bytes

    def __post_init__(self) -> None:
        self.curve.decode(self.point)

    def __reduce__(self) -> tuple[type[Self], tuple[Curve, bytes]]:
        # Copies and pickles leave out the cached library objects, which cannot be pickled.
        return type(self), (self.curve, self.point)

    @classmethod
    def from_native(cls, key: ec.EllipticCurvePublicKey) -> Self:
        curve = _curve_of(key)
        numbers = key.public_numbers()
        return cls(curve, curve.encode((numbers.x, numbers.y)))

    @cached_property
    def native(self) -> ec.EllipticCurvePublicKey:
        """The same key for the `cryptography` library."""
        return ec.EllipticCurvePublicKey.from_encoded_point(self.curve.native, self.point)

    @property
    def coordinates(self) -> Point:
        return self.curve.decode(self.point)

    def verify(self, digest: bytes, signature: bytes) -> None:
        """Raise CryptoError unless `signature`, R‖S, is this key's over `digest`."""
        size = self.curve.size
        if len(signature) != 2 * size:
            raise CryptoError(f"a signature on {self.curve.name} has {2 * size} bytes, not {len(signature)}")
        encoded = utils.encode_dss_signature(int.from_bytes(signature[:size]), int.from_bytes(signature[size:]))
        try:
            self.native.verify(encoded, _fit(self.curve, digest), ec.ECDSA(_PREHASHED[size]))
        except InvalidSignature:
            raise CryptoError("the signature is wrong") from None


@dataclass(frozen=True)
class ElcPrivateKey:
    """A scalar between 1 and the curve's order."""

    curve: Curve
    d: int = field(repr=False)

    def __post_init__(self) -> None:
        if not 0 < self.d < self.curve.n:
            raise CryptoError(f"the private key is out of range for {self.curve.name}")

    def __reduce__(self) -> tuple[type[Self], tuple[Curve, int]]:
        return type(self), (self.curve, self.d)

    @classmethod
    def generate(cls, curve: Curve, random: Random) -> Self:
        """Take the first draw of `curve.size` bytes that is in range, so that published vectors replay."""
        for _ in range(_MAX_DRAWS):
            d = int.from_bytes(random(curve.size))
            if 0 < d < curve.n:
                return cls(curve, d)
        raise CryptoError("the random source yields no usable private key")

    @classmethod
    def from_native(cls, key: ec.EllipticCurvePrivateKey) -> Self:
        """Wrap a key of the `cryptography` library. Its object is kept, since loading it again is slow."""
        own = cls(_curve_of(key), key.private_numbers().private_value)
        vars(own)["native"] = key
        return own

    @cached_property
    def native(self) -> ec.EllipticCurvePrivateKey:
        """The same key for the `cryptography` library."""
        return ec.derive_private_key(self.d, self.curve.native)

    @cached_property
    def public(self) -> ElcPublicKey:
        return ElcPublicKey.from_native(self.native.public_key())

    def sign(self, digest: bytes) -> bytes:
        """Return R‖S. The library draws the nonce."""
        size = self.curve.size
        r, s = utils.decode_dss_signature(self.native.sign(_fit(self.curve, digest), ec.ECDSA(_PREHASHED[size])))
        return r.to_bytes(size) + s.to_bytes(size)

    def agree(self, peer: ElcPublicKey) -> bytes:
        """ECKAvalue: the x coordinate of d·P, at full width."""
        if peer.curve is not self.curve:
            raise CryptoError(f"the keys lie on different curves, {self.curve.name} and {peer.curve.name}")
        return self.native.exchange(_ECDH, peer.native)

    def multiply(self, peer: ElcPublicKey) -> ElcPublicKey:
        """ECKApoint: d·P.

        The library gives only x coordinates, so y is computed from those of d·P and of d·(P + G) = d·P + d·G.
        """
        curve = self.curve
        x = int.from_bytes(self.agree(peer))
        own_x, own_y = self.public.coordinates
        base = peer.coordinates
        if base[0] == curve.generator[0]:
            y = own_y if base == curve.generator else curve.p - own_y
        else:
            shifted = ElcPublicKey(curve, curve.encode(curve.add(base, curve.generator)))
            shifted_x = int.from_bytes(self.agree(shifted))
            numerator = (curve.a + own_x * x) * (own_x + x) + 2 * curve.b - shifted_x * (own_x - x) ** 2
            y = numerator * pow(2 * own_y, -1, curve.p) % curve.p
        return ElcPublicKey(curve, curve.encode((x, y)))
