"""Creating, deleting, activating and deactivating key objects [4.4]."""

from typing import Any

from cos.commands.life_cycle import discard
from cos.commands.load_application import install
from cos.dialects.gateway import coding, rules
from cos.dialects.gateway.coding import OPERATION, PRE_PERSONALISATION, CryptoAlg, Usage
from cos.dialects.gateway.key_access import check_reach, find_key, read_template
from cos.dialects.gateway.objects import Key, KeyPair, PublicKeyObject
from cos.engine.cautions import Caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import ACTIVATE_KEY, CREATE_KEY, DEACTIVATE_KEY, DELETE_KEY
from cos.model.access.rules import Rules
from cos.model.errors import ModelError
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_ALGORITHMS = {algorithm.value: algorithm for algorithm in CryptoAlg}

USELESS_KEY = Caution("key-algorithm-not-relevant", "TR-03109-2 4.4.1", "give a key only the algorithms of table 6")


@handles(CREATE_KEY, data=PRESENT)
def create_key(context: Context) -> None:
    folder = context.channel.folder
    context.require(folder)
    template = tlv.unwrap(tlv.unwrap(context.command.data, coding.CONTROL_PARAMETERS), coding.SECURITY_PARAMETERS)
    try:
        new = _described(template)
    except ModelError as error:
        raise Refusal(SW.WRONG_DATA, str(error)) from None
    if isinstance(new, PublicKeyObject) and (twin := folder.nearest("public key", new.reference, PublicKeyObject)):
        raise Refusal(SW.DUPLICATED_OBJECT, f"{twin.path} has this Key-Name")
    uses = rules.KEY_PAIR_USES if isinstance(new, KeyPair) else rules.PUBLIC_KEY_USES
    context.caution(USELESS_KEY, when=any((new.usage, each) not in uses for each in new.algorithms))
    install(context, new)


@handles(DELETE_KEY, data=PRESENT)
def delete_key(context: Context) -> None:
    key = _addressed(context)
    discard(context, key)
    # Pre-personalisation ends with the last import key [2.2.2]. Once left, SE 02 cannot be entered again [4.6.2].
    if _is_import_key(key) and not any(map(_is_import_key, context.system.root.walk())):
        context.write(context.system, environments=(OPERATION,))


@handles(ACTIVATE_KEY, data=PRESENT)
def activate_key(context: Context) -> None:
    context.write(_addressed(context), life_cycle=LifeCycle.ACTIVE)


@handles(DEACTIVATE_KEY, data=PRESENT)
def deactivate_key(context: Context) -> None:
    context.write(_addressed(context), life_cycle=LifeCycle.DEACTIVATED)


def _addressed(context: Context) -> Key:
    tag, content, end = tlv.read(context.command.data)
    if end != len(context.command.data):
        raise Refusal(SW.WRONG_DATA, f"{context.handler.name} takes one template")
    usage, tag, reference = read_template(tag, content)
    key = find_key(context, tag, reference, usage)
    check_reach(context, key, reference)
    context.require(key)
    if isinstance(key, KeyPair) and key.temporary:  # whatever a card file's rules say [3.4.5]
        raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{context.handler.name} is for persistent keys only")
    return key


def _is_import_key(each: CardObject) -> bool:
    return isinstance(each, Key) and each.environments == (PRE_PERSONALISATION,)


def _described(template: bytes) -> Key:
    """Read table 79's security parameter template."""
    optional = (coding.USAGE_COUNTER, coding.IS_KEY_PAIR, coding.IS_PUBLIC_KEY)
    fields = tlv.fields(template, coding.NEW_KEY, coding.ENVIRONMENT, optional=optional)
    if list(fields) != [tag for tag in (coding.NEW_KEY, *optional, coding.ENVIRONMENT) if tag in fields]:
        raise ModelError("the data objects come in the order 83, 96, A1 or A2, 7B")
    marks = [fields[tag] for tag in (coding.IS_KEY_PAIR, coding.IS_PUBLIC_KEY) if tag in fields]
    if marks != [b""]:
        raise ModelError("the type of key is A1 00 or A2 00")
    reference = fields[coding.NEW_KEY]
    is_pair = coding.IS_KEY_PAIR in fields
    if is_pair and len(reference) != 1:
        raise ModelError("a Key-ID has one byte")
    usage, algorithms = _purpose(fields[coding.ENVIRONMENT])
    table = rules.key_table(rules.KEY_PAIR_USES if is_pair else rules.PUBLIC_KEY_USES, usage, algorithms)
    attributes: dict[str, Any] = {
        "name": f"Key.{reference.hex().upper()}",
        "life_cycle": LifeCycle.INITIALISATION,
        "rules": Rules({rules.IN_OPERATION: table}),
        "usage": usage,
        "algorithms": algorithms,
        "usage_limit": int.from_bytes(fields[coding.USAGE_COUNTER]) if coding.USAGE_COUNTER in fields else None,
    }
    if is_pair:
        return KeyPair(identifier=reference[0], **attributes)
    return PublicKeyObject(reference=reference, **attributes)


def _purpose(environment: bytes) -> tuple[Usage, tuple[CryptoAlg, ...]]:
    templates = [read_template(*each) for each in tlv.parse(environment)]
    if len(templates) not in (1, 2) or templates[0][0] is not templates[-1][0]:
        raise ModelError("a key has one or two templates, both A4 or both B6")
    if not all(tag == coding.ALGORITHM and oid in _ALGORITHMS for _, tag, oid in templates):
        raise ModelError("a template names no algorithm of table 7")
    return templates[0][0], tuple(dict.fromkeys(_ALGORITHMS[oid] for _, _, oid in templates))
