"""Computing and verifying digital signatures [gemSpec_COS 14.8.2, 14.8.9]."""

from cos.commands.coding import check_der
from cos.crypto import rsa_signature
from cos.crypto.curves import curve_by_oid
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.rsa import RsaPrivateKey
from cos.dialects.health.keys.search import material, run_selected
from cos.dialects.health.mechanisms import INTERNAL_PRIVATE, SIGNING, Mechanism, expect_size
from cos.engine.cautions import g2_caution
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import INTERNAL_AUTHENTICATE, PSO_VERIFY_DIGITAL_SIGNATURE
from cos.model.access.modes import PSO_COMPUTE_DIGITAL_SIGNATURE as SIGN
from cos.model.access.modes import PSO_COMPUTE_SIGNATURE_WITH_RECOVERY as SIGN_WITH_RECOVERY
from cos.model.keys import Algorithm, PrivateKey
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_MAX_DIGEST = 64

SIGNATURE_LE = g2_caution("signature-le", "N087.400, N087.800", "send Le 00, or 0000 for more than 256 bytes")


@handles(SIGN, data=PRESENT, le=PRESENT)
def compute_digital_signature(context: Context) -> bytes | None:
    context.caution(SIGNATURE_LE, when=not context.command.wildcard)
    return run_selected(context, Slot.SIGN, SIGN)


@handles(SIGN_WITH_RECOVERY, data=PRESENT, le=PRESENT)
def compute_signature_with_recovery(context: Context) -> bytes | None:
    context.caution(SIGNATURE_LE, when=not context.command.wildcard)
    check_der(context, context.command.data)
    return run_selected(context, Slot.SIGN, SIGN_WITH_RECOVERY)


@handles(PSO_VERIFY_DIGITAL_SIGNATURE, data=PRESENT)
def verify_digital_signature(context: Context) -> None:
    """Verify a signature with a key that comes in the command, so no access rule applies."""
    oid, digest, template, signature = tlv.sequence(context.command.data, 0x06, 0x90, 0x9C, 0x9E)
    key = ElcPublicKey(curve_by_oid(oid), tlv.unwrap(tlv.unwrap(template, 0x7F49), 0x86))
    if len(digest) != key.curve.size:
        raise Refusal(SW.WRONG_DATA, f"a hash for {key.curve.name} has {key.curve.size} bytes, not {len(digest)}")
    key.verify(digest, signature)
    check_der(context, context.command.data)
    check_der(context, template)  # The check above does not look inside 9C, whose tag is primitive.


def _ecdsa(context: Context, key: PrivateKey, digest: bytes) -> bytes:
    private = material(key, ElcPrivateKey)
    expect_size("the hash for this key", digest, private.curve.size)
    return private.sign(digest)


def _pkcs1(context: Context, key: PrivateKey, digest_info: bytes) -> bytes:
    private = material(key, RsaPrivateKey)
    _expect_at_most("the DigestInfo for this key", digest_info, rsa_signature.max_digest_info(private.public))
    return rsa_signature.sign_pkcs1(private, digest_info)


def _pss(context: Context, key: PrivateKey, digest: bytes) -> bytes:
    private = material(key, RsaPrivateKey)
    _expect_at_most("the hash", digest, _MAX_DIGEST)
    return rsa_signature.sign_pss(private, digest, context.card.random)


def _iso9796_ds2(context: Context, key: PrivateKey, data: bytes) -> bytes:
    private = material(key, RsaPrivateKey)
    recoverable, digest = tlv.sequence(data, 0x80, 0x90)
    if len(digest) > _MAX_DIGEST:
        raise Refusal(SW.WRONG_DATA, f"the hash has at most {_MAX_DIGEST} bytes, not {len(digest)}")
    return rsa_signature.sign_iso9796_ds2(private, recoverable, digest, context.card.random)


def _expect_at_most(what: str, data: bytes, size: int) -> None:
    if len(data) > size:
        raise Refusal(SW.WRONG_LENGTH, f"{what} has at most {size} bytes, not {len(data)}")


MECHANISMS = (
    Mechanism(SIGN, SIGNING, Algorithm.SIGN_ECDSA, b"\x00", _ecdsa),
    Mechanism(SIGN, SIGNING, Algorithm.SIGN_PKCS1_V1_5, b"\x02", _pkcs1),
    Mechanism(SIGN, SIGNING, Algorithm.SIGN_PSS, b"\x05", _pss),
    Mechanism(SIGN, SIGNING, Algorithm.RSA_CLIENT_AUTHENTICATION, b"\x05", _pss),
    Mechanism(SIGN_WITH_RECOVERY, SIGNING, Algorithm.SIGN_9796_2_DS2, b"\x07", _iso9796_ds2),
    Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_PRIVATE, Algorithm.SIGN_PKCS1_V1_5, b"\x02", _pkcs1),
    Mechanism(INTERNAL_AUTHENTICATE, INTERNAL_PRIVATE, Algorithm.RSA_CLIENT_AUTHENTICATION, b"\x05", _pss),
)
