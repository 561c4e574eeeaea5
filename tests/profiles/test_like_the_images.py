"""What names the card, and so differs from gematik's images, field by field beside them."""

from dataclasses import replace

import pytest

from cos.certificates.elc import ElcCertificate
from cos.model.files import TransparentFile
from cos.wire import tlv
from tests.support.cards import fresh
from tests.support.images import imported

PROFILES = ["smcb", "egk", "hba"]


def both(profile, name, **settings):
    return [card.system.find(name, TransparentFile).body for card in (fresh(profile, **settings), imported(profile))]


def layout(objects):
    return [(tag, len(value)) for tag, value in objects]


@pytest.mark.parametrize("profile", PROFILES)
def test_ef_atr(profile):
    ours, theirs = map(tlv.parse, both(profile, "EF.ATR"))
    assert layout(ours) == layout(theirs)
    ours, theirs = dict(ours), dict(theirs)
    assert ours[0x5F52][-4:] == theirs[0x5F52][-4:]  # the card's capabilities, with its logical channels
    assert (ours[0xD0], ours[0xCF]) == (theirs[0xD0], theirs[0xCF])


@pytest.mark.parametrize(("profile", "own"), [("smcb", {0xC1, 0xC2}), ("egk", {0xC2}), ("hba", {0xC2})])
def test_ef_version2(profile, own):
    """C2 is the product's name, C1 the object system's version."""
    ours, theirs = (tlv.parse(tlv.unwrap(body, 0xEF)) for body in both(profile, "EF.Version2"))
    assert layout(ours) == layout(theirs)
    assert {tag for tag, _ in set(ours) - set(theirs)} == own


def test_an_smcb_of_5_0_0_announces_the_images_version_and_buffers():
    ours, theirs = (dict(tlv.parse(tlv.unwrap(body, 0xEF))) for body in both("smcb", "EF.Version2", spec="5.0.0"))
    assert ours[0xC1] == theirs[0xC1]
    ours, theirs = (dict(tlv.parse(body)) for body in both("smcb", "EF.ATR", spec="5.0.0"))
    assert ours[0xE0] == theirs[0xE0]


@pytest.mark.parametrize(
    ("profile", "name", "settings"),
    [
        ("smcb", "EF.C.SMC.AUTR_CVC.E256", {}),
        ("smcb", "EF.C.SMC.AUTD_RPE_CVC.E256", {}),
        ("egk", "EF.C.eGK.AUT_CVC.E256", {}),
        ("hba", "EF.C.HPC.AUTR_CVC.E256", {"role": "dentist"}),
        ("hba", "EF.C.HPC.AUTD_SUK_CVC.E256", {"role": "dentist"}),
    ],
)
def test_cv_certificates(profile, name, settings):
    bodies = both(profile, name, **settings)
    assert len(bodies[0]) == len(bodies[1])
    ours, theirs = (ElcCertificate.parse(body).content for body in bodies)
    assert ours.key.curve == theirs.key.curve
    assert ours.chr[:2] == theirs.chr[:2]  # the key's identifier
    assert ours.car[5:7] == theirs.car[5:7]  # the CA's rank, generation and algorithm
    personal = {field: getattr(theirs, field) for field in ("car", "chr", "key", "valid_from", "valid_until")}
    assert replace(ours, **personal) == theirs
