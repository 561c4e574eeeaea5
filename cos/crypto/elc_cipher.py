"""The ELC cipher [N004.500, N004.800], with its cryptogram as the data object A6 [N090.300c]."""

from cos.crypto import CryptoError, Random
from cos.crypto.aes import mac
from cos.crypto.blocks import check_mac
from cos.crypto.curves import curve_by_oid
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.session import AesSession
from cos.wire import tlv

_KEY_SIZE = 32  # on every curve
_PADDING_INDICATOR = b"\x02"


def encrypt(recipient: ElcPublicKey, message: bytes, random: Random) -> bytes:
    ephemeral = ElcPrivateKey.generate(recipient.curve, random)
    keys = AesSession.derive(ephemeral.agree(recipient), _KEY_SIZE)
    cryptogram = keys.encrypt(message)
    return tlv.encode(
        0xA6,
        tlv.encode(0x06, recipient.curve.oid),
        tlv.encode(0x7F49, tlv.encode(0x86, ephemeral.public.point)),
        tlv.encode(0x86, _PADDING_INDICATOR, cryptogram),
        tlv.encode(0x8E, mac(keys.mac_key, cryptogram)),
    )


def decrypt(key: ElcPrivateKey, template: bytes) -> bytes:
    """Return the message. Raises TlvError for a wrong structure and CryptoError for wrong content."""
    oid, sender, indicated, checksum = tlv.sequence(tlv.unwrap(template, 0xA6), 0x06, 0x7F49, 0x86, 0x8E)
    if not indicated.startswith(_PADDING_INDICATOR):
        raise CryptoError("the padding indicator of an ELC cryptogram is 02")
    cryptogram = indicated.removeprefix(_PADDING_INDICATOR)
    ephemeral = ElcPublicKey(curve_by_oid(oid), tlv.unwrap(sender, 0x86))
    keys = AesSession.derive(key.agree(ephemeral), _KEY_SIZE)
    check_mac(checksum, mac(keys.mac_key, cryptogram))
    return keys.decrypt(cryptogram)
