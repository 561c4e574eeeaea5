"""Secure channels to a card of generation 2, opened with the keys of the test PKI [gemSpec_COS 15.4, 15.5]."""

import os
from dataclasses import dataclass

from cos.certificates.elc import ElcCertificate
from cos.crypto import CryptoError, aes, elc_cipher
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey, digest_for
from cos.crypto.mutual import AES, KEY_PART_SIZE, StaticKeys
from cos.crypto.session import AesSession
from cos.terminal.authentication import SESSIONKEY_4SM, mutual_authenticate, read_iccsn
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError
from cos.terminal.secure import SecureConnection, leave_session, start_session
from profiles.pki import Pki
from profiles.pki.authorities import administration, ti_cv
from profiles.pki.authorities.administration import Service
from profiles.pki.cv import CvIdentity
from vcard.storage.pki import PkiSource, as_pki
from vcard.terminal.health.certificates import (
    DEVICE_CERTIFICATE,
    PIN_SENDER_CERTIFICATE,
    ROLE_CERTIFICATE,
    holder,
    import_chain,
    read_chain,
    verify_chain,
)
from vcard.terminal.health.negotiation import for_elc_keys, keeping_flags

EGK_ROOT_AID = bytes.fromhex("D2760001448000")

_AES_KEY_SIZES = {"aes128": 16, "aes256": 32}
_ELC_KEY = "elc"
_ELC_ASYNCHRON_ADMIN = b"\xf4"
_EF_DIR = 0x1E


@dataclass(frozen=True)
class _CardType:
    certificate: int  # the SFI of the CV certificate whose key negotiates session keys
    keys: dict[Service, dict[str, int]]  # the references of the symmetric keys


_PROFESSIONAL = _CardType(
    DEVICE_CERTIFICATE, {Service.CMS: {"aes128": 0x14, "aes256": 0x18}, Service.CUP: {"aes128": 0x03, "aes256": 0x04}}
)
_EGK = _CardType(
    ROLE_CERTIFICATE, {Service.CMS: {"aes128": 0x13, "aes256": 0x18}, Service.VSD: {"aes128": 0x12, "aes256": 0x19}}
)
_BY_ROOT_AID = {
    EGK_ROOT_AID: _EGK,
    bytes.fromhex("D2760001448003"): _CardType(PIN_SENDER_CERTIFICATE, _PROFESSIONAL.keys),
}


def open_admin_channel(
    card: Connection, service: str, *, key: str = "aes128", asynchronous: bool = False, pki: PkiSource = None
) -> SecureConnection:
    """Authenticate as the service CMS, VSD or CUP, with the `key` aes128, aes256 or elc. The root is then selected.

    `asynchronous` sends the session keys to the card, as its next scenario, instead of negotiating them.
    """
    if key != _ELC_KEY and key not in _AES_KEY_SIZES:
        raise TerminalError(f"there is no key {key!r}; choose {', '.join(_AES_KEY_SIZES)} or {_ELC_KEY}")
    card_type = _card_type(card)
    known = {each.name: each for each in card_type.keys}
    chosen = known.get(service.upper())
    if chosen is None:
        raise TerminalError(f"this card has no service {service!r}; choose {' or '.join(known)}")
    issuer = as_pki(pki)
    if key == _ELC_KEY:
        run = _send_keys_signed if asynchronous else _negotiate
        certificate, host = _trusted_certificate(card, card_type, issuer), administration.identity(issuer, chosen)
        import_chain(card, host.chain)
        return run(for_elc_keys(card), certificate, host)
    iccsn = read_iccsn(card)
    keys = StaticKeys(AES, *administration.card_keys(issuer, chosen, iccsn, _AES_KEY_SIZES[key]))
    if asynchronous:
        return _send_keys_sealed(keeping_flags(card), card_type.keys[chosen][key], keys)
    return mutual_authenticate(leave_session(card), card_type.keys[chosen][key], keys, iccsn, os.urandom)


def open_device_channel(
    card: Connection, *flags: int, certificate: ElcCertificate | None = None, pki: PkiSource = None
) -> SecureConnection:
    """Authenticate as a device with these TI flags: 54 is a card terminal that sends PINs, 55 a signing application.

    Without `certificate`, the card's CV certificate is read first, which selects the root. Pass it in to stay in the
    current application, and to keep a PIN that was verified there.
    """
    issuer = as_pki(pki)
    in_root = certificate is None
    certificate = certificate or _trusted_certificate(card, _card_type(card), issuer)
    device = ti_cv.terminal(issuer, *flags)
    import_chain(card, device.chain, ti_cv.links(issuer))
    channel = _negotiate(for_elc_keys(card, in_root=in_root), certificate, device)
    channel.confers_rights = True
    return channel


def _card_type(card: Connection) -> _CardType:
    card.select()
    root = card.read_record(1, _EF_DIR)
    return next((card_type for aid, card_type in _BY_ROOT_AID.items() if aid in root), _PROFESSIONAL)


def _trusted_certificate(card: Connection, card_type: _CardType, pki: Pki) -> ElcCertificate:
    roots = [ti_cv.root(pki, generation) for generation in ti_cv.GENERATIONS]
    return verify_chain(read_chain(card, card_type.certificate), roots)


def _choose_key(card: Connection, certificate: ElcCertificate, algorithm: bytes) -> ElcPublicKey:
    """Choose the card's private key, and return its public key."""
    holder(card, certificate).choose_own_key(algorithm)
    return certificate.content.key


def _negotiate(card: Connection, certificate: ElcCertificate, host: CvIdentity) -> SecureConnection:
    return agree_on_keys(card, _choose_key(card, certificate, SESSIONKEY_4SM), host)


def agree_on_keys(card: Connection, card_key: ElcPublicKey, host: CvIdentity) -> SecureConnection:
    """Negotiate session keys with a card by elcSessionkey4SM, and return the protected connection.

    The host does in software what a card does for elcSessionkey4TC [N085.056].
    """
    ephemeral = ElcPrivateKey.generate(card_key.curve, os.urandom)
    point = card.general_authenticate({0xC3: host.name}, 0x85)
    try:
        secret = ephemeral.agree(card_key) + host.key.agree(ElcPublicKey(card_key.curve, point))
    except CryptoError as error:
        raise TerminalError(f"the card's ephemeral key is unusable: {error}") from None
    card.general_authenticate({0x85: ephemeral.public.point}, None, last=True)
    return start_session(card, AesSession.derive_on(card_key.curve, secret))


def _send_keys_sealed(card: Connection, reference: int, keys: StaticKeys) -> SecureConnection:
    """Symmetric asynchronous administration [N085.060, N085.062]."""
    card.set_environment(0x81, 0xA4, {0x83: reference.to_bytes(), 0x80: SESSIONKEY_4SM})
    secret = os.urandom(KEY_PART_SIZE)
    message = _next_scenario(card, {0x81: b""}) + aes.encrypt(keys.enc_key, secret)
    card.general_authenticate({0x82: message + aes.mac(keys.mac_key, message)}, None, last=True)
    return start_session(card, AesSession.derive(secret, len(keys.enc_key)))


def _send_keys_signed(card: Connection, certificate: ElcCertificate, host: CvIdentity) -> SecureConnection:
    """Asymmetric asynchronous administration, by elcAsynchronAdmin [N085.068]."""
    card_key = _choose_key(card, certificate, _ELC_ASYNCHRON_ADMIN)
    secret = os.urandom(KEY_PART_SIZE)
    message = _next_scenario(card, {0xC3: host.name}) + elc_cipher.encrypt(card_key, secret, os.urandom)
    signature = host.key.sign(digest_for(host.key.curve, message))
    card.general_authenticate({0x82: message + signature}, None, last=True)
    return start_session(card, AesSession.derive_on(card_key.curve, secret))


def _next_scenario(card: Connection, first_step: dict[int, bytes]) -> bytes:
    """Return NumberPrecondition and NumberScenario for the scenario after the card's last."""
    last = card.general_authenticate(first_step, 0x81)
    return last + (int.from_bytes(last) + 1).to_bytes(2)
