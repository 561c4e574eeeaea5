"""The CV certificates of cards and services, judged by the cards that import them."""

import hashlib

import pytest

from cos.certificates.elc import ElcCertificate
from cos.certificates.rsa import RsaCertificate
from cos.model.keys import PrivateKey, PublicKey, SymmetricKey
from profiles.pki.authorities import administration, ti_cv
from profiles.pki.authorities.administration import Service
from tests.support.cards import fresh, ok, send
from vcard.storage.pki import open_pki


def chain_of(card):
    return [ElcCertificate.parse(ok(card, "00B0", sfi, "0000")) for sfi in ("87", "86")]


def first_refusal(card, chain):
    for certificate in chain:
        for command in (("002281B60A8308", certificate.content.car), ("002A00BE", *with_length(certificate.value))):
            if (status := send(card, *command)) != "9000":
                return status
    return None


def with_length(data):
    return bytes([len(data)]), data


@pytest.mark.parametrize("verifier", ["smcb", "egk", "hba"])
@pytest.mark.parametrize("prover", ["smcb", "egk", "hba"])
def test_default_cards_trust_each_other(verifier, prover):
    assert first_refusal(fresh(verifier), chain_of(fresh(prover))) is None


@pytest.mark.parametrize(
    ("settings", "status"),
    [({"validity": "expired"}, "6983"), ({"issuer": "untrusted"}, "6A80"), ({"cv_root": 2}, "6A88")],
)
def test_chains_that_an_egk_refuses(settings, status):
    assert first_refusal(fresh("egk"), chain_of(fresh("smcb", **settings))) == status


def test_an_untrusted_card_still_trusts_the_users_pki():
    assert first_refusal(fresh("smcb", issuer="untrusted"), chain_of(fresh("egk"))) is None


def test_link_certificates_join_the_two_roots():
    forward, backward = ti_cv.links(open_pki())
    old, new = fresh("egk"), fresh("smcb", cv_root=2)
    assert first_refusal(old, [forward, *chain_of(new)]) is None
    assert first_refusal(new, [backward, *chain_of(old)]) is None


@pytest.mark.parametrize(
    ("profile", "settings", "flags"),
    [
        ("smcb", {}, "005D29DAA0BB00"),
        ("smcb", {"role": "insurer"}, "00400002A00000"),
        ("smcb", {"flags": "30, 32"}, "00000002800000"),
        ("hba", {"role": "dentist"}, "005D20DAA08300"),
        ("hba", {"flags": "none"}, "00000000000000"),
    ],
)
def test_flags_of_the_role_certificate(profile, settings, flags):
    assert chain_of(fresh(profile, **settings))[-1].content.flags.hex().upper() == flags


@pytest.mark.parametrize(("profile", "flags"), [("smcb", "00000000000004"), ("hba", "0000000000000C")])
def test_flags_of_the_device_certificate(profile, flags):
    assert ElcCertificate.parse(ok(fresh(profile), "00B0890000")).content.flags.hex().upper() == flags


@pytest.mark.parametrize("settings", [{}, {"validity": "expired"}])
def test_point_in_time_is_the_first_day_of_the_cards_certificates(settings):  # Card-G2-A_3472
    card = fresh("smcb", **settings)
    assert card.system.point_in_time == chain_of(card)[-1].content.valid_from


@pytest.mark.parametrize(
    ("service", "flags"),
    [(Service.CMS, "00800000000000"), (Service.VSD, "00400000000000"), (Service.CUP, "00200000000000")],
)
def test_the_services_chain_to_the_cards_cms_root(service, flags):
    identity = administration.identity(open_pki(), service)
    assert identity.certificate.content.flags.hex() == flags
    assert first_refusal(fresh("egk"), identity.chain) is None


def test_a_cards_symmetric_key_follows_from_the_exported_master():
    card = fresh("egk")
    master = bytes.fromhex(open_pki().export()["administration/vsd-master-aes128.key"].decode())
    key = card.system.find("SK.VSD.AES128", SymmetricKey)
    assert key.enc_key == hashlib.sha256(master + card.system.iccsn + b"\0\0\0\1").digest()[:16]
    assert key.mac_key == hashlib.sha256(master + card.system.iccsn + b"\0\0\0\2").digest()[:16]


def test_the_rsa_chain_leads_from_the_cards_root_to_its_key():
    card = fresh("smcb", role="insurer")
    root = card.system.find("PuK.RCA.CS.R2048", PublicKey)
    ca = RsaCertificate.parse(ok(card, "00B08400000000")).verify(root.key)
    holder = RsaCertificate.parse(ok(card, "00B08300000000")).verify(ca.key)
    assert (ca.car, holder.car, holder.cha.hex()) == (root.reference, ca.chr, "d2760000400008")
    assert holder.key == card.system.find("PrK.SMC.AUTR_CVC.R2048", PrivateKey).key.public
