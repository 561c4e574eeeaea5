"""3DES channels from a service to a card, opened with the keys of the test PKI [gemSpec_COS 15.4.1, 15.4.3]."""

import os

from cos.crypto import CryptoError, rsa_authentication
from cos.crypto.mutual import DES, ICCSN8_SIZE, KEY_PART_SIZE, StaticKeys
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.crypto.rsa_authentication import CHALLENGE_SIZE
from cos.terminal.authentication import SESSIONKEY_4SM, mutual_authenticate, read_iccsn
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.terminal.secure import SecureConnection, start_session
from cos.wire.status import SW
from profiles.pki import Pki
from profiles.pki.authorities import g1_administration, rsa_cv
from vcard.storage.pki import PkiSource, as_pki
from vcard.terminal.generation1.card_to_card import ROLE
from vcard.terminal.generation1.certificates import Chain, read_chain
from vcard.terminal.party import Party

_KEYS = {"CMS": 0x13, "VSDD": 0x12, "VSDDCMS": 0x14, "CAMS": 0x13}
_NOT_AUTHORISED = "verify the SMC-B's PIN, or authorise the SMC-A, first"


def open_admin_channel(card: Connection, service: str, *, pki: PkiSource = None) -> SecureConnection:
    """Authenticate with a 3DES key: to an eGK as CMS, VSDD or VSDDCMS, and to an authorised SMC as CAMS."""
    name = service.upper()
    if name not in _KEYS:
        raise TerminalError(f"generation 1 has no service {service!r}; choose one of {', '.join(_KEYS)}")
    with (
        hint(SW.SECURITY_STATUS_NOT_SATISFIED, _NOT_AUTHORISED),
        hint(SW.REFERENCE_NOT_FOUND, f"it has no key for the service {name}"),
    ):
        return symmetric_channel(card, f"SK.{name}", _KEYS[name], read_iccsn(card), as_pki(pki))


def open_cams_channel(smc: Connection, *, pki: PkiSource = None) -> SecureConnection:
    """Authenticate to an authorised SMC as its CAMS, with the RSA key that the card knows (table 21)."""
    issuer = as_pki(pki)
    chain = read_chain(smc)
    card_key = verified_key(chain, rsa_cv.root(issuer).key)
    own_key = g1_administration.cams_key(issuer)
    with hint(SW.REFERENCE_NOT_FOUND, "it has no public key of a CAMS"):
        return asymmetric_channel(Party(smc, chain[-1].chr, ROLE.key), card_key, g1_administration.CAMS_NAME, own_key)


def symmetric_channel(card: Connection, key_name: str, reference: int, iccsn: bytes, pki: Pki) -> SecureConnection:
    keys = StaticKeys(DES, *g1_administration.card_keys(pki, key_name, iccsn))
    return mutual_authenticate(card, reference, keys, iccsn, os.urandom)


def asymmetric_channel(peer: Party, peer_key: RsaPublicKey, name: bytes, key: RsaPrivateKey) -> SecureConnection:
    """Negotiate session keys with a card by rsaSessionkey4SM, and return the protected connection.

    The host, which the card knows as `name`, does in software what an SMC does for rsaSessionkey4TC.
    """
    peer.choose_peer(name, SESSIONKEY_4SM)
    peer.choose_own_key(SESSIONKEY_4SM)
    token = os.urandom(CHALLENGE_SIZE) + name[-ICCSN8_SIZE:]
    try:
        peer_part = rsa_authentication.receive_key_part(key, peer_key, token, peer.prove(token))
    except CryptoError as error:
        raise TerminalError(f"the card's proof is wrong ({error}); use the PKI that made the card") from None
    own_part = os.urandom(KEY_PART_SIZE)
    peer.check(rsa_authentication.send_key_part(key, peer_key, peer.token(CHALLENGE_SIZE), own_part, os.urandom))
    return start_session(peer.card, rsa_authentication.session(own_part, peer_part))


def verified_key(chain: Chain, root: RsaPublicKey) -> RsaPublicKey:
    """Verify the chain from `root`, and return the key in its last certificate."""
    key = root
    try:
        for certificate in chain:
            key = certificate.verify(key).key
    except CryptoError as error:
        raise TerminalError(f"the card's certificate is wrong ({error}); use the PKI that made the card") from None
    return key
