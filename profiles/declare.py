"""The vocabulary in which a profile declares its objects, so that it reads like its specification's tables.

    transparent("EF.GVD", fid=0xD003, sfi=0x03, size=600, rules={
        READ_BINARY: pwd("MRPIN.home") | pwd("PIN.CH") & flag_ti(29),
        (UPDATE_BINARY, WRITE_BINARY): sm_mac("SK.VSD"),
    })

A bare table holds for the active object on any interface and in any SE; for others use `scoped`. Further keywords
are attributes of the object's class in `cos.model`.
"""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import or_
from typing import Any

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from cos.model.access.conditions import Aut, Condition, FlagList, Flags, Pwd, Role, SmMac
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules, Scope
from cos.model.files import Record, RecordFile, Structure, TransparentFile
from cos.model.keys import Algorithm, PrivateKey
from cos.model.objects import CardObject, Folder
from profiles.errors import ProfileError

Table = Mapping[Mode | tuple[Mode, ...], Condition]
"""The rows of an access-rule table. What has no row is never allowed."""


def pwd(name: str) -> Condition:
    return Pwd(name)


def flag_ti(*numbers: int) -> Flags:
    """One authenticated certificate has all these flags of the TI list."""
    return Flags.of(FlagList.TI, *numbers)


def flag_cms(*numbers: int) -> Flags:
    return Flags.of(FlagList.CMS, *numbers)


def sm_mac(peer: str | Flags | Role) -> Condition:
    """Secure messaging that was negotiated with the key of this name, or with a holder of these rights."""
    return SmMac(Aut(peer) if isinstance(peer, str) else peer)


def any_of(conditions: Iterable[Condition]) -> Condition:
    return reduce(or_, conditions)


def rows(table: Table) -> dict[Mode, Condition]:
    """Return the table with one row for each command."""
    return {
        mode: condition
        for modes, condition in table.items()
        for mode in (modes if isinstance(modes, tuple) else (modes,))
    }


def scoped(tables: Mapping[Scope, Table]) -> Rules:
    """Return rules that differ by interface, life cycle or SE."""
    return Rules({scope: rows(table) for scope, table in tables.items()})


def as_rules(rules: Rules | Table) -> Rules:
    return rules if isinstance(rules, Rules) else scoped({Scope(): rules})


def folder(
    name: str, *, aid: str | None = None, rules: Rules | Table, children: Iterable[CardObject], **attributes: Any
) -> Folder:
    aids = (bytes.fromhex(aid),) if aid else ()
    return Folder(name=name, aids=aids, rules=as_rules(rules), children=tuple(children), **attributes)


def transparent(
    name: str, *, size: int | None = None, body: bytes = b"", rules: Rules | Table, **attributes: Any
) -> TransparentFile:
    """A transparent file whose logical end is the end of `body`. Without `size`, it is as large as `body`."""
    size = size or len(body)
    if len(body) > size:
        raise ProfileError(f"{name} holds {size} bytes, but its content takes {len(body)}; shorten the names in it")
    return TransparentFile(name=name, size=size, body=body, rules=as_rules(rules), **attributes)


def record_file(
    name: str, structure: Structure, *, records: Iterable[bytes] = (), rules: Rules | Table, **attributes: Any
) -> RecordFile:
    content = tuple(Record(data) for data in records)
    return RecordFile(name=name, structure=structure, records=content, rules=as_rules(rules), **attributes)


def private_key(
    name: str,
    *,
    key: RsaPrivateKey | ElcPrivateKey | str,
    algorithms: Iterable[Algorithm],
    environments: Iterable[int] = (1,),
    rules: Rules | Table,
    **attributes: Any,
) -> PrivateKey:
    """A private key with the same algorithms in each of `environments`. For an empty one, `key` is its type."""
    if isinstance(key, str):
        key_type, material = key, None
    else:
        key_type, material = key.curve.name if isinstance(key, ElcPrivateKey) else f"rsa{key.public.bits}", key
    by_environment = dict.fromkeys(environments, tuple(algorithms))
    return PrivateKey(
        name=name, key_type=key_type, key=material, algorithms=by_environment, rules=as_rules(rules), **attributes
    )
