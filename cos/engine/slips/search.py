"""Tries mistakes on the recipe of a MAC, until it yields the MAC that was received."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from cryptography.hazmat.primitives.ciphers import algorithms
from cryptography.hazmat.primitives.cmac import CMAC

from cos.crypto import aes
from cos.engine.exchange import SessionKeys

MacFunction = Callable[[bytes, bytes], bytes]


class Slip(NamedTuple):
    """A mistake: one ingredient of the recipe has another value. Its words never hold a key or a counter's value."""

    ingredient: str
    value: object
    words: str
    combines: bool = True  # whether it is also tried together with a second one


class Finding(NamedTuple):
    """What went wrong, as far as that can be told, and what the card expected."""

    keys: SessionKeys
    slips: Sequence[str] = ()
    otherwise: str = ""  # what is left to suspect if no slip fits

    def added_to(self, reason: str) -> str:
        """Return the refusal's reason, followed by the slips."""
        if self.slips:
            return f"{reason}. Likely slip: {'. Also, '.join(self.slips)}"
        return f"{reason}. {self.otherwise}" if self.otherwise else reason


def fitting(compute: Callable[..., bytes], right: Mapping[str, Any], slips: Sequence[Slip], mac: bytes) -> list[str]:
    """Return the words of the one slip, or else of the two, with which `compute(**right)` gives `mac`."""
    if not mac:
        return []
    pairs = combinations([slip for slip in slips if slip.combines], 2)
    for attempt in (*((slip,) for slip in slips), *pairs):
        changes = {slip.ingredient: slip.value for slip in attempt}
        if len(changes) == len(attempt) and compute(**{**right, **changes}) == mac:
            return [slip.words for slip in attempt]
    return []


def _whole_cmac(key: bytes, message: bytes) -> bytes:
    context = CMAC(algorithms.AES(key))
    context.update(message)
    return context.finalize()


def _cmac_tail(key: bytes, message: bytes) -> bytes:
    return _whole_cmac(key, message)[-aes.MAC_SIZE :]


def _cbc_mac(key: bytes, message: bytes) -> bytes:
    return aes.encrypt(key, filled(message, aes.BLOCK_SIZE))[-aes.BLOCK_SIZE :][: aes.MAC_SIZE]


def filled(message: bytes, block_size: int) -> bytes:
    """Fill the last block with zeros, as a CBC-MAC does if it is given no padding."""
    return message + bytes(-len(message) % block_size)


CMAC_SLIPS = (
    Slip("function", _cmac_tail, "the last 8 bytes of the CMAC were sent; send the first 8"),
    Slip("function", _whole_cmac, "all 16 bytes of the CMAC were sent; send the first 8"),
    Slip("function", _cbc_mac, "it is a CBC-MAC; compute a CMAC"),
)
KEYS_SWAPPED = "the keys are swapped: the encryption key has made the MAC"
