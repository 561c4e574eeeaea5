"""Activating, deactivating, terminating and deleting objects [gemSpec_COS 14.2]."""

from dataclasses import replace

from cos.commands import cures
from cos.commands.coding import check_der
from cos.commands.file_access import current_file
from cos.commands.passwords import find_password
from cos.engine.channel import Grant
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, handles, no_variant
from cos.model.access.modes import ACTIVATE, DEACTIVATE, DELETE, TERMINATE, TERMINATE_CARD_USAGE, TERMINATE_DF
from cos.model.keys import PublicKey, SecretKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import DF_SPECIFIC, CardObject, Folder
from cos.model.passwords import MultiReferencePassword, PasswordObject
from cos.wire import tlv
from cos.wire.status import SW, Refusal

# P1: what the command addresses
_FILE = 0x00
_PASSWORD = 0x10
_SECRET_KEY = 0x20
_PUBLIC_KEY = 0x21

_KEY_REFERENCE = 0x83


@handles(ACTIVATE, data=OPTIONAL)
def activate(context: Context) -> None:
    _move(context, _addressed(context), LifeCycle.ACTIVE)


@handles(DEACTIVATE, data=OPTIONAL)
def deactivate(context: Context) -> None:
    _move(context, _addressed(context), LifeCycle.DEACTIVATED)


@handles(TERMINATE, data=OPTIONAL)
def terminate(context: Context) -> None:
    target = _addressed(context)
    _move(context, current_file(context) if isinstance(target, Folder) else target, LifeCycle.TERMINATED)


@handles(TERMINATE_DF.only(p1=0x00, p2=0x00), name="TERMINATE DF")
def terminate_df(context: Context) -> None:
    _move(context, context.channel.folder, LifeCycle.TERMINATED)


@handles(TERMINATE_CARD_USAGE.only(p1=0x00, p2=0x00), name="TERMINATE CARD USAGE")
def terminate_card_usage(context: Context) -> None:
    context.require(context.system.root)
    context.write(context.system, life_cycle=LifeCycle.TERMINATED)
    context.commit()
    context.keeps_protection = True  # N048.748
    context.card.reset_channels()


@handles(DELETE, data=OPTIONAL)
def delete(context: Context) -> None:
    target = _addressed(context)
    context.require(target)
    if target.parent is None:
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, "the root cannot be deleted")
    # The specification forbids the terminal to send DELETE in these two cases, and leaves the card's answer open
    # [N099.500, N016.210].
    if len(context.card.channels) > 1:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "DELETE needs all other logical channels closed")
    for each in target.parent.walk():
        if isinstance(each, MultiReferencePassword) and each.regular is target:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{each.name} still uses the secret of {target.name}")
    discard(context, target)
    if isinstance(target, SecretKey | PublicKey):
        _outlive(context, target)


def _outlive(context: Context, key: SecretKey | PublicKey) -> None:
    """Mark the slots that refer to a deleted key, so that their next use raises a caution.

    This card keeps such a reference, but another card may empty the slot [N037.850].
    """
    slots = context.channel.slots
    for slot, selected in slots.items():
        if isinstance(key, PublicKey):
            named = selected.reference == key.reference
        else:
            named = len(selected.reference) == 1 and selected.reference[0] & ~DF_SPECIFIC == key.identifier
        if named and selected.folder is key.folder:
            slots[slot] = replace(selected, outlived_key=True)


def discard(context: Context, target: CardObject) -> None:
    """Remove an object, and all that the channel knows of it [N037.700]."""
    card, channel = context.card, context.channel
    assert target.parent is not None
    if target not in card.volatile_keys:
        context.remove(target)
    card.volatile_keys = tuple(key for key in card.volatile_keys if target not in (key, *key.folder.lineage()))
    context.keeps_protection = True  # N037.690
    channel.revoke(Grant(target, target.folder))
    if target is channel.folder or target is channel.file:
        channel.select(target.parent)
    if isinstance(target, PasswordObject):
        channel.clear_verified(target)


def _move(context: Context, target: CardObject, state: LifeCycle) -> None:
    if target in context.card.volatile_keys:
        raise Refusal(SW.COMMAND_INCOMPATIBLE, f"{target.name} is in the volatile cache, and has no life cycle")
    context.require(target)
    if target.life_cycle is state:
        return
    if target.life_cycle is LifeCycle.TERMINATED:
        raise Refusal(SW.EXECUTION_ERROR, f"{target.name} is terminated")
    context.write(target, life_cycle=state)


def _addressed(context: Context) -> CardObject:
    command, folder = context.command, context.channel.folder
    if command.p1 not in (_PASSWORD, _SECRET_KEY) and (command.p1, command.p2) not in ((_FILE, 0), (_PUBLIC_KEY, 0)):
        raise no_variant(context.handler.name, command.p1, command.p2)
    if bool(command.data) != (command.p1 == _PUBLIC_KEY):
        raise Refusal(SW.WRONG_LENGTH, f"{context.handler.name} has a data field for a public key, and only then")
    if command.p1 == _FILE:
        return context.channel.file or folder
    if command.p1 == _PASSWORD:
        return find_password(context, command.p2)
    key: CardObject | None
    if command.p1 == _SECRET_KEY:
        reference = command.p2.to_bytes()
        key = folder.referenced("key", command.p2, SecretKey)
    else:
        reference = tlv.unwrap(command.data, _KEY_REFERENCE)
        check_der(context, command.data)
        key = context.card.public_key(folder, reference)
    if key is None:
        missing = f"there is no key {reference.hex().upper()}, seen from {folder.name}"
        raise Refusal(SW.REFERENCE_NOT_FOUND, missing + cures.for_reference(context, "key", reference, SecretKey))
    return key
