"""The one pool of RSA keys that all fixtures in a process draw on."""

from profiles.pki.pool import KeyPool
from vcard.slots.rig import Rig

_pool = KeyPool()
_borrowers: set[Rig] = set()


def lend_to(rig: Rig) -> None:
    """Keys recur only once no rig has the pool, so never within a test that uses several."""
    rig.key_pool = _pool if _borrowers else _pool.rewound()
    _borrowers.add(rig)


def take_back(rig: Rig) -> None:
    """The rig's cards get new keys again."""
    rig.key_pool = None
    _borrowers.discard(rig)
