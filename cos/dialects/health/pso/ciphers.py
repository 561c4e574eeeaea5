"""Deciphering, enciphering and transciphering [gemSpec_COS 14.8.3, 14.8.4, 14.8.6]."""

from collections.abc import Callable
from functools import partial

from cos.commands.coding import check_der
from cos.crypto import CryptoError, elc_cipher, rsa_cipher
from cos.crypto.curves import curve_by_oid
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.dialects.health.keys.options import needs_pkcs1_cipher
from cos.dialects.health.keys.search import material, run_selected, selected_mechanism
from cos.dialects.health.mechanisms import DECIPHERING, ENCIPHERING, Mechanism, dialect_of
from cos.dialects.health.pso import trusted_channel
from cos.engine.cautions import cos_caution, g2_caution
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import PSO_DECIPHER, PSO_ENCIPHER, PSO_TRANSCIPHER
from cos.model.keys import Algorithm, PrivateKey, PublicKey
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_EXTENDED
from cos.wire.status import SW, Refusal

_PKCS1 = b"\x01"
_OAEP = b"\x05"
_ELC = b"\x0b"
_DECIPHER_PKCS1 = b"\x81"
_DECIPHER_OAEP = b"\x85"
_RSA_SCHEMES = {_PKCS1: rsa_cipher.encrypt_pkcs1, _OAEP: rsa_cipher.encrypt_oaep}
_RSA_INDICATOR = b"\x00"

# The public RSA keys that every card must take [N002.100].
_RECIPIENT_BITS = 2048
_MIN_EXPONENT = 65537

_RECIPIENT = 0xA0
_CRYPTOGRAM = 0xA6
_MESSAGE = 0x80

CIPHER_LE = g2_caution("cipher-le", "N089.600, N091.200, N093.400", "send Le 00, or 0000 for more than 256 bytes")
RSA_LE = g2_caution("rsa-cipher-le", "N089.100, N090.786, N092.600", "send Le 0000")
INDICATOR = cos_caution("rsa-padding-indicator", "N089.200", "put 00 before an RSA cryptogram")
PKCS1 = g2_caution("pkcs1-encipher", "N090.780, N092.500", "encipher with OAEP: 3.12.0 has withdrawn PKCS#1 v1.5")
LONG_CRYPTOGRAM = g2_caution("long-cryptogram", "N091.100", "keep the answer within the limit for protected ones")


@handles(PSO_DECIPHER, data=PRESENT, le=PRESENT)
def decipher(context: Context) -> bytes | None:
    symmetric = trusted_channel.is_selected(context, Slot.DECIPHER)
    message = trusted_channel.decipher(context) if symmetric else run_selected(context, Slot.DECIPHER, PSO_DECIPHER)
    _check_le(context)
    return message


@handles(PSO_ENCIPHER, data=PRESENT, le=PRESENT)
def encipher(context: Context) -> bytes:
    cryptogram = _encipher(context) or b""
    context.caution(LONG_CRYPTOGRAM, when=len(cryptogram) + 2 > context.system.buffers.secure_response)
    _check_le(context)
    return cryptogram


def _encipher(context: Context) -> bytes | None:
    """Encipher with the selected key. Without one, the key comes in the command, and no rule applies [N091.700]."""
    if trusted_channel.is_selected(context, Slot.ENCIPHER):
        return trusted_channel.encipher(context)
    try:
        if Slot.ENCIPHER in context.channel.slots:
            return run_selected(context, Slot.ENCIPHER, PSO_ENCIPHER)
        objects = tlv.parse(tlv.unwrap(context.command.data, _RECIPIENT))
        if not objects or objects[-1][0] != _MESSAGE:
            raise Refusal(SW.WRONG_DATA, "the message must come last, in data object 80")
        check_der(context, context.command.data)
        return _encipher_for(context, objects[:-1], objects[-1][1])
    except CryptoError as error:
        raise Refusal(SW.EXECUTION_ERROR, str(error)) from None


@handles(PSO_TRANSCIPHER, data=PRESENT, le=PRESENT)
def transcipher(context: Context) -> bytes:
    mechanism, key = selected_mechanism(context, Slot.DECIPHER, PSO_DECIPHER)
    context.require(key)
    wrapped, recipient = tlv.sequence(context.command.data, _CRYPTOGRAM, _RECIPIENT)
    check_der(context, context.command.data)
    is_rsa = mechanism.algorithm.family == "rsa"
    message = mechanism.run(context, key, tlv.unwrap(wrapped, 0x86) if is_rsa else tlv.encode(_CRYPTOGRAM, wrapped))
    try:
        cryptogram = _encipher_for(context, tlv.parse(recipient), message or b"")
    except rsa_cipher.MessageTooLongError:
        raise Refusal(SW.OUT_OF_MEMORY, "the message is too long for the recipient's key") from None
    _check_le(context)
    return cryptogram


def _check_le(context: Context) -> None:
    """Raise a caution for an explicit Le. Call it after the cipher has run, so that RSA's stricter caution wins."""
    context.caution(CIPHER_LE, when=not context.command.wildcard and RSA_LE not in context.cautions)


def _check_rsa_le(context: Context) -> None:
    context.caution(RSA_LE, when=context.command.le != WILDCARD_EXTENDED)


def _encipher_for(context: Context, recipient: list[tuple[int, bytes]], message: bytes) -> bytes:
    """Encipher for a recipient given as an algorithm, for ELC a curve, and a public key [N091.700, N094.400]."""
    known = [each.identifier for each in dialect_of(context).mechanisms if each.command == PSO_ENCIPHER]
    match recipient:
        case [(0x80, identifier), *_] if identifier not in known:
            raise Refusal(SW.UNSUPPORTED_FUNCTION, f"no algorithm {identifier[:8].hex().upper()} enciphers")
        case [(0x80, identifier), (0x06, oid), (0x7F49, template)] if identifier == _ELC:
            key = ElcPublicKey(curve_by_oid(oid), tlv.unwrap(template, 0x86))
            return elc_cipher.encrypt(key, message, context.card.random)
        case [(0x80, identifier), (0x7F49, template)] if identifier in _RSA_SCHEMES:
            n, e = map(int.from_bytes, tlv.sequence(template, 0x81, 0x82))
            if n.bit_length() != _RECIPIENT_BITS or e < _MIN_EXPONENT:
                raise CryptoError(f"a recipient's key has {_RECIPIENT_BITS} bits and an exponent from {_MIN_EXPONENT}")
            context.caution(PKCS1, when=identifier == _PKCS1 and not needs_pkcs1_cipher(context))
            _check_rsa_le(context)
            return _RSA_INDICATOR + _RSA_SCHEMES[identifier](RsaPublicKey(n, e), message)
    raise Refusal(SW.WRONG_DATA, "the recipient is data objects 80 and 7F49 for RSA, or 80, 06 and 7F49 for ELC")


def _decipher_rsa(
    decrypt: Callable[[RsaPrivateKey, bytes], bytes], context: Context, key: PrivateKey, data: bytes
) -> bytes:
    private = material(key, RsaPrivateKey)
    if not data.startswith((_RSA_INDICATOR, b"\x81")):  # drivers for real cards send both
        raise Refusal(SW.WRONG_DATA, "an RSA cryptogram follows the padding indicator 00")
    context.caution(INDICATOR, when=not data.startswith(_RSA_INDICATOR))
    _check_rsa_le(context)
    return decrypt(private, data[1:])


def _decipher_elc(context: Context, key: PrivateKey, data: bytes) -> bytes:
    check_der(context, data)
    return elc_cipher.decrypt(material(key, ElcPrivateKey), data)


def _encipher_rsa(identifier: bytes, indicator: bytes, context: Context, key: PublicKey, message: bytes) -> bytes:
    """Encipher with a stored key. The padding indicator then names the algorithm that deciphers [N091.650c]."""
    assert isinstance(key.key, RsaPublicKey)
    _check_rsa_le(context)
    return indicator + _RSA_SCHEMES[identifier](key.key, message)


def _encipher_elc(context: Context, key: PublicKey, message: bytes) -> bytes:
    assert isinstance(key.key, ElcPublicKey)
    return elc_cipher.encrypt(key.key, message, context.card.random)


_deciphers = partial(Mechanism, PSO_DECIPHER, DECIPHERING)
_enciphers = partial(Mechanism, PSO_ENCIPHER, ENCIPHERING)

MECHANISMS = (
    _deciphers(Algorithm.RSA_DECIPHER_OAEP, _DECIPHER_OAEP, partial(_decipher_rsa, rsa_cipher.decrypt_oaep)),
    _deciphers(Algorithm.RSA_DECIPHER_PKCS1_V1_5, _DECIPHER_PKCS1, partial(_decipher_rsa, rsa_cipher.decrypt_pkcs1)),
    _deciphers(Algorithm.ELC_SHARED_SECRET_CALCULATION, _ELC, _decipher_elc),
    _enciphers(Algorithm.RSA_ENCIPHER_OAEP, _OAEP, partial(_encipher_rsa, _OAEP, _DECIPHER_OAEP)),
    _enciphers(Algorithm.RSA_ENCIPHER_PKCS1_V1_5, _PKCS1, partial(_encipher_rsa, _PKCS1, _DECIPHER_PKCS1)),
    _enciphers(Algorithm.ELC_SHARED_SECRET_CALCULATION, _ELC, _encipher_elc),
)
