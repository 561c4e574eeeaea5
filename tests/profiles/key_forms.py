"""Cards with one family of X.509 keys, in each form of the other."""

import pytest

from profiles.pki.pool import KeyPool
from vcard import Card
from vcard.storage.pki import open_pki

PROFILES = ["smcb", "hba", "egk", "gsmckt"]
UNUSED = ["empty", "zeros", "usable", "deactivated", "absent"]
SUFFIXES = {"ecc": "E256", "rsa": "R2048"}
OTHER = {"ecc": "rsa", "rsa": "ecc"}
AUT = {"smcb": "HCI.AUT", "hba": "HP.AUT", "egk": "CH.AUT", "gsmckt": "SMKT.AUT"}
# How many X.509 certificates a card has of one family.
CERTIFICATES = {"smcb": 3, "hba": 3, "egk": 4, "gsmckt": 1}

every_profile = pytest.mark.parametrize("profile", PROFILES)
every_form = pytest.mark.parametrize(("keys", "unused"), [(keys, unused) for keys in SUFFIXES for unused in UNUSED])

_pool = KeyPool()


def pooled(card, **settings):
    """Return a new card. All share their RSA keys, since a search for each of the many forms would take long."""
    return Card.new(card, pki=open_pki().with_keys_from(_pool.rewound()), **settings)


def formed(profile, keys, unused, **settings):
    return pooled(profile, keys=keys, unused_keys=unused, **settings)
