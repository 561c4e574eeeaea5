"""MANAGE SECURITY ENVIRONMENT [gemSpec_COS 14.9.9]."""

from cos.certificates import CA_NAME_SIZE
from cos.commands.coding import check_der
from cos.dialects.health.authentication.pace import SUITES
from cos.dialects.health.keys.cache import check_lifetime
from cos.dialects.health.keys.options import DES
from cos.dialects.health.keys.search import algorithms_of, find_key, search_key, unsupported
from cos.dialects.health.mechanisms import CARD_CONNECTION, Mechanism, dialect_of
from cos.engine.cautions import cos_caution, g2_caution
from cos.engine.channel import KeySelection, Slot
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, PRESENT, handles, no_variant
from cos.model.access.modes import MANAGE_SECURITY_ENVIRONMENT
from cos.model.keys import Algorithm, SecretKey
from cos.model.objects import DF_SPECIFIC
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_ALGORITHM = 0x80
_KEY_REFERENCE = 0x83
_PRIVATE_KEY_REFERENCE = 0x84
_PACE_CURVE = 0x84

ORDER = cos_caution("mse-order", "14.9.9", "send the key before the algorithm; for PACE 80, 83, 84")
OPTION_DES = g2_caution("option-des", "N000.030, Card-G2-A_3665", "negotiate AES keys: 3DES is the maker's option")


@handles(MANAGE_SECURITY_ENVIRONMENT.only(p1=0xF3), name="MSE RESTORE")
def restore_environment(context: Context) -> None:
    channel, se = context.channel, context.command.p2
    if se not in context.system.environments:
        raise Refusal(SW.WRONG_PARAMETERS, f"the card has no security environment {se}")
    context.target = channel.folder
    channel.drop(lambda folder: folder is channel.folder)
    channel.environments[channel.folder] = se


@handles(MANAGE_SECURITY_ENVIRONMENT.only(p1=0x81, p2=0xB6), data=PRESENT, name="MSE SET")
def select_certificate_key(context: Context) -> None:
    reference = tlv.unwrap(context.command.data, _KEY_REFERENCE)
    if len(reference) != CA_NAME_SIZE:
        raise Refusal(SW.WRONG_DATA, f"the name of a CA key has {CA_NAME_SIZE} bytes, not {len(reference)}")
    key = context.target = search_key(context, reference, Algorithm.VERIFY_CERTIFICATE)
    check_der(context, context.command.data)
    check_lifetime(context, key)
    context.channel.slots[Slot.VERIFY_CERTIFICATE] = KeySelection(reference, Algorithm.VERIFY_CERTIFICATE, key.folder)


@handles(MANAGE_SECURITY_ENVIRONMENT, data=OPTIONAL, name="MSE SET")
def select_key(context: Context) -> None:
    """Select a key and an algorithm. One identifier can stand for several algorithms, so the key decides which."""
    candidates, fields = _candidates(context)
    template = candidates[0].template
    reference, identifier = fields[template.tag], fields[_ALGORITHM]
    key = context.target = find_key(context, reference)
    supported = algorithms_of(context, key)
    named = [each.algorithm for each in candidates if each.identifier == identifier]
    meant = [algorithm for algorithm in named if algorithm in supported]
    if not meant:
        cure = _namesake_for(context, reference, named)
        raise unsupported(context, key, f"the algorithm {identifier.hex().upper()} for this use", cure)
    algorithm = meant[0]
    if template == CARD_CONNECTION and _PACE_CURVE in fields:
        curve = SUITES[algorithm].curve
        if fields[_PACE_CURVE] != curve.pace_id.to_bytes():
            raise Refusal(SW.WRONG_DATA, f"{algorithm} runs on {curve.name}, whose identifier is {curve.pace_id:02X}")
    order = [_ALGORITHM, _KEY_REFERENCE, _PACE_CURVE] if template == CARD_CONNECTION else [template.tag, _ALGORITHM]
    context.caution(ORDER, when=list(fields) != order[: len(fields)])
    context.caution(OPTION_DES, when=algorithm in DES)
    check_der(context, context.command.data)
    check_lifetime(context, key)
    for slot in template.slots:
        context.channel.slots[slot] = KeySelection(reference, algorithm, key.folder)


def _candidates(context: Context) -> tuple[list[Mechanism], dict[int, bytes]]:
    """Return the mechanisms of the one template that the command fits, and the command's data objects."""
    command = context.command
    parameters = command.p1, command.p2
    candidates = [each for each in dialect_of(context).mechanisms if each.template[:2] == parameters]
    if not candidates:
        raise no_variant("MSE", command.p1, command.p2)
    if not command.data:
        raise Refusal(SW.WRONG_LENGTH, "MSE SET needs a data field")
    fields = tlv.fields(command.data, _ALGORITHM, optional=(_KEY_REFERENCE, _PRIVATE_KEY_REFERENCE))
    one_reference = len(fields) == 2 or candidates[0].template == CARD_CONNECTION
    candidates = [each for each in candidates if len(fields.get(each.template.tag, b"")) == each.template.size]
    if not candidates or not one_reference:
        raise Refusal(SW.WRONG_DATA, "the key reference has the wrong tag or length for this variant of MSE")
    return candidates, fields


def _namesake_for(context: Context, reference: bytes, algorithms: list[Algorithm]) -> str:
    """The MF and a DF may each have a key with the same number, and only bit 8 tells the two apart."""
    if len(reference) != 1:
        return ""
    other = reference[0] ^ DF_SPECIFIC
    key = context.channel.folder.referenced("key", other, SecretKey)
    if key is None or not set(algorithms) & set(algorithms_of(context, key)):
        return ""
    return f"; {key.name} with the reference {other:02X} has that algorithm"
