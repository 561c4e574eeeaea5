"""GENERATE ASYMMETRIC KEY PAIR [gemSpec_COS 14.9.3]."""

from cos.crypto.curves import CURVES
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from cos.dialects.health.keys.search import find_key
from cos.engine.cautions import g2_caution
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, handles, no_variant
from cos.model.access.modes import GENERATE_ASYMMETRIC_KEY_PAIR
from cos.model.keys import RSA_KEY_TYPES, PrivateKey
from cos.wire import tlv
from cos.wire.status import SW, Refusal

# P1
_READ = 0x81
_VARIANTS = (_READ, 0x80, 0x84, 0xC0, 0xC4)
_OVERWRITE = 0x40
_NO_OUTPUT = 0x04

PUBLIC_KEY_LE = g2_caution("public-key-le", "N096.800", "send Le 00, or 0000 for an RSA key")


@handles(GENERATE_ASYMMETRIC_KEY_PAIR, le=OPTIONAL)
def generate_asymmetric_key_pair(context: Context) -> bytes | None:
    command = context.command
    if command.p1 not in _VARIANTS:
        raise no_variant(context.handler.name, command.p1)
    output = not command.p1 & _NO_OUTPUT
    if output != bool(command.le):
        raise Refusal(SW.WRONG_LENGTH, f"{context.handler.name} has an Le field for a public key, and only then")
    context.caution(PUBLIC_KEY_LE, when=output and not command.wildcard)
    key = find_key(context, command.p2.to_bytes() if command.p2 else context.selection(Slot.SIGN).reference)
    context.require(key)
    if not isinstance(key, PrivateKey):
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"{key.name} is not a private key")
    if command.p1 != _READ:
        if key.key is not None and not command.p1 & _OVERWRITE:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{key.name} has been generated already")
        context.write(key, key=_generate(context, key.key_type))
    if key.key is None:
        raise Refusal(SW.EXECUTION_ERROR, f"{key.name} has not been generated yet")
    return _template(key.key.public) if output else None


def _generate(context: Context, key_type: str) -> RsaPrivateKey | ElcPrivateKey:
    if key_type in RSA_KEY_TYPES:
        return RsaPrivateKey.generate(RSA_KEY_TYPES[key_type])
    return ElcPrivateKey.generate(CURVES[key_type], context.card.random)


def _template(key: RsaPublicKey | ElcPublicKey) -> bytes:
    """publicKeyDO [N098.200]."""
    if isinstance(key, ElcPublicKey):
        return tlv.encode(0x7F49, tlv.encode(0x86, key.point))
    exponent = key.e.to_bytes((key.e.bit_length() + 7) // 8)
    return tlv.encode(0x7F49, tlv.encode(0x81, key.n.to_bytes(key.size)), tlv.encode(0x82, exponent))
