"""Key pairs that serve one key agreement within one command."""

from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec

from cos.crypto import Random
from cos.crypto.curves import Curve
from cos.crypto.elc import ElcPrivateKey


@dataclass(frozen=True)
class Unrepeatable:
    """A source that nobody can replay, such as the operating system's. The library's own may stand in for it."""

    draw: Random

    def __call__(self, size: int) -> bytes:
        return self.draw(size)


def one_time_key(curve: Curve, random: Random) -> ec.EllipticCurvePrivateKey:
    """The library makes a key with one multiplication, but needs two to load one that was drawn here."""
    if isinstance(random, Unrepeatable):
        return ec.generate_private_key(curve.native)
    return ElcPrivateKey.generate(curve, random).native
