"""The cache of public keys that came in certificates [gemSpec_COS 9.3]."""

from datetime import date

from cos.certificates import CA_NAME_SIZE
from cos.crypto.elc import ElcPublicKey
from cos.crypto.rsa import RsaPublicKey
from cos.dialects.health.keys.search import has_expired
from cos.engine.cautions import g2_caution
from cos.engine.context import Context
from cos.model.access.conditions import Flags, Role
from cos.model.access.rules import NO_RULES
from cos.model.keys import PublicKey
from cos.model.objects import CardObject, Folder
from cos.model.system import MAX_OBJECTS

VOLATILE_SLOTS = 4

_CA_FLAG = 0
_ROOT_FLAG = 1

CACHE_FULL = g2_caution("key-cache-full", "N019.900g", "keep fewer imported keys selected, and import fewer roots")
NAME_REUSED = g2_caution("key-name-reused", "N021.633b.1", "give a key of another type or size another CHR")
STALE_RSA_KEY = g2_caution("rsa-key-after-reset", "N021.630c", "import RSA certificates again after each reset")


def is_ca(rights: Flags) -> bool:
    return rights.includes(Flags.of(rights.flag_list, _CA_FLAG))


def is_root(rights: Flags | Role | None) -> bool:
    return isinstance(rights, Flags) and rights.includes(Flags.of(rights.flag_list, _CA_FLAG, _ROOT_FLAG))


def import_key(
    context: Context,
    signer: PublicKey,
    reference: bytes,
    key: RsaPublicKey | ElcPublicKey,
    *,
    oid: bytes,
    rights: Flags | Role | None,
    expires: date | None = None,
) -> None:
    """Cache a certified key in its signer's folder, under the rules that the signer hands on [N095.900]."""
    for_ca = len(reference) == CA_NAME_SIZE
    new = PublicKey(
        name=f"PuK.{reference.hex().upper()}",
        reference=reference,
        oid=oid,
        key=key,
        rights=rights,
        expires=expires,
        cached=True,
        rules=signer.ca_rules if for_ca else signer.end_entity_rules,
        ca_rules=signer.ca_rules if for_ca else NO_RULES,
        end_entity_rules=signer.end_entity_rules if for_ca else NO_RULES,
    )
    new.parent = signer.folder
    _store(context, signer.folder, new)
    context.card.imported.add(reference)


def check_lifetime(context: Context, key: CardObject) -> None:
    """Raise a caution for an RSA key that was imported before the last reset, which another card may have lost."""
    if isinstance(key, PublicKey) and key.cached and isinstance(key.key, RsaPublicKey):
        context.caution(STALE_RSA_KEY, when=key.reference not in context.card.imported)


def _store(context: Context, folder: Folder, new: PublicKey) -> None:
    """StoreInCache [N021.633]."""
    present = folder.child("public key", new.reference, PublicKey)
    # A key of the object system is never replaced, and an unchanged one needs no write.
    if present and (not present.cached or vars(present) == vars(new)):
        return
    for old in _persistent(context):
        if old.reference == new.reference:
            context.caution(NAME_REUSED, when=_type_of(old) != _type_of(new))
            context.remove(old)
    if not _has_room(context, new) and (victim := _least_needed(context)):
        context.remove(victim)
    volatile = tuple(key for key in context.card.volatile_keys if key.reference != new.reference)
    if _has_room(context, new) and not folder.child("name", new.name, CardObject):
        context.add(folder, new)
    else:
        context.caution(CACHE_FULL)
        volatile = (*volatile, new)[-VOLATILE_SLOTS:]
    context.card.volatile_keys = volatile


def _type_of(key: PublicKey) -> object:
    return key.key.curve if isinstance(key.key, ElcPublicKey) else RsaPublicKey


def _persistent(context: Context) -> list[PublicKey]:
    if not context.system.cache_slots:
        return []
    return [each for each in context.system.root.walk() if isinstance(each, PublicKey) and each.cached]


def _has_room(context: Context, new: PublicKey) -> bool:
    system = context.system
    if len(_persistent(context)) >= system.cache_slots:
        return False
    objects = [*system.root.walk(), new]
    return len(objects) <= MAX_OBJECTS and sum(each.footprint for each in objects) <= system.memory


def _least_needed(context: Context) -> PublicKey | None:
    """Choose the key to evict: an expired one, or else one that no channel has selected [N021.636].

    End entities go before CAs, and a root is never evicted.
    """
    selected = {slot.reference for channel in context.card.channels.values() for slot in channel.slots.values()}
    keys = [key for key in _persistent(context) if not is_root(key.rights)]
    expired = [key for key in keys if has_expired(context, key)]
    return min(
        expired or [key for key in keys if key.reference not in selected],
        key=lambda key: (len(key.reference) == CA_NAME_SIZE, key.expires or date.min),
        default=None,
    )
