"""MSE SET and MSE RESTORE [4.6], and MANAGE CHANNEL, which resets the module [4.10].

MSE SET searches for the key and checks its algorithm. The key's state and access rule are checked only when it is used
[tables 12, 13].
"""

from collections.abc import Mapping
from typing import NamedTuple

from cos.commands import channels
from cos.crypto.curves import curve_by_pace_id
from cos.crypto.pace import PROTOCOLS, Suite
from cos.dialects.gateway import coding, history
from cos.dialects.gateway.coding import KEY_PAIR_REFERENCE, PUBLIC_KEY_REFERENCE, CryptoAlg, Ecka, Hashing, Usage
from cos.dialects.gateway.key_access import check_reach, find_key
from cos.dialects.gateway.pin import find_pin
from cos.engine.cautions import Caution
from cos.engine.channel import KeySelection, Slot
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, Handler, handles
from cos.model.access.modes import MANAGE_SECURITY_ENVIRONMENT
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_RESTORE = 0xF3
_PACE_KEY_SIZES = {oid: size for size, oid in PROTOCOLS.items()}
_REFERENCE_WORDS = {KEY_PAIR_REFERENCE: "a key pair in 84", PUBLIC_KEY_REFERENCE: "a public key in 83", None: "none"}

LATE_RESTORE = Caution("mse-restore-in-operation", "TR-03109-2 4.6.2", "leave it out: a module starts in SE 01")


class _Choice(NamedTuple):
    """What an object identifier in MSE SET asks for."""

    algorithm: CryptoAlg | Hashing | Ecka
    needs: CryptoAlg  # what the key's Key-CryptoAlg must include
    references: tuple[int | None, ...]  # the tags that the key's reference can have; None if it can be left out


def _signing(tag: int) -> list[_Choice]:
    return [_Choice(CryptoAlg.ECDSA_PLAIN_SIGNATURES, CryptoAlg.ECDSA_PLAIN_SIGNATURES, (tag,))]


_HASHING = [_Choice(hashing, CryptoAlg.ECDSA_PLAIN_SHA, (PUBLIC_KEY_REFERENCE,)) for hashing in Hashing]
_AGREEMENTS = [
    _Choice(Ecka.EG_RECIPIENT, CryptoAlg.ECKA_EG, (KEY_PAIR_REFERENCE,)),
    _Choice(Ecka.EG_INITIATOR, CryptoAlg.ECKA_EG, (PUBLIC_KEY_REFERENCE, None)),
    _Choice(Ecka.DH_CLIENT, CryptoAlg.ECKA_DH, (None,)),
    _Choice(Ecka.DH_SERVER, CryptoAlg.ECKA_DH, (KEY_PAIR_REFERENCE,)),
]


def _set(p1: int, usage: Usage, slot: Slot, choices: list[_Choice]) -> Handler:
    by_oid = {choice.algorithm.value: choice for choice in choices}
    offered = " or ".join(oid.hex().upper() for oid in by_oid) + (", or PACE" if slot is Slot.KEY_AGREEMENT else "")

    @handles(MANAGE_SECURITY_ENVIRONMENT.only(p1=p1, p2=usage.value), data=PRESENT, name="MSE SET")
    def set_key(context: Context) -> None:
        optional = (PUBLIC_KEY_REFERENCE, KEY_PAIR_REFERENCE)
        fields = tlv.fields(context.command.data, coding.ALGORITHM, optional=optional)
        if list(fields) != sorted(fields):
            raise Refusal(SW.WRONG_DATA, "the data objects come in the order 80, 83, 84")
        oid = fields.pop(coding.ALGORITHM)
        if slot is Slot.KEY_AGREEMENT and oid.startswith(coding.PACE_FAMILY):
            chosen = _choose_pin(context, oid, fields)
        elif oid in by_oid:
            chosen = _choose_key(context, usage, by_oid[oid], fields)
        else:
            missing = f"this template takes no algorithm {oid[:16].hex().upper()}"
            raise Refusal(SW.UNSUPPORTED_FUNCTION, f"{missing}; it takes {offered}")
        history.choose(context, slot, chosen)

    return set_key


def _choose_key(context: Context, usage: Usage, choice: _Choice, fields: Mapping[int, bytes]) -> KeySelection:
    tag = next(iter(fields), None)
    if len(fields) > 1 or tag not in choice.references:
        wanted = " or ".join(_REFERENCE_WORDS[each] for each in choice.references)
        raise Refusal(SW.WRONG_DATA, f"the key references do not suit {choice.algorithm.name}; give {wanted}")
    if tag is None:
        return KeySelection(b"", choice.algorithm, context.system.root)
    key = context.target = find_key(context, tag, fields[tag], usage)
    # For a certificate's issuer, PSO VERIFY CERTIFICATE does this check, since it depends on the target key.
    if not (usage is Usage.DST and isinstance(choice.algorithm, Hashing)):
        check_reach(context, key, fields[tag])
    if choice.needs not in key.algorithms:
        raise Refusal(SW.UNSUPPORTED_FUNCTION, f"{key.name} is not for {choice.needs.name}")
    return KeySelection(fields[tag], choice.algorithm, key.folder)


def _choose_pin(context: Context, protocol: bytes, fields: Mapping[int, bytes]) -> KeySelection:
    if protocol not in _PACE_KEY_SIZES:  # table 135 has no 6A81
        raise Refusal(SW.WRONG_DATA, "the module has PACE on elliptic curves with generic mapping and AES only")
    reference, curve = fields.get(coding.PIN_REFERENCE, b""), fields.get(coding.PACE_CURVE, b"")
    if len(reference) != 1 or len(curve) != 1:
        raise Refusal(SW.WRONG_DATA, "PACE needs the PIN in 83 and the curve in 84, one byte each")
    pin = context.target = find_pin(context, reference[0])
    return KeySelection(reference, Suite(curve_by_pace_id(curve[0]), _PACE_KEY_SIZES[protocol]), pin.folder)


@handles(MANAGE_SECURITY_ENVIRONMENT.only(p1=_RESTORE), name="MSE RESTORE")
def restore(context: Context) -> None:
    se = context.command.p2
    if se not in context.system.environments:
        why = "was closed when pre-personalisation ended" if se == coding.PRE_PERSONALISATION else "does not exist"
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"SE {se} {why}")
    closed = coding.PRE_PERSONALISATION not in context.system.environments
    context.caution(LATE_RESTORE, when=closed and context.se(context.system.root) == coding.OPERATION)
    context.channel.environments[context.system.root] = se
    context.channel.slots.clear()


@handles(channels.reset_all_channels.mode, name="MANAGE CHANNEL")
def manage_channel(context: Context) -> None:
    context.keeps_protection = True  # so that the gateway can trust the status word [3.5]
    channels.reset_all_channels.run(context)


HANDLERS = (
    _set(coding.COMPUTING, Usage.DST, Slot.SIGN, _signing(KEY_PAIR_REFERENCE)),
    _set(coding.VERIFYING, Usage.DST, Slot.VERIFY_CERTIFICATE, _signing(PUBLIC_KEY_REFERENCE) + _HASHING),
    _set(coding.AGREEING, Usage.AT, Slot.KEY_AGREEMENT, _AGREEMENTS),
    _set(coding.VERIFYING, Usage.AT, Slot.EXTERNAL_AUTHENTICATE, _HASHING),
    _set(coding.COMPUTING, Usage.AT, Slot.INTERNAL_AUTHENTICATE, _signing(KEY_PAIR_REFERENCE)),
    restore,
    manage_channel,
)
