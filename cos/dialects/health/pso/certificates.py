"""PSO VERIFY CERTIFICATE for ELC keys [gemSpec_COS 14.8.7]."""

from cos.certificates.elc import ElcCertificate, ElcContent
from cos.commands.coding import check_der
from cos.crypto.elc import ElcPublicKey
from cos.dialects.health.keys.cache import import_key, is_ca, is_root
from cos.dialects.health.keys.search import require_unexpired, search_public_key
from cos.engine.channel import Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.conditions import Flags
from cos.model.access.modes import PSO_VERIFY_CERTIFICATE
from cos.model.keys import Algorithm, PublicKey
from cos.wire.status import SW, Refusal


@handles(PSO_VERIFY_CERTIFICATE, data=PRESENT)
def verify_certificate(context: Context) -> None:
    signer = selected_signer(context)
    if not isinstance(signer.key, ElcPublicKey) or not isinstance(signer.rights, Flags):
        raise Refusal(SW.WRONG_DATA, f"{signer.name} is not an ELC key")
    certificate = ElcCertificate.parse_value(context.command.data)
    certificate.verify(signer.key)
    content = certificate.content
    rights = _effective_rights(signer.rights, content)
    if content.valid_from > content.valid_until:
        raise Refusal(SW.WRONG_DATA, "the certificate expires before it becomes valid")
    if not is_root(rights):
        _check_expiry(context, signer, content)
    require_issuer(signer, content.car)
    check_der(context, context.command.data)
    if content.valid_from > context.system.point_in_time:
        context.write(context.system, point_in_time=content.valid_from)
    import_key(context, signer, content.chr, content.key, oid=content.usage, rights=rights, expires=content.valid_until)


def selected_signer(context: Context) -> PublicKey:
    """Return the key that MSE chose, if it is still valid and its rule allows the import [N095.800 to N095.820]."""
    reference = context.selection(Slot.VERIFY_CERTIFICATE).reference
    signer = context.target = search_public_key(context, reference, Algorithm.VERIFY_CERTIFICATE)
    if not is_root(signer.rights):
        require_unexpired(context, signer)
    context.require(signer)
    return signer


def require_issuer(signer: PublicKey, car: bytes) -> None:
    if car != signer.reference:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the certificate names {car.hex().upper()} as issuer, not {signer.name}")


def _effective_rights(signer: Flags, content: ElcContent) -> Flags:
    if content.flag_list != signer.flag_list.oid:
        raise Refusal(SW.WRONG_DATA, f"the signer certifies only flags of the {signer.flag_list} list")
    rights = Flags(signer.flag_list, signer.bits & int.from_bytes(content.flags))
    if is_ca(rights) != content.is_ca:
        raise Refusal(SW.WRONG_DATA, "flags and key usage disagree on whether the holder is a CA")
    return rights


def _check_expiry(context: Context, signer: PublicKey, content: ElcContent) -> None:
    until, today = content.valid_until, context.system.point_in_time
    if signer.expires and until > signer.expires:
        raise Refusal(SW.WRONG_DATA, f"the certificate runs until {until}, but its signer only until {signer.expires}")
    if until < today:
        raise Refusal(SW.BLOCKED, f"the certificate expired on {until}, and the card's pointInTime is {today}")
