"""GENERAL AUTHENTICATE: the four key agreements [4.5.5 a)], unless MSE SET chose PACE."""

from cryptography.hazmat.primitives.asymmetric import ec

from cos.crypto.elc import ElcPublicKey
from cos.crypto.one_time import one_time_key
from cos.crypto.pace import Suite
from cos.dialects.gateway import coding, history
from cos.dialects.gateway.authentication import run_pace
from cos.dialects.gateway.coding import Ecka
from cos.dialects.gateway.key_access import TemporaryKeys, take_private_key, take_public_key
from cos.dialects.gateway.objects import KeyPair
from cos.engine.channel import KeySelection, Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import GENERAL_AUTHENTICATE
from cos.wire import tlv
from cos.wire.status import SW, Refusal


@handles(
    GENERAL_AUTHENTICATE.only(p1=0x00, p2=0x00), data=PRESENT, le=PRESENT, chainable=True, name="GENERAL AUTHENTICATE"
)
def general_authenticate(context: Context) -> bytes:
    chosen = history.chosen_for(context, Slot.KEY_AGREEMENT)
    if isinstance(chosen.algorithm, Suite):
        return run_pace(context, chosen.reference[0], chosen.algorithm)
    if context.command.chained:
        raise Refusal(SW.LAST_COMMAND_EXPECTED, "a key agreement is one command, without chaining")
    if chosen.algorithm in (Ecka.EG_RECIPIENT, Ecka.DH_SERVER):
        return _with_own_key(context, chosen)
    return _with_new_key(context, chosen)


def _with_own_key(context: Context, chosen: KeySelection) -> bytes:
    """Agree on a secret with one of the module's key pairs (variants 1.1 and 2.2)."""
    key = take_private_key(context, chosen)
    pair = context.target
    assert isinstance(pair, KeyPair)
    if chosen.algorithm is Ecka.DH_SERVER and not pair.temporary:
        # An access rule names only the command, so without this check the right to ECKA-EG would also allow ECKA-DH
        # [table 17].
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{pair.name} is persistent, and so not for ECKA-DH")
    point = tlv.unwrap(tlv.unwrap(_content(context), coding.PEER_KEY), coding.POINT)
    secret = key.agree(ElcPublicKey(key.curve, point))
    response = tlv.encode(coding.DYNAMIC_AUTHENTICATION, tlv.encode(coding.SHARED_SECRET, secret))
    if pair.temporary:
        context.check_room(response)  # a refused command leaves the key in place
        temporary = context.channel.extension(TemporaryKeys)
        temporary.keys = {other: each for other, each in temporary.keys.items() if other is not pair}
    return response


def _with_new_key(context: Context, chosen: KeySelection) -> bytes:
    """Agree on a secret with an ephemeral key, and return its public point too (variants 1.2 and 2.1)."""
    if chosen.reference:
        peer = take_public_key(context, chosen)
        if _content(context):
            raise Refusal(SW.WRONG_DATA, "MSE SET named the public key, so the template 7C is empty")
    else:
        context.require(context.system.root)  # no key object takes part, so the MF holds the rule of table 16
        peer = coding.parse_key(tlv.unwrap(_content(context), coding.PEER_KEY))
    key = one_time_key(peer.curve, context.card.random)
    return tlv.encode(
        coding.DYNAMIC_AUTHENTICATION,
        tlv.encode(coding.EPHEMERAL_POINT, ElcPublicKey.from_native(key.public_key()).point),
        tlv.encode(coding.SHARED_SECRET, key.exchange(ec.ECDH(), peer.native)),
    )


def _content(context: Context) -> bytes:
    return tlv.unwrap(context.command.data, coding.DYNAMIC_AUTHENTICATION)
