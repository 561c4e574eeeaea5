"""PSO VERIFY CERTIFICATE for RSA keys [N095.900a, Option_RSA_CVC]."""

from cos.certificates.rsa import CA_USAGE, END_ENTITY_USAGE, RsaCertificate
from cos.commands.coding import check_der
from cos.crypto.rsa import RsaPublicKey
from cos.dialects.health.keys.cache import import_key
from cos.dialects.health.pso.certificates import require_issuer, selected_signer
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.conditions import Role
from cos.model.access.modes import PSO_VERIFY_RSA_CERTIFICATE
from cos.wire.status import SW, Refusal


@handles(PSO_VERIFY_RSA_CERTIFICATE, data=PRESENT)
def verify_rsa_certificate(context: Context) -> None:
    signer = selected_signer(context)
    if not isinstance(signer.key, RsaPublicKey):
        raise Refusal(SW.WRONG_DATA, f"{signer.name} is not an RSA key")
    content = RsaCertificate.parse_value(context.command.data).verify(signer.key)
    require_issuer(signer, content.car)
    check_der(context, context.command.data)
    oid, rights = (CA_USAGE, None) if content.is_ca else (END_ENTITY_USAGE, Role(content.cha))
    import_key(context, signer, content.chr, content.key, oid=oid, rights=rights)
