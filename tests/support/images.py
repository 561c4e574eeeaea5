"""gematik's card images, imported once a run."""

from functools import cache

from tests.support.shared import shared
from vcard import Card
from vcard.storage.cardfile import dumps, loads
from vcard.storage.image import read_image

NAMES = {
    "egk": "EGK_80276883110000168584_gema5.xml",
    "hba": "HBA_80276883110000220885_gema5.xml",
    "smcb": "SMC_B_80276883110000168650_gema5.xml",
}


def image_path(profile):
    return shared(f"images/{NAMES[profile]}")


@cache
def _stored(profile):
    imported = read_image(image_path(profile))
    assert imported.omissions == ()
    return dumps(imported.system)


def imported(profile, **options):
    """Return the image's card in its first state."""
    return Card(loads(_stored(profile), profile), **options)
