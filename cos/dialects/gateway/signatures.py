"""Making and checking ECDSA signatures, and importing a public key under one [4.5.2 to 4.5.4, 4.5.7]."""

from cos.crypto import CryptoError
from cos.crypto.curves import Curve, curve_by_oid
from cos.crypto.elc import ElcPublicKey
from cos.dialects.gateway import coding, history, life_cycle
from cos.dialects.gateway.coding import Hashing
from cos.dialects.gateway.key_access import fill, find_public_key, take_private_key, take_public_key
from cos.engine.cautions import Caution
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access import modes
from cos.model.life_cycle import LifeCycle
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_DER_SEQUENCE = b"\x30"

SHORT_HASH = Caution("hash-shorter-than-curve", "TR-03109-2 3.4.6.1", "hash to the curve's size, or pad with zeros")


@handles(modes.PSO_COMPUTE_DIGITAL_SIGNATURE, data=PRESENT, le=PRESENT)
def compute_digital_signature(context: Context) -> bytes:
    return _sign(context, Slot.SIGN)


@handles(modes.INTERNAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=PRESENT, name="INTERNAL AUTHENTICATE")
def internal_authenticate(context: Context) -> bytes:
    return _sign(context, Slot.INTERNAL_AUTHENTICATE)


@handles(modes.PSO_VERIFY_DIGITAL_SIGNATURE, data=PRESENT)
def verify_digital_signature(context: Context) -> None:
    data = context.command.data
    if data[0] == coding.CURVE:
        oid, digest, point, signature = tlv.sequence(
            data, coding.CURVE, coding.HASH, coding.SIGNER_POINT, coding.SIGNATURE
        )
        key = ElcPublicKey(curve_by_oid(oid), point)
    else:
        digest, signature = tlv.sequence(data, coding.HASH, coding.SIGNATURE)
        chosen = history.chosen_for(context, Slot.VERIFY_CERTIFICATE)
        if isinstance(chosen.algorithm, Hashing):
            raise Refusal(SW.UNSUPPORTED_FUNCTION, "MSE SET chose an algorithm with hashing, which is for certificates")
        key = take_public_key(context, chosen)
    _check_hash(key.curve, digest)
    _check_signature(key.curve, signature)
    is_authentic(context, key, digest, signature)


@handles(modes.PSO_VERIFY_CERTIFICATE, data=PRESENT)
def verify_certificate(context: Context) -> None:
    chosen = history.chosen_in_this_channel(context, Slot.VERIFY_CERTIFICATE)
    if not isinstance(chosen.algorithm, Hashing):
        raise Refusal(SW.UNSUPPORTED_FUNCTION, "MSE SET chose an algorithm without hashing")
    issuer = take_public_key(context, chosen)
    data = context.command.data
    body, signature = tlv.sequence(data, coding.CERTIFICATE_BODY, coding.CERTIFICATE_SIGNATURE)
    profile, content, name = tlv.sequence(body, coding.PROFILE_IDENTIFIER, coding.PUBLIC_KEY, coding.KEY_NAME)
    if profile != coding.CERTIFICATE_PROFILE:
        raise Refusal(SW.WRONG_DATA, "the certificate's profile is not 71")
    key = coding.parse_key(content)
    _check_signature(issuer.curve, signature)
    target = context.target = find_public_key(context, name, None)
    history.check_search(context, target)
    # With the two keys in different folders, no order of commands works on every module, so there is no caution.
    if chosen.folder is target.folder:
        history.check_same_folder(context, Slot.VERIFY_CERTIFICATE)
    life_cycle.check_folder(target)
    if target.life_cycle is LifeCycle.ACTIVE:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{target.name} is active: DEACTIVATE KEY comes first")
    _, _, end_of_body = tlv.read(data)
    if is_authentic(context, issuer, chosen.algorithm.digest(data[:end_of_body]), signature):
        fill(context, target, key)


def is_authentic(context: Context, key: ElcPublicKey, digest: bytes, signature: bytes) -> bool:
    """Verify a signature. A wrong one sets a warning and not a refusal, so that it still counts as a use of the key."""
    context.caution(SHORT_HASH, when=len(digest) < key.curve.size)
    try:
        key.verify(digest, signature)
    except CryptoError as error:
        context.warn(SW.AUTHENTICATION_FAILED, str(error))
        return False
    return True


def _sign(context: Context, slot: Slot) -> bytes:
    key = take_private_key(context, history.chosen_for(context, slot))
    _check_hash(key.curve, context.command.data)
    context.caution(SHORT_HASH, when=len(context.command.data) < key.curve.size)
    return key.sign(context.command.data)


def _check_hash(curve: Curve, digest: bytes) -> None:
    """Refuse a hash of the wrong size. Some modules truncate a long hash, but a gateway cannot count on it [4.5.2]."""
    if len(digest) not in coding.HASH_SIZES or len(digest) > curve.size:
        sizes = " or ".join(str(size) for size in coding.HASH_SIZES if size <= curve.size)
        raise Refusal(SW.WRONG_DATA, f"a hash for {curve.name} has {sizes} bytes, not {len(digest)}")


def _check_signature(curve: Curve, signature: bytes) -> None:
    if len(signature) != 2 * curve.size:
        wrong = f"a signature on {curve.name} has {2 * curve.size} bytes, not {len(signature)}"
        cure = f"; send R and S in {curve.size} bytes each, without DER" if signature.startswith(_DER_SEQUENCE) else ""
        raise Refusal(SW.WRONG_DATA, wrong + cure)
