"""The three variants of GENERATE ASYMMETRIC KEY PAIR [4.5.1]."""

from cos.crypto.curves import curve_by_oid
from cos.crypto.elc import ElcPrivateKey
from cos.dialects.gateway.coding import CURVE, KEY_PAIR_REFERENCE, PUBLIC_KEY, Usage, encode_key
from cos.dialects.gateway.key_access import TemporaryKeys, fill, find_key_pair
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import EXPORT_PUBLIC_KEY, GENERATE_AND_EXPORT_KEY, GENERATE_KEY
from cos.wire import tlv
from cos.wire.status import SW, Refusal


@handles(GENERATE_KEY, data=PRESENT)
def generate_key(context: Context) -> None:
    _generate(context, export=False)


@handles(GENERATE_AND_EXPORT_KEY, data=PRESENT, le=PRESENT)
def generate_and_export_key(context: Context) -> bytes:
    return _generate(context, export=True)


@handles(EXPORT_PUBLIC_KEY, data=PRESENT, le=PRESENT)
def export_public_key(context: Context) -> bytes:
    # The template is B6 whatever the key's usage [table 97].
    reference = tlv.unwrap(tlv.unwrap(context.command.data, Usage.DST), KEY_PAIR_REFERENCE)
    pair = find_key_pair(context, reference, None)
    context.require(pair)
    if pair.key is None:
        raise Refusal(SW.EXECUTION_ERROR, f"{pair.name} stores no key")
    return encode_key(pair.key.public)


def _generate(context: Context, *, export: bool) -> bytes:
    data = context.command.data
    usage = Usage.AT if data[0] == Usage.AT else Usage.DST
    template, parameters = tlv.sequence(data, usage, PUBLIC_KEY)
    pair = find_key_pair(context, tlv.unwrap(template, KEY_PAIR_REFERENCE), usage)
    context.require(pair)
    key = ElcPrivateKey.generate(curve_by_oid(tlv.unwrap(parameters, CURVE)), context.card.random)
    response = encode_key(key.public) if export else b""
    context.check_room(response)
    if pair.temporary:
        temporary = context.channel.extension(TemporaryKeys)
        temporary.keys = {**temporary.keys, pair: key}
    else:
        fill(context, pair, key)
    return response
