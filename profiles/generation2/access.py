"""Turns a short table into the rules of a generation 2.1 card. Two conventions keep the tables short:

- A term with SmMac also demands encryption, but only of data that the command has: SmCmdEnc could never be true for
  a command without data [gemSpec_SMC-B_ObjSys 1.5.1].
- Over the contactless interface every other term needs a PACE channel, likewise encrypted.
  `ALWAYS | AUT_CMS` therefore means: anyone on the contacts; over the air, with PACE or as the CMS.
  `OPEN` and `CONTACTS_ONLY` are the exceptions; they do not appear in the finished rules.
"""

from functools import cache

from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, SM_CMD_ENC, SM_RSP_ENC, And, Condition, Keyword, Or, SmMac
from cos.model.access.modes import Mode
from cos.model.access.rules import Interface, Rules, Scope
from cos.model.life_cycle import LifeCycle
from profiles.declare import Table, any_of, flag_cms, rows, sm_mac
from profiles.pki.authorities.administration import Service

OPEN = Keyword("OPEN")  # always, on either interface
CONTACTS_ONLY = Keyword("CONTACTS_ONLY")  # always on the contacts, and not even with PACE over the air
CAN_KEY = "SK.CAN"

_PACE = sm_mac(CAN_KEY)

# For the DELETE of a public key, whose name is the command's data.
DELETE_PUBLIC_KEY = modes.DELETE.only(p1=0x21)
READ_PUBLIC_KEY = modes.GENERATE_ASYMMETRIC_KEY_PAIR.only(p1=0x81)
GENERATE_SILENTLY = modes.GENERATE_ASYMMETRIC_KEY_PAIR.only(p1=0xC4)  # has no response data

_BOTH_WAYS = (modes.INTERNAL_AUTHENTICATE, modes.PSO, modes.SEARCH_RECORD)
_WITH_COMMAND_DATA = {
    *_BOTH_WAYS,
    DELETE_PUBLIC_KEY,
    modes.APPEND_RECORD,
    modes.CHANGE_REFERENCE_DATA,
    modes.DISABLE_VERIFICATION_REQUIREMENT,
    modes.ENABLE_VERIFICATION_REQUIREMENT,
    modes.LOAD_APPLICATION,
    modes.RESET_RETRY_COUNTER,
    modes.UPDATE_BINARY,
    modes.UPDATE_RECORD,
    modes.VERIFY,
    modes.WRITE_BINARY,
}
_WITH_RESPONSE_DATA = {
    *_BOTH_WAYS,
    modes.GENERATE_ASYMMETRIC_KEY_PAIR,
    modes.GET_RANDOM,
    modes.READ_BINARY,
    modes.READ_RECORD,
}


def key_name(service: Service, bits: int) -> str:
    return f"SK.{service.name}.AES{bits}"


def _administered_by(service: Service) -> Condition:
    return sm_mac(key_name(service, 128)) | sm_mac(key_name(service, 256)) | sm_mac(flag_cms(service.value))


AUT_CMS = _administered_by(Service.CMS)
AUT_VSD = _administered_by(Service.VSD)
AUT_CUP = _administered_by(Service.CUP)


def contact_only(table: Table, *, deactivated: Table | None = None) -> Rules:
    """Return the rules on a card without contactless interface. `table` is for the active object in SE 1."""
    tables = {Scope(Interface.CONTACT, se=1): _on(Interface.CONTACT, table)}
    if deactivated:
        tables[Scope(Interface.CONTACT, LifeCycle.DEACTIVATED)] = _on(Interface.CONTACT, deactivated)
    return Rules(tables)


def dual(
    table: Table, *, contactless: Table | None = None, deactivated: Table | None = None, se2: Table | None = None
) -> Rules:
    """Return the rules for both interfaces. `table` is for the active object in SE 1; `contactless` replaces rows."""
    tables = {}
    for interface in Interface:
        tables[Scope(interface, se=1)] = _on(interface, table)
        if contactless and interface is Interface.CONTACTLESS:
            tables[Scope(interface, se=1)] |= _on(interface, contactless)
        if se2:
            tables[Scope(interface, se=2)] = _on(interface, se2)
        if deactivated:
            tables[Scope(interface, LifeCycle.DEACTIVATED)] = _on(interface, deactivated)
    return Rules(tables)


def _on(interface: Interface, table: Table) -> dict[Mode, Condition]:
    return dict(_rows_on(interface, tuple(table.items())))


@cache  # All cards of a kind have the same tables, and expanding them takes as long as making a card's certificates.
def _rows_on(
    interface: Interface, table: tuple[tuple[Mode | tuple[Mode, ...], Condition], ...]
) -> dict[Mode, Condition]:
    return {
        mode: _expanded(interface, mode, condition)
        for mode, condition in rows(dict(table)).items()
        if interface is Interface.CONTACT or condition is not CONTACTS_ONLY
    }


@cache  # Most rows recur in the tables of other objects.
def _expanded(interface: Interface, mode: Mode, condition: Condition) -> Condition:
    if condition is OPEN:
        return ALWAYS
    terms = condition.terms if isinstance(condition, Or) else (condition,)
    secured = [term for term in terms if _needs_channel(term)]
    plain = [term for term in terms if not _needs_channel(term) and term is not CONTACTS_ONLY]
    if interface is Interface.CONTACT:
        if ALWAYS in terms or CONTACTS_ONLY in terms:
            return ALWAYS
        return any_of([*plain, _encrypted(mode, any_of(secured))] if secured else plain)
    if plain:
        secured.insert(0, _PACE if ALWAYS in plain else _PACE & any_of(plain))
    return _encrypted(mode, any_of(secured))


def _needs_channel(term: Condition) -> bool:
    return any(isinstance(part, SmMac) for part in (term.terms if isinstance(term, And) else (term,)))


def _encrypted(mode: Mode, condition: Condition) -> Condition:
    if mode == GENERATE_SILENTLY:
        return condition
    whole_command = Mode(mode.cla, mode.ins)
    for demand, commands in ((SM_CMD_ENC, _WITH_COMMAND_DATA), (SM_RSP_ENC, _WITH_RESPONSE_DATA)):
        if mode in commands or whole_command in commands:
            condition &= demand
    return condition
