"""DF.HCA (6.3). Where a table offers two variants of a rule, this is the stricter one."""

from typing import Any

from cos.model.access.conditions import ALWAYS, SM_CMD_ENC, SM_MAC, SM_RSP_ENC, Aut
from cos.model.access.modes import (
    ACTIVATE,
    ACTIVATE_RECORD,
    APPEND_RECORD,
    DEACTIVATE,
    DEACTIVATE_RECORD,
    DELETE,
    ERASE_BINARY,
    ERASE_RECORD,
    LOAD_APPLICATION,
    READ_BINARY,
    READ_RECORD,
    UPDATE_BINARY,
    UPDATE_RECORD,
)
from cos.model.access.rules import Scope
from cos.model.files import Structure
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from profiles.cards.egk_g1.access import CMS, PIN_CH, PIN_HOME, PRESCRIPTIONS, VSDD, holder_with
from profiles.declare import Table, folder, record_file, scoped, transparent
from profiles.generation1.common import PROTECTED, READ_AND_SEARCH, padded, roles
from profiles.insured import InsuredData

_ACTIVE, _DEACTIVATED = Scope(), Scope(life_cycle=LifeCycle.DEACTIVATED)
_SHOW_OR_HIDE = (ACTIVATE, DEACTIVATE)
_SHOW_OR_HIDE_RECORD = (ACTIVATE_RECORD, DEACTIVATE_RECORD)
_ANY_PROFESSIONAL = roles(2, 3, 4, 5, 6, 7, 8, 9)
# A status file's first content. As in EF.StatusVD, one digit says that no transaction is open, and 14 give a time.
_NEVER_WRITTEN = b"0" * 15


def hca(insured: InsuredData, *, blocked: bool) -> Folder:
    """Table 19."""
    rules: dict[Scope, Table] = {
        _ACTIVE: {_SHOW_OR_HIDE: CMS, LOAD_APPLICATION: CMS & SM_CMD_ENC},
        _DEACTIVATED: {_SHOW_OR_HIDE: CMS},
    }
    return folder(
        "DF.HCA",
        aid="D27600000102",
        life_cycle=LifeCycle.DEACTIVATED if blocked else LifeCycle.ACTIVE,
        rules=scoped(rules),
        children=[display_message(), *_insurance(insured), *_holders_records(), *_emergency(), *_prescriptions()],
    )


def display_message() -> CardObject:
    """Tables 20 and 39."""
    rules: Table = {READ_BINARY: SM_MAC & SM_RSP_ENC, UPDATE_BINARY: PIN_HOME}
    return transparent("EF.DM", fid=0xD004, sfi=0x04, body=b"TESTONLY", **PROTECTED, rules=rules)


def _insurance(insured: InsuredData) -> list[CardObject]:
    public: Table = {READ_BINARY: ALWAYS, UPDATE_BINARY: VSDD, DELETE: CMS}
    # fmt: off
    return [
        # Tables 26, 30 and 29
        padded("EF.PD", fid=0xD001, sfi=0x01, size=850, body=insured.pd(850), checksum=True, rules=public),
        padded("EF.VD", fid=0xD002, sfi=0x02, size=1250, body=insured.vd(1250), checksum=True, rules=public),
        padded("EF.StatusVD", fid=0xD00C, sfi=0x0C, size=25, body=insured.status_vd(), checksum=True, rules=public),
        # Table 23, except that profile 7 needs PIN.CH, as the change history for version 2.1.0 says
        padded("EF.GVD", fid=0xD003, sfi=0x03, size=450, body=insured.gvd(450), checksum=True, rules={
            READ_BINARY: holder_with(1, 7) | roles(2, 3, 4, 5, 6, 8, 9) | VSDD & SM_RSP_ENC,
            UPDATE_BINARY: VSDD & SM_CMD_ENC,
            DELETE: CMS,
        }),
    ]
    # fmt: on


def _holders_records() -> list[CardObject]:
    # fmt: off
    return [
        # Table 21
        _records("EF.TTN", fid=0xD00F, sfi=0x0F, count=5, length=15, rules={
            READ_RECORD: holder_with(1) | _ANY_PROFESSIONAL,
            UPDATE_RECORD: (Aut("SK.VSDD") | Aut("SK.VSDDCMS") | Aut("SK.CMS")) & SM_MAC,
            DELETE: CMS,
        }),
        # Table 22
        _records("EF.Einwilligung", fid=0xD005, sfi=0x05, count=10, length=69, rules={
            _SHOW_OR_HIDE_RECORD: holder_with(1, 2, 3, 4),
            READ_RECORD: holder_with(1, 2, 3, 4, 6),
            UPDATE_RECORD: PIN_CH & roles(2, 3, 4),
        }),
        # Table 24
        _records("EF.Logging", Structure.CYCLIC, fid=0xD006, sfi=0x06, count=50, length=46, rules={
            APPEND_RECORD: PIN_CH & roles(1) | _ANY_PROFESSIONAL,
            READ_AND_SEARCH: holder_with(1),
        }),
        # Table 31
        _records("EF.Verweis", fid=0xD009, sfi=0x09, count=10, length=20, rules={
            _SHOW_OR_HIDE_RECORD: holder_with(1, 2, 3, 4),
            READ_AND_SEARCH: holder_with(1, 2, 3, 4, 6, 9),
            UPDATE_RECORD: holder_with(1, 2, 3, 4, 9),
        }),
    ]
    # fmt: on


def _emergency() -> list[CardObject]:
    """Tables 25 and 27."""
    hiding: Table = {_SHOW_OR_HIDE: holder_with(1)}
    using: Table = {
        READ_BINARY: roles(2, 7) | PIN_CH & roles(3, 4),
        UPDATE_BINARY: PIN_CH & roles(2),
        ERASE_BINARY: PIN_CH & roles(2, 3, 4),
    }
    rules = scoped({_ACTIVE: {**hiding, **using}, _DEACTIVATED: hiding})
    return [
        padded("EF.Notfalldaten", fid=0xD00B, sfi=0x0B, size=9000, rules=rules),
        padded("EF.StatusNotfalldaten", fid=0xD00E, sfi=0x0E, size=25, body=_NEVER_WRITTEN, **PROTECTED, rules=rules),
    ]


def _prescriptions() -> list[CardObject]:
    # fmt: off
    return [
        # Table 28
        padded("EF.StatusVerordnungen", fid=0xD00D, sfi=0x0D, size=25, body=_NEVER_WRITTEN, **PROTECTED, rules={
            READ_BINARY: PRESCRIPTIONS,
            UPDATE_BINARY: holder_with(1, 9) | CMS,
        }),
        # Table 32
        padded("EF.eVerordnungsContainer", fid=0xD008, sfi=0x08, size=30000, rules={
            READ_BINARY: PRESCRIPTIONS,
            UPDATE_BINARY: roles(2, 3, 5, 6),
            DELETE: CMS,
        }),
        # Table 33, whose second row for ERASE RECORD includes the first
        _records("EF.eVerordnungsTickets", fid=0xD007, sfi=0x07, count=8, length=165, rules={
            _SHOW_OR_HIDE_RECORD: holder_with(1),
            (*READ_AND_SEARCH, ERASE_RECORD): PRESCRIPTIONS,
            UPDATE_RECORD: roles(2, 3, 5, 6),
        }),
    ]
    # fmt: on


def _records(
    name: str, structure: Structure = Structure.LINEAR_FIXED, *, count: int, length: int, **attributes: Any
) -> CardObject:
    """A file full of zeroed records. Its records can be deactivated, unless it is the cyclic log."""
    return record_file(
        name,
        structure,
        max_records=count,
        record_length=length,
        records=[bytes(length)] * count,
        record_life_cycle=structure is not Structure.CYCLIC,
        **PROTECTED,
        **attributes,
    )
