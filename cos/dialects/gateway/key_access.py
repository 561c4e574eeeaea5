"""What the key commands share: searching for a key [3.2.4.2], and taking it for one use [3.4.6.1]."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from cos.commands import cures
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.dialects.gateway.coding import KEY_PAIR_REFERENCE, PUBLIC_KEY_REFERENCE, Usage
from cos.dialects.gateway.history import check_search
from cos.dialects.gateway.objects import KEY_NAME_SIZES, Key, KeyPair, PublicKeyObject
from cos.engine.channel import KeySelection
from cos.engine.context import Context
from cos.model.life_cycle import LifeCycle
from cos.model.objects import DF_SPECIFIC, CardObject, T
from cos.wire import tlv
from cos.wire.status import SW, Refusal

K = TypeVar("K", bound=Key)


@dataclass
class TemporaryKeys:
    """The content of the temporary key pair objects. It belongs to the channel, so it never reaches a card file."""

    keys: Mapping[KeyPair, ElcPrivateKey] = field(default_factory=dict)


def search(context: Context, namespace: str, reference: int, kind: type[T]) -> T | None:
    """Search for a key pair or PIN: in the MF, or with bit 8 set from the current folder upwards."""
    start = context.channel.folder if reference & DF_SPECIFIC else context.system.root
    return start.nearest(namespace, reference & ~DF_SPECIFIC, kind)


def check_reach(context: Context, found: CardObject, reference: bytes) -> None:
    """Every module finds a key pair or PIN in the MF by its global reference; any other search is local."""
    if len(reference) > 1 or reference[0] & DF_SPECIFIC:
        check_search(context, found)


def find_key_pair(context: Context, reference: bytes, usage: Usage | None) -> KeyPair:
    if len(reference) != 1:
        raise Refusal(SW.WRONG_DATA, "the reference of a key pair has one byte")
    key = search(context, "key", reference[0], KeyPair)
    if key is None or usage not in (None, key.usage):
        raise _not_found(context, "key pair", reference, usage, key)
    check_reach(context, key, reference)
    return key


def find_public_key(context: Context, reference: bytes, usage: Usage | None) -> PublicKeyObject:
    if len(reference) not in KEY_NAME_SIZES:
        raise Refusal(SW.WRONG_DATA, "the reference of a public key has 4 to 8 bytes")
    key = context.channel.folder.nearest("public key", reference, PublicKeyObject)
    if key is None or usage not in (None, key.usage):
        raise _not_found(context, "public key", reference, usage, key)
    return key


def find_key(context: Context, tag: int, reference: bytes, usage: Usage) -> Key:
    """The reference's tag says which type of key is meant."""
    if tag == KEY_PAIR_REFERENCE:
        return find_key_pair(context, reference, usage)
    if tag == PUBLIC_KEY_REFERENCE:
        return find_public_key(context, reference, usage)
    raise Refusal(SW.WRONG_DATA, f"a key reference has the tag 83 or 84, not {tag:02X}")


def read_template(tag: int, content: bytes) -> tuple[Usage, int, bytes]:
    """Return the usage that a control reference template stands for, and the one data object in it."""
    objects = tlv.parse(content)
    if tag not in tuple(Usage) or len(objects) != 1:
        raise Refusal(SW.WRONG_DATA, "expected a template A4 or B6 with one data object in it")
    return Usage(tag), *objects[0]


def take_private_key(context: Context, chosen: KeySelection) -> ElcPrivateKey:
    """Return the selected key pair's key, and count the use."""
    pair = _take(context, chosen, chosen.folder.child("key", chosen.reference[0] & ~DF_SPECIFIC, KeyPair))
    key = context.channel.extension(TemporaryKeys).keys.get(pair) if pair.temporary else pair.key
    if key is None:
        raise Refusal(SW.EXECUTION_ERROR, f"{pair.name} is empty: a temporary key serves once")
    return key


def take_public_key(context: Context, chosen: KeySelection) -> ElcPublicKey:
    """Return the selected public key, and count the use."""
    key = _take(context, chosen, chosen.folder.child("public key", chosen.reference, PublicKeyObject)).key
    assert key is not None, "an active key is filled"
    return key


def fill(context: Context, target: Key, key: ElcPrivateKey | ElcPublicKey) -> None:
    context.write(target, key=key, life_cycle=LifeCycle.ACTIVE, uses=0)


def _take(context: Context, chosen: KeySelection, key: K | None) -> K:
    if key is None:
        raise Refusal(SW.REFERENCE_NOT_FOUND, f"the selected key {chosen.reference.hex().upper()} has been deleted")
    context.require(key)
    if (se := context.se(key.folder)) not in key.environments:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{key.name} is not for use in SE {se}")
    if key.uses == key.usage_limit:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"the usage counter of {key.name} has run out")
    if key.usage_limit and not (isinstance(key, KeyPair) and key.temporary):
        context.write(key, uses=key.uses + 1)
    return key


def _not_found(context: Context, kind: str, reference: bytes, usage: Usage | None, found: Key | None) -> Refusal:
    """`found` has that reference, but another usage."""
    wanted = f"{usage.name} {kind}" if usage else kind
    missing = f"there is no {wanted} {reference.hex().upper()}, seen from {context.channel.folder.name}"
    if found:
        cure = f"; {found.name} is for the template {found.usage:02X} ({found.usage.name})"
    else:
        cure = cures.for_reference(context, "key", reference, KeyPair)
    return Refusal(SW.REFERENCE_NOT_FOUND, missing + cure)
