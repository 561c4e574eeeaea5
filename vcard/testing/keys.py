"""The one pool of RSA keys that all fixtures in a process draw on."""

from profiles.pki.pool import KeyPool
from vcard.slots.rig import Rig

_pool = KeyPool()
_borrowers: set[Rig] = set()


def lend_to(rig: Rig) -> None:
    """Have the rig's new cards take their RSA keys from the pool.

    The pool starts over only if no other rig is using it, so cards in a test with several rigs never share a key.
    """
    rig.key_pool = _pool if _borrowers else _pool.rewound()
    _borrowers.add(rig)


def take_back(rig: Rig) -> None:
    """Stop the rig from using the pool. Its new cards get freshly generated keys again."""
    rig.key_pool = None
    _borrowers.discard(rig)
