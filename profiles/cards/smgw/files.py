"""The folders and files as delivered [table 3], with their rules [tables 15 to 17]."""

from collections.abc import Iterator

from cos.dialects.gateway.coding import PRE_PERSONALISATION
from cos.dialects.gateway.rules import BINARY_ACCESS, FILE_MANAGEMENT, FOLDER_MANAGEMENT, PACE, PACE_AUTH, RECORD_ACCESS
from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import (
    ACTIVATE_FILE,
    APPEND_RECORD,
    CREATE_FILE,
    CREATE_KEY,
    DEACTIVATE_FILE,
    GENERAL_AUTHENTICATE,
    READ_BINARY,
    READ_RECORD,
    TERMINATE_CARD_USAGE,
    TERMINATE_EF,
    UPDATE_BINARY,
)
from cos.model.access.rules import Rules, Scope
from cos.model.files import File, RecordFile, Structure
from cos.model.life_cycle import LifeCycle
from cos.model.objects import ROOT_FID, Folder
from cos.terminal.gateway.references import AID, EF_GS_CERT, EF_GW_KEYS, SLOT_COUNT
from profiles.cards.smgw import information, keys
from profiles.cards.smgw.access import by_phase
from profiles.declare import folder, record_file, transparent

GATEWAY_KEY_SIZE = 32

_CERTIFICATE_ROOM = 2048
_RECORD_ROOM = 64
_FID_BASE = 0x0100  # A file's FID is this plus its SFI.

_READABLE = by_phase(se02=(READ_BINARY,), se01={READ_BINARY: ALWAYS})
_THE_GATEWAYS = by_phase(se02=RECORD_ACCESS + FILE_MANAGEMENT, se01={RECORD_ACCESS + FILE_MANAGEMENT: PACE})


def master_file() -> Folder:
    # GENERAL AUTHENTICATE stands here for the key agreements that use no key object.
    # SE 02 has every command that table 15 does not restrict [3.3.3.1].
    rules = by_phase(
        se02=(ACTIVATE_FILE, TERMINATE_CARD_USAGE, GENERAL_AUTHENTICATE),
        se01={(CREATE_FILE, CREATE_KEY, ACTIVATE_FILE, TERMINATE_CARD_USAGE): PACE_AUTH, GENERAL_AUTHENTICATE: PACE},
    )
    children = [*_technical_files(), *keys.in_master_file(), _application()]
    return folder("MF", fid=ROOT_FID, rules=rules, children=children)


def _technical_files() -> Iterator[File]:
    rules = by_phase(se02=(READ_RECORD, APPEND_RECORD), se01={READ_RECORD: ALWAYS, APPEND_RECORD: PACE})
    yield _records("EF.SecModTRInfo", 0x1A, [information.SPECIFICATION], max_records=4, rules=rules)
    yield transparent("EF.SecModAccess", fid=0x011B, sfi=0x1B, body=information.security_infos(), rules=_READABLE)
    yield transparent("EF.SecModCrypto", fid=0x011C, sfi=0x1C, body=information.crypto_infos(), rules=_READABLE)
    # The file starts with a record, since APPEND RECORD is optional and a gateway may only be able to update one.
    yield _records("EF.SecModLifeCycle", 0x1D, [bytes(1)], max_records=16, rules=_THE_GATEWAYS)


def _application() -> Folder:
    gateway_keys = _records("EF.GWKeys", EF_GW_KEYS, [bytes(GATEWAY_KEY_SIZE)] * 2, max_records=4, rules=_THE_GATEWAYS)
    return folder(
        "DF.SMGW",
        fid=0x1001,
        aid=AID.hex(),
        rules=by_phase(se02=(ACTIVATE_FILE,), se01={FOLDER_MANAGEMENT: PACE_AUTH}),
        children=[*_root_certificates(), *_seal_certificates(), gateway_keys, *keys.in_application()],
    )


def _root_certificates() -> Iterator[File]:
    rules = by_phase(
        se02=(*BINARY_ACCESS, ACTIVATE_FILE, DEACTIVATE_FILE, TERMINATE_EF),
        se01={READ_BINARY: PACE, (UPDATE_BINARY, *FILE_MANAGEMENT): PACE_AUTH},
    )
    for x in range(1, SLOT_COUNT + 1):
        yield transparent(f"EF.SMPKIRoot_{x}", fid=_FID_BASE + x, sfi=x, size=_CERTIFICATE_ROOM, rules=rules)


def _seal_certificates() -> Iterator[File]:
    until_activated = Scope(life_cycle=LifeCycle.INITIALISATION, se=PRE_PERSONALISATION)
    lasting = by_phase(se02=(READ_BINARY, ACTIVATE_FILE), se01={READ_BINARY: PACE})
    rules = Rules({until_activated: {UPDATE_BINARY: ALWAYS}, **lasting.tables})
    for purpose, sfi in EF_GS_CERT.items():
        yield transparent(
            f"EF.GSCert_{purpose.name}",
            fid=_FID_BASE + sfi,
            sfi=sfi,
            size=_CERTIFICATE_ROOM,
            life_cycle=LifeCycle.INITIALISATION,
            rules=rules,
        )


def _records(name: str, sfi: int, records: list[bytes], *, max_records: int, rules: Rules) -> RecordFile:
    return record_file(
        name,
        Structure.LINEAR_VARIABLE,
        fid=_FID_BASE + sfi,
        sfi=sfi,
        max_records=max_records,
        record_length=_RECORD_ROOM,
        size=max_records * _RECORD_ROOM,
        records=records,
        rules=rules,
    )
