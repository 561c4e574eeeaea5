"""A CARD as the command line and the steering socket get it."""

import os
from contextlib import suppress

from profiles import catalog
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from vcard import ProfileError, VcardError
from vcard.storage.card_spec import CardSpec


def _card(data):
    with suppress(VcardError, ProfileError):
        spec = CardSpec.parse(os.fsdecode(data))
        require(bool(spec.profile) != bool(spec.path), "the CARD is both a profile and a file, or neither")
        if spec.profile:
            again = CardSpec.parse(spec.absolute())
            same = (again.profile, again.contactless, again.settings.keys())
            require(same == (spec.profile, spec.contactless, spec.settings.keys()), "the CARD changes on its way")
            catalog.find(spec.profile).settings.parse(spec.settings, spec.profile)


def _seeds():
    cards = (
        "SMC-B",
        "egk:last_name=Müller,pin_state=blocked",
        "eGK:contactless=no,disabled_pins=MRPIN.NFD,MRPIN.DPE,pd_xml=pd.xml",
        "smcb:institution=Müller, Meier,ocsp_url=http://localhost:80/,contact",
        "a:b/anna.json:contactless",
    )
    return [card.encode() for card in cards]


TARGETS = {"card-argument": Target(_card, _seeds, 100_000)}
