"""Completes an eGK's DF.QES, as the certification service ZDA-NL [eGK Part 2, 7.8]."""

from dataclasses import dataclass

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from cos.certificates.rsa import RsaCertificate
from cos.crypto.rsa import RsaPublicKey
from cos.model.passwords import Transport
from cos.terminal.authentication import read_iccsn
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.terminal.secure import SecureConnection
from cos.wire import tlv
from cos.wire.apdu import Command
from cos.wire.status import SW
from profiles import parsers
from profiles.generation1.completion import PUK_DIGITS, QES_AID, ApplicationData, QesChannel, QesKey, QesPuk
from profiles.health.certificates import CH_QES
from profiles.pki import Pki
from profiles.pki.authorities import g1_administration, rsa_cv, ti_x509, zda
from profiles.pki.validity import Validity
from vcard.storage.certificates import certificate_in
from vcard.storage.pki import PkiSource, as_pki
from vcard.terminal.generation1.administration import asymmetric_channel, symmetric_channel, verified_key
from vcard.terminal.generation1.card_to_card import EGK_CHANNEL_ENVIRONMENT, ROLE
from vcard.terminal.generation1.certificates import CA_CERTIFICATE, ROLE_CERTIFICATE, import_chain, read_chain
from vcard.terminal.health.administration import DF_ESIGN, delete_file
from vcard.terminal.party import Party

# Short file identifiers, and key references
_EF_C_CH_AUT, _EF_ASD, _EF_BVD = 0x01, 0x0A, 0x0B
_PRK_CH_QES, _PRK_ZDA_AUT, _SK_ADMIN = 0x84, 0x88, 0x89

_BVD_FID = 0xD00B
_CERTIFICATE_FID = 0xC000  # Selected by FID, since tables 47 and 54 give the file different SFIs.
_SIGN_PSS = b"\x05"
_GENERATE, _READ_PUBLIC_KEY = 0x80, 0x81


@dataclass(frozen=True)
class PinLetter:
    """What the service tells the holder. None stands for a secret that the card does not have."""

    transport_pin: str | None
    puk: str | None


def complete_qes(egk: Connection, channel: str | None = None, *, pki: PkiSource = None) -> PinLetter:
    """Certify the signature key and activate DF.QES, over this trusted channel or the first that EF.ASD offers."""
    issuer = as_pki(pki)
    iccsn = read_iccsn(egk)
    egk.select(DF_ESIGN)
    holder = _certificate(egk.read_file(_EF_C_CH_AUT), "EF.C.CH.AUT")
    offer = _read_offer(egk)
    secure = _open_channel(egk, _chosen(channel, offer), iccsn, issuer)
    stored = secure.read_file(_EF_BVD) if offer.has_verification_data else b""
    secure.select_file(_CERTIFICATE_FID, accept=(SW.FILE_DEACTIVATED,))
    present = secure.read_file()
    key = _sealed_key(present, iccsn, issuer) if offer.key is QesKey.CERTIFICATE else _card_key(secure)
    secure.update_file(_qualified_certificate(holder, key, issuer).ljust(len(present), b"\0"))
    secure.select(QES_AID, accept=(SW.FILE_DEACTIVATED,))
    secure.send(Command(0x00, 0x44, 0x00, 0x00))
    if stored:
        delete_file(secure, _BVD_FID)
    return _letter(offer, stored, iccsn, issuer)


def _read_offer(egk: Connection) -> ApplicationData:
    with hint(SW.FILE_NOT_FOUND, "it has no DF.QES; make it with qes=pending"):
        egk.select(QES_AID, accept=(SW.FILE_DEACTIVATED,))
    complete = "its DF.QES is complete already"
    with hint(SW.FILE_NOT_FOUND, complete), hint(SW.SECURITY_STATUS_NOT_SATISFIED, complete):
        content = egk.read_file(_EF_ASD)
    try:
        return ApplicationData.parse(content)
    except ValueError as error:
        raise TerminalError(f"EF.ASD is malformed: {error}") from None


def _chosen(name: str | None, offer: ApplicationData) -> QesChannel:
    offered = {each.value: each for each in offer.channels}
    try:
        return offer.channels[0] if name is None else parsers.choice(offered).convert(name)
    except ValueError:
        raise TerminalError(f"the card offers no channel {name!r}; choose {' or '.join(offered)}") from None


def _open_channel(egk: Connection, channel: QesChannel, iccsn: bytes, pki: Pki) -> SecureConnection:
    """Open the chosen kind of trusted channel (7.3). DF.QES must be selected, and is selected afterwards."""
    if channel is QesChannel.SYMMETRIC:
        return symmetric_channel(egk, "SK.Admin", _SK_ADMIN, iccsn, pki)
    if channel is QesChannel.OWN_KEY_OWN_ROOT:
        chain = [RsaCertificate.parse_value(egk.read_file(sfi)) for sfi in (CA_CERTIFICATE, ROLE_CERTIFICATE)]
        party, root = Party(egk, chain[-1].chr, _PRK_ZDA_AUT), rsa_cv.root(pki, zda.AUTHORITY)
    else:
        chain = list(read_chain(egk))
        egk.restore_environment(EGK_CHANNEL_ENVIRONMENT)
        egk.select(QES_AID, accept=(SW.FILE_DEACTIVATED,))
        party, root = Party(egk, chain[-1].chr, ROLE.key), rsa_cv.root(pki)
    card_key = verified_key(chain, root.key)
    import_chain(egk, zda.service_chain(pki, own_root=channel is not QesChannel.CARD_KEY_CARD_ROOT))
    return asymmetric_channel(party, card_key, zda.SERVICE_NAME, zda.service_key(pki))


def _card_key(secure: Connection) -> RsaPublicKey:
    """Have the card generate its signature key, and return the public key (N22, N23).

    If the key exists already, perhaps from an attempt that broke off, it is only read.
    """
    secure.set_environment(0x41, 0xB6, {0x84: _PRK_CH_QES.to_bytes(), 0x80: _SIGN_PSS})
    read, generate = (Command(0x00, 0x46, p1, 0x00, le=secure.wildcard) for p1 in (_READ_PUBLIC_KEY, _GENERATE))
    template = secure.send(read, accept=(SW.EXECUTION_ERROR,)) or secure.send(generate)
    return RsaPublicKey(*map(int.from_bytes, tlv.sequence(tlv.unwrap(template, 0x7F49), 0x81, 0x82)))


def _sealed_key(content: bytes, iccsn: bytes, pki: Pki) -> RsaPublicKey:
    """Return the public key from the seal certificate in EF.C.CH.QES, after checking the seal (N24)."""
    seal = _certificate(content, "EF.C.CH.QES")
    key = seal.public_key()
    if not isinstance(key, rsa.RSAPublicKey) or not zda.is_sealed(pki, seal, iccsn.hex()):
        raise TerminalError("EF.C.CH.QES holds no seal of this PKI for this card; use the PKI that made the card")
    return RsaPublicKey(key.public_numbers().n, key.public_numbers().e)


def _certificate(content: bytes, file: str) -> x509.Certificate:
    try:
        return certificate_in(content)
    except ValueError:
        raise TerminalError(f"{file} holds no X.509 certificate") from None


def _qualified_certificate(holder: x509.Certificate, key: RsaPublicKey, pki: Pki) -> bytes:
    """Issue the qualified certificate for `key`, with the subject, admission and OCSP address of C.CH.AUT."""
    responder = holder.extensions.get_extension_for_class(x509.AuthorityInformationAccess).value[0]
    admission = holder.extensions.get_extension_for_class(x509.Admissions).value
    extensions = [*CH_QES.extensions("rsa", responder.access_location.value), admission]
    ca = ti_x509.issuer(pki, CH_QES.ca, "rsa")
    return ca.issue(holder.subject, key, ca.period.for_card(Validity.VALID), extensions).public_bytes(Encoding.DER)


def _letter(offer: ApplicationData, stored: bytes, iccsn: bytes, pki: Pki) -> PinLetter:
    """Work out the transport PIN and the PUK, which are either stored in EF.BVD or derived (7.5, 7.6)."""
    pins = {
        Transport.TRANSPORT_PIN: stored[PUK_DIGITS:].decode(),
        Transport.DERIVED: g1_administration.transport_pin(pki, iccsn),
    }
    puks = {QesPuk.RANDOM: stored[:PUK_DIGITS].decode(), QesPuk.DERIVED: g1_administration.puk(pki, iccsn)}
    return PinLetter(pins.get(offer.transport), puks.get(offer.puk))
