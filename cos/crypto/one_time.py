"""Key pairs that serve one key agreement within one command."""

from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec

from cos.crypto import Random
from cos.crypto.curves import Curve
from cos.crypto.elc import ElcPrivateKey


@dataclass(frozen=True)
class Unrepeatable:
    """Marks a random source that is never replayed, such as the operating system's.

    The `cryptography` library may then generate keys from its own source instead.
    """

    draw: Random

    def __call__(self, size: int) -> bytes:
        return self.draw(size)


def one_time_key(curve: Curve, random: Random) -> ec.EllipticCurvePrivateKey:
    """Return a new key. If the source allows, the library generates it: one multiplication, where loading takes two."""
    if isinstance(random, Unrepeatable):
        return ec.generate_private_key(curve.native)
    return ElcPrivateKey.generate(curve, random).native
