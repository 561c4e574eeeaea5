import re
from dataclasses import replace
from datetime import date
from os import urandom

import pytest

from cos.certificates.elc import ElcCertificate, ElcContent
from cos.certificates.rsa import RsaCertificate, RsaContent
from cos.crypto import CryptoError
from cos.crypto.curves import BRAINPOOL, BRAINPOOL_P256, NIST_P256
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.model.access.conditions import FlagList
from cos.wire.tlv import TlvError
from tests.support.keys import flipped, rsa_key
from tests.support.shared import shared

ISSUER = ElcPrivateKey.generate(BRAINPOOL_P256, urandom)
CONTENT = ElcContent(
    car=b"DEXYZ\x11\x02\x25",
    chr=bytes(range(12)),
    key=ISSUER.public,
    flag_list=FlagList.TI.oid,
    flags=bytes(7),
    valid_from=date(2025, 4, 7),
    valid_until=date(2030, 12, 31),
)


@pytest.mark.parametrize(
    "image", ["EGK_80276883110000168584", "HBA_80276883110000220885", "SMC_B_80276883110000168650"]
)
def test_gematik_s_chains_verify_and_encode_to_the_same_bytes(image):
    text = shared(f"images/{image}_gema5.xml").read_text()
    name, point = re.search(r'"PuK.RCA.CS.E256".*?"keyIdentifier">(\w+).*?"P">(\w+)', text, re.DOTALL).groups()
    keys = {bytes.fromhex(name): ElcPublicKey(BRAINPOOL_P256, bytes.fromhex(point))}
    for encoded in map(bytes.fromhex, re.findall(r"7F2181D\w+", text)):
        certificate = ElcCertificate.parse(encoded)
        certificate.verify(keys[certificate.content.car])
        assert certificate.encode() == encoded
        keys[certificate.content.chr] = certificate.content.key
    assert len(keys) >= 3


@pytest.mark.parametrize("issuer_curve", BRAINPOOL, ids=repr)
@pytest.mark.parametrize("holder_curve", BRAINPOOL, ids=repr)
def test_every_pair_of_curves(issuer_curve, holder_curve):
    issuer = ElcPrivateKey.generate(issuer_curve, urandom)
    content = replace(CONTENT, key=ElcPrivateKey.generate(holder_curve, urandom).public)
    certificate = ElcCertificate.parse(content.sign(issuer).encode())
    certificate.verify(issuer.public)
    assert certificate.content == content


def test_no_byte_of_an_elc_certificate_can_change():
    encoded = CONTENT.sign(ISSUER).encode()
    assert len(encoded) == 222
    assert bytes.fromhex("5F2506020500040007") in encoded
    for index in range(len(encoded)):
        with pytest.raises((CryptoError, TlvError)):
            ElcCertificate.parse(flipped(encoded, index)).verify(ISSUER.public)


@pytest.mark.parametrize(
    "change",
    [
        {"car": bytes(7)},
        {"chr": bytes(10)},
        {"flags": bytes(6)},
        {"valid_until": date(2100, 1, 1)},
        {"key": ElcPrivateKey(NIST_P256, 5).public},
    ],
)
def test_content_that_has_no_encoding(change):
    with pytest.raises(CryptoError):
        replace(CONTENT, **change)


@pytest.mark.parametrize(
    ("holder", "cha", "size", "profile", "usage"),
    [(b"DEXYZ111", b"", 331, "21", "2B240304020204"), (b"twelve bytes", b"ROLE..\x02", 341, "22", "2B2403050204")],
)
def test_rsa_certificates(holder, cha, size, profile, usage):
    issuer, key = rsa_key("peer"), rsa_key().public
    content = RsaContent(car=b"DEXYZ811", chr=holder, key=key, cha=cha)
    assert content.encode() == bytes.fromhex(f"{profile}{key.n:X}00010001{usage}") + cha + holder + b"DEXYZ811"
    encoded = content.sign(issuer).encode()
    certificate = RsaCertificate.parse(encoded)
    assert (len(encoded), certificate.car, certificate.chr) == (size, b"DEXYZ811", holder)
    assert certificate.verify(issuer.public) == content
    with pytest.raises(CryptoError):
        certificate.verify(key)
    with pytest.raises(CryptoError):
        RsaContent.parse(flipped(content.encode(), 0))
