"""`keys` and `unused_keys`: what the cards answer, and what they take to make."""

import hashlib
import json
import re

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from cos.crypto.rsa import RsaPrivateKey
from cos.model.files import TransparentFile
from cos.wire import tlv
from profiles.errors import ProfileError
from tests.pkcs11.keys import MESSAGE, public_key, verify
from tests.profiles.key_forms import AUT, CERTIFICATES, OTHER, SUFFIXES, every_form, every_profile, formed, pooled
from tests.support.cards import ok, pin_block, send, stored
from tests.support.command_line import invoke
from tests.support.keys import rsa_key
from tests.support.trust import certificates
from vcard import Card

ESIGN, KT = "00A4040C0AA000000167455349474E", "00A4040C06D27600014400"
# FID and SFI of the AUT certificate, and the reference of its key.
ADDRESSES = {
    "smcb": {"rsa": ("C500", "81", "82"), "ecc": ("C506", "86", "86")},
    "hba": {"rsa": ("C500", "81", "82"), "ecc": ("C506", "86", "86")},
    "egk": {"rsa": ("C500", "81", "82"), "ecc": ("C504", "84", "84")},
    "gsmckt": {"rsa": ("C501", "81", "82"), "ecc": ("C504", "84", "86")},
}
PINS = {"smcb": "01", "hba": "01", "egk": "02"}
# SELECT, READ BINARY, MSE SET and signing
ANSWERS = {
    "empty": ["9000", "6B00", "9000", "6400"],
    "zeros": ["9000", "9000", "9000", "6400"],
    "usable": ["9000", "6B00", "9000", "9000"],
    "deactivated": ["6283", "6982", "9000", "6982"],
    "absent": ["6A82", "6A82", "6A88", "6985"],
}


def use(card, family):
    """Select and read the AUT certificate, then choose its key and sign."""
    card.reset()
    if card.profile in PINS:
        ok(card, "002000", PINS[card.profile], "08", pin_block("123456"))
    ok(card, KT if card.profile == "gsmckt" else ESIGN)
    fid, sfi, key = ADDRESSES[card.profile][family]
    return [
        send(card, "00A4020C02", fid),
        send(card, "00B0", sfi, "00000000"),
        send(card, "002241B6068401", key, "8001", "05" if family == "rsa" else "00"),
        send(card, "002A9E9A20", hashlib.sha256(MESSAGE).digest(), "00"),
    ]


@every_profile
@every_form
def test_one_family_works_and_the_other_answers_as_its_form_says(profile, keys, unused):
    card = formed(profile, keys, unused)
    working, label = use(card, keys), f"{AUT[profile]}.{SUFFIXES[keys]}"
    assert [answer[-4:] for answer in working] == ["9000"] * 4
    verify(card, label, bytes.fromhex(working[3][:-4]), pss=True)
    held = [each.public_key() for each in certificates(card).values()]
    assert public_key(card, label) in held
    assert [isinstance(key, ec.EllipticCurvePublicKey) for key in held] == [keys == "ecc"] * CERTIFICATES[profile]

    left = use(card, OTHER[keys])
    assert [answer[-4:] for answer in left] == ANSWERS[unused]
    assert set(left[1][:-4]) == ({"0"} if unused == "zeros" else set())
    if unused == "usable":
        verify(card, f"{AUT[profile]}.{SUFFIXES[OTHER[keys]]}", bytes.fromhex(left[3][:-4]), pss=True)


@every_profile
@pytest.mark.parametrize(("keys", "unused"), [("ecc", "empty"), ("rsa", "absent")])
def test_the_default_form(profile, keys, unused):
    assert [answer[-4:] for answer in use(pooled(profile, keys=keys), OTHER[keys])] == ANSWERS[unused]


@pytest.mark.parametrize(
    ("card", "count"),
    [
        *((f"{profile}:keys=ecc", 0) for profile in ADDRESSES),
        ("smcb:keys=ecc,unused_keys=zeros", 0),
        ("smcb:keys=ecc,unused_keys=absent", 0),
        ("smcb", 4),
        ("smcb:variant=org", 3),
        ("smcb:spec=5.0.0", 3),
        ("smcb:spec=5.0.0,keys=ecc,unused_keys=usable", 3),
        ("hba:keys=rsa", 3),
        ("egk:keys=ecc,unused_keys=deactivated", 4),
        ("gsmckt", 1),
        ("smca-g1", 3),
        ("smcb-g1", 7),
        ("egk-g1", 5),
        ("egk-g1:qes=complete", 6),
        ("egk-g1:qes=pending", 5),
        ("egk-g1:qes=pending,qes_key=readable", 6),
        ("egk-g1:qes=pending,qes_key=certificate,qes_channels=PrkDF.PukDF", 7),
    ],
)
def test_a_card_makes_just_the_rsa_keys_that_it_holds(monkeypatch, card, count):
    key, made = rsa_key(), []
    pooled(card)  # The authorities exist after this.
    monkeypatch.setattr(RsaPrivateKey, "generate", lambda: made.append(key) or key)
    objects = Card.new(card).system.root.walk()
    assert len(made) == sum(isinstance(getattr(each, "key", None), RsaPrivateKey) for each in objects) == count


@every_profile
def test_absent_leaves_no_object_of_the_family(profile):
    """The ELC CV objects and the eGK's key for the medication have no X.509 certificate, and stay."""

    def names(keys):
        return [each.name for each in formed(profile, keys, "absent").system.root.walk()]

    assert [name for name in names("ecc") if "R2048" in name] == []
    assert all(re.search(r"CVC|\.CS\.|AMTS", name) for name in names("rsa") if ".E256" in name)
    assert any("CVC.E256" in name for name in names("rsa"))


@pytest.mark.parametrize(
    ("unused", "references"), [("absent", [0x86, 0x85, 0x87]), ("empty", [0x82, 0x83, 0x84, 0x86, 0x85, 0x87])]
)
def test_the_hbas_cia_names_the_objects_that_exist(unused, references):
    cia = formed("hba", "ecc", unused).system.root.child("name", "DF.CIA.ESIGN", object)
    for name in ("EF.CD", "EF.PrKD"):
        entries = tlv.parse(cia.child("name", name, TransparentFile).body)
        assert [tlv.parse(tlv.parse(entry)[1][1])[0][1][0] for _, entry in entries] == references


@every_profile
@every_form
def test_a_card_file_keeps_the_form_and_show_reads_it(tmp_path, profile, keys, unused):
    card, path = formed(profile, keys, unused), tmp_path / "card.json"
    card.save(path)
    with Card.open(path) as opened:
        assert stored(opened) == stored(card)
    shown = invoke("show", path, "--json").stdout
    assert json.loads(shown)
    assert shown.count('"X.509 certificate"') == CERTIFICATES[profile]
    assert "undecodable" not in shown
    tree = invoke("show", path).stdout
    assert (f"PrK.{AUT[profile]}.{SUFFIXES[OTHER[keys]]}" in tree) is (unused != "absent")


@pytest.mark.parametrize(
    ("card", "named"),
    [
        ("hba:spec=5.0.0", ["hba", "spec", "5.0.0"]),
        ("egk-g1:spec=5.0.0", ["egk-g1", "spec", "5.0.0"]),
        ("egk-g1:keys=ecc", ["egk-g1", "keys"]),
        ("smcb-g1:version=4.7.0", ["smcb-g1", "version"]),
        ("egk:unused_keys=zeros", ["unused_keys=zeros", "keys=both"]),
        ("gsmckt:keys=both,unused_keys=empty", ["unused_keys=empty", "keys=both"]),
        ("egk:valid_until=+30d,validity=expired", ["valid_until", "validity=expired"]),
        ("egk-g1:valid_until=+30d,validity=future", ["valid_until", "validity=future"]),
        ("smcb:valid_until=2020-01-01,validity=valid", ["valid_until", "validity=valid"]),
        ("smcb:can=123456", ["can", "spec=4.2.0"]),
        ("smcb:spec=4.2.0,dual_interface=yes", ["dual_interface=yes", "spec=4.2.0"]),
        ("smcb:spec=5.0.0,dual_interface=no,can=123456", ["can", "dual_interface=no"]),
    ],
)
def test_a_contradiction_gets_one_line_that_names_both(card, named):
    with pytest.raises(ProfileError) as refusal:
        Card.new(card)
    assert len(str(refusal.value).splitlines()) == 1
    assert [word for word in named if word not in str(refusal.value)] == []
