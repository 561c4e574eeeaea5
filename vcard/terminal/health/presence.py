"""The proof of patient presence (PoPP): the commands that its service sends to an eGK, as in gematik's sample."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature

from cos.certificates.elc import ElcCertificate
from cos.crypto import CryptoError
from cos.terminal.authentication import SESSIONKEY_4SM
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_EXTENDED, WILDCARD_SHORT, Command
from cos.wire.status import SW
from profiles.pki import Pki
from profiles.pki.authorities import ti_cv, ti_x509
from vcard.storage.pki import PkiSource, as_pki
from vcard.terminal.health.administration import DF_ESIGN
from vcard.terminal.health.certificates import CA_CERTIFICATE, ROLE_CERTIFICATE, holder, import_chain, verify_chain
from vcard.terminal.health.channels import EGK_ROOT_AID, agree_on_keys
from vcard.terminal.party import BY_ROLE
from vcard.terminal.password_channel import pace

_EF_VERSION2, _EF_C_CH_AUT_E256 = 0x11, 0x04
_GENERATION_2_1 = bytes((4, 4, 0))
_NONCE_SIZE = 24
_NEEDS_ECC = "the proof needs an eGK with ECC certificates, not one with keys=rsa"
_LIST_PUBLIC_KEY = Command(0x80, 0xCA, 0x01, 0x00, le=WILDCARD_EXTENDED)


@dataclass(frozen=True)
class Presence:
    """The holder and certificates of an eGK that has proved its presence.

    A real service also looks up the pair of certificates in the insurers' register.
    """

    kvnr: str
    insurer_id: str
    cv_certificate: ElcCertificate
    certificate: x509.Certificate  # C.CH.AUT.E256


def prove_presence(egk: Connection, *, can: str | None = None, pki: PkiSource = None) -> Presence:
    """Check, without a PIN, that the eGK holds the key of its CV certificate, and that both certificates are valid.

    On the contact interface, the card proves that by opening a secure channel. If `can` is given, as the contactless
    interface requires, the card signs a nonce inside a PACE channel instead.
    """
    issuer = as_pki(pki)
    card = egk if can is None else pace(egk, can)
    cv_certificate = _open(card, issuer)
    encoded = _by_channel(card, cv_certificate, issuer) if can is None else _by_signature(card, cv_certificate)
    certificate = _trusted(encoded, issuer)
    units = certificate.subject.get_attributes_for_oid(x509.NameOID.ORGANIZATIONAL_UNIT_NAME)
    if len(units) != 2:
        raise TerminalError("C.CH.AUT.E256 names no insured person")
    # The insurer's number is all digits and the KVNR begins with a letter, so sorting tells them apart.
    insurer_id, kvnr = sorted(str(unit.value) for unit in units)
    return Presence(kvnr, insurer_id, cv_certificate, certificate)


def _open(card: Connection, pki: Pki) -> ElcCertificate:
    """Return the card's own CV certificate, once it is known to be valid."""
    with hint(SW.FILE_NOT_FOUND, "the proof needs an eGK of generation 2.1"):
        card.select(EGK_ROOT_AID)
        versions = _read(card, _EF_VERSION2)
    try:
        if dict(tlv.parse(tlv.unwrap(versions, 0xEF))).get(0xC1, b"") < _GENERATION_2_1:
            raise TerminalError("the card's object system is older than 4.4.0; use an eGK of generation 2.1")
        with hint(SW.SECURITY_STATUS_NOT_SATISFIED, "on the contactless interface, give the card's CAN"):
            chain = [ElcCertificate.parse(_read(card, sfi)) for sfi in (CA_CERTIFICATE, ROLE_CERTIFICATE)]
    except (tlv.TlvError, CryptoError) as error:
        raise TerminalError(f"the card's version or CV certificates are malformed: {error}") from None
    own = verify_chain(chain, [ti_cv.root(pki, generation) for generation in ti_cv.GENERATIONS])
    first, last = own.content.valid_from, own.content.valid_until
    if not first <= datetime.now(UTC).date() <= last:
        raise TerminalError(f"the card's CV certificate is valid from {first} to {last} only")
    return own


def _by_channel(card: Connection, certificate: ElcCertificate, pki: Pki) -> bytes:
    """Read the X.509 certificate over a secure channel, which only the holder of the certified key can open."""
    service = ti_cv.terminal(pki)
    known = card.send(_LIST_PUBLIC_KEY)
    holder(card, certificate).choose_own_key(SESSIONKEY_4SM)
    ca, own = service.chain
    import_chain(card, [own] if tlv.encode(0x83, ca.content.chr) in known else [ca, own], ti_cv.links(pki))
    channel = agree_on_keys(card, certificate.content.key, service)
    channel.select(DF_ESIGN)
    return _read_x509(channel)


def _by_signature(card: Connection, certificate: ElcCertificate) -> bytes:
    party, nonce = holder(card, certificate), os.urandom(_NONCE_SIZE)
    card.select(DF_ESIGN)
    party.choose_own_key(BY_ROLE)
    encoded = _read_x509(card)
    try:
        certificate.content.key.verify(nonce + BY_ROLE, party.prove(nonce))
    except CryptoError:
        raise TerminalError("the card's signature does not fit its CV certificate") from None
    return encoded


def _read_x509(card: Connection) -> bytes:
    with hint(SW.FILE_NOT_FOUND, _NEEDS_ECC), hint(SW.SECURITY_STATUS_NOT_SATISFIED, _NEEDS_ECC):
        encoded = card.read_file(_EF_C_CH_AUT_E256)
    if not any(encoded):
        raise TerminalError(f"C.CH.AUT.E256 is empty; {_NEEDS_ECC}")
    return encoded


def _trusted(encoded: bytes, pki: Pki) -> x509.Certificate:
    ca = ti_x509.issuer(pki, ti_x509.Ca.EGK, "ecc").certificate
    try:
        certificate = x509.load_der_x509_certificate(encoded)
        certificate.verify_directly_issued_by(ca)
    except (ValueError, TypeError, InvalidSignature, x509.InvalidVersion):
        raise TerminalError("C.CH.AUT.E256 is damaged or not trusted; use the PKI that made the card") from None
    first, last = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise TerminalError(f"C.CH.AUT.E256 is valid from {first.date()} to {last.date()} only")
    return certificate


def _read(card: Connection, sfi: int) -> bytes:
    return card.send(Command(0x00, 0xB0, 0x80 | sfi, 0x00, le=WILDCARD_SHORT))
