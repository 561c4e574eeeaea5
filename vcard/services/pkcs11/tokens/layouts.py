"""The tokens and keys of each kind of card. A key or folder that a card lacks, or has left empty, is skipped."""

from typing import NamedTuple

from vcard.services.pkcs11.mechanisms import Scheme


class KeyLayout(NamedTuple):
    label: str  # The key's name without "PrK."
    identifier: int  # Also the CKA_ID of its objects.
    certificate: int | None  # The short file identifier of its certificate.
    schemes: tuple[Scheme, ...]
    optional: tuple[Scheme, ...] = ()  # Only some cards of the kind have these, so the card is asked.
    guarded: bool = False  # Reading its certificate or public key needs the PIN.
    authenticates: bool = False  # It signs with INTERNAL AUTHENTICATE.


class TokenLayout(NamedTuple):
    label: str
    folder: str
    pin: int | None  # The PIN's reference, or None if the token has no login.
    keys: tuple[KeyLayout, ...]
    pin_lengths: tuple[int, int] = (6, 8)
    qualified: bool = False  # Each signature needs the PIN anew.


class CardLayout(NamedTuple):
    profile: str
    root: str
    generation: int
    tokens: tuple[TokenLayout, ...]


_ESIGN = "A000000167455349474E"
_QES = "D27600006601"
_KT = "D27600014400"

_PSS = (Scheme.SIGN_PSS,)
_RSA = (Scheme.SIGN_PKCS1, Scheme.SIGN_PSS)
_ECDSA = (Scheme.SIGN_ECDSA,)
_OAEP = (Scheme.DECIPHER_OAEP,)
_PKCS1 = (Scheme.DECIPHER_PKCS1,)
# PKCS#11 has no mechanism for these keys: the card deciphers only gematik's own format, and never reveals the shared
# secret.
_ELC = ()

# fmt: off
_TERMINAL_OF_GENERATION_1 = TokenLayout("SMC.KT", _KT, None, pin_lengths=(0, 0), keys=(
    KeyLayout("SMKT.AUT", 0x02, 0x01, (Scheme.SIGN_PKCS1, *_PKCS1), authenticates=True),
))

HEALTH_CARDS = (
    CardLayout("smcb", "D27600014606", 2, (
        TokenLayout("SMC-B", _ESIGN, 0x01, (
            KeyLayout("HCI.AUT.R2048", 0x02, 0x01, _RSA),
            KeyLayout("HCI.ENC.R2048", 0x03, 0x02, _OAEP, optional=_PKCS1),
            KeyLayout("HCI.OSIG.R2048", 0x04, 0x10, _PSS),
            KeyLayout("HCI.ENC.E256", 0x05, 0x05, _ELC),
            KeyLayout("HCI.AUT.E256", 0x06, 0x06, _ECDSA),
            KeyLayout("HCI.OSIG.E256", 0x07, 0x07, _ECDSA),
        )),
    )),
    CardLayout("hba", "D27600014601", 2, (
        TokenLayout("HBA", _ESIGN, 0x01, (
            KeyLayout("HP.AUT.R2048", 0x02, 0x01, _RSA),
            KeyLayout("HP.ENC.R2048", 0x03, 0x02, _OAEP),
            KeyLayout("HP.SIG.R2048", 0x04, 0x10, _PSS),
            KeyLayout("HP.ENC.E256", 0x05, 0x05, _ELC),
            KeyLayout("HP.AUT.E256", 0x06, 0x06, _ECDSA),
            KeyLayout("HP.SIG.E256", 0x07, 0x07, _ECDSA),
        )),
        TokenLayout("HBA.QES", _QES, 0x81, qualified=True, keys=(
            KeyLayout("HP.QES.R2048", 0x04, 0x10, _PSS),
            KeyLayout("HP.QES.E256", 0x06, 0x06, _ECDSA),
        )),
        TokenLayout("HBA.AUTO", "D27600014603", 0x81, pin_lengths=(5, 8), keys=(
            KeyLayout("HP.AUTO.R3072", 0x02, 0x01, _RSA),
        )),
    )),
    CardLayout("egk", "D2760001448000", 2, (
        TokenLayout("eGK", _ESIGN, 0x02, (  # MRPIN.home
            KeyLayout("CH.AUT.R2048", 0x02, 0x01, _RSA),
            KeyLayout("CH.ENC.R2048", 0x03, 0x02, _OAEP),
            KeyLayout("CH.AUT.E256", 0x04, 0x04, _ECDSA),
            KeyLayout("CH.ENC.E256", 0x05, 0x05, _ELC),
            KeyLayout("CH.AUTN.R2048", 0x06, 0x09, _PSS, guarded=True),
            KeyLayout("CH.ENCV.R2048", 0x07, 0x0A, _OAEP, guarded=True),
            KeyLayout("CH.AUTN.E256", 0x0B, 0x0B, _ECDSA, guarded=True),
            KeyLayout("CH.ENCV.E256", 0x0C, 0x0C, _ELC, guarded=True),
        )),
    )),
    CardLayout("gsmckt", "D2760001448003", 2, (
        TokenLayout("gSMC-KT", _KT, None, pin_lengths=(0, 0), keys=(
            KeyLayout("SMKT.AUT.R2048", 0x02, 0x01, _RSA),
            KeyLayout("SMKT.AUT.E256", 0x06, 0x04, _ECDSA),
        )),
    )),
    CardLayout("smcb-g1", "D27600014606", 1, (
        TokenLayout("SMC-B", _ESIGN, 0x01, (
            KeyLayout("HCI.AUT", 0x02, 0x01, _RSA),
            KeyLayout("HCI.ENC", 0x03, 0x02, _OAEP + _PKCS1),
            KeyLayout("HCI.OSIG", 0x04, 0x10, _RSA),
        )),
        _TERMINAL_OF_GENERATION_1,
    )),
    CardLayout("smca-g1", "D27600014604", 1, (_TERMINAL_OF_GENERATION_1,)),
    CardLayout("egk-g1", "D2760001448000", 1, (
        TokenLayout("eGK", _ESIGN, 0x02, (  # PIN.home
            KeyLayout("CH.AUT", 0x02, 0x01, _RSA),
            KeyLayout("CH.ENC", 0x03, 0x02, _OAEP + _PKCS1),
            KeyLayout("CH.AUTN", 0x06, 0x09, _PSS, guarded=True),
            KeyLayout("CH.ENCV", 0x07, 0x0A, _OAEP + _PKCS1, guarded=True),
        )),
        TokenLayout("eGK.QES", _QES, 0x81, qualified=True, keys=(
            KeyLayout("CH.QES", 0x04, 0x10, _RSA),
        )),
    )),
)

# The module holds certificates only for the preliminary keys: the seal certificates (Gütesiegelzertifikate).
GATEWAY_MODULE = TokenLayout("SMGW", "E80704007F00070304", 0x01, pin_lengths=(10, 32), keys=(
    KeyLayout("Key.WAN_TLS_PRE", 0x01, 0x11, _ECDSA, guarded=True),
    KeyLayout("Key.WAN_SIG_PRE", 0x02, 0x12, _ECDSA, guarded=True),
    KeyLayout("Key.WAN_ENC_PRE", 0x03, 0x13, (*_ECDSA, Scheme.AGREE), guarded=True),
    KeyLayout("Key.WAN_TLS", 0x04, None, _ECDSA, guarded=True),
    KeyLayout("Key.WAN_SIG", 0x05, None, _ECDSA, guarded=True),
    KeyLayout("Key.WAN_ENC", 0x06, None, (*_ECDSA, Scheme.AGREE), guarded=True),
))
# fmt: on
