"""The file commands [4.2, 4.3, 4.9]. All but CREATE FILE are the engine's, narrowed to the specified variants."""

from dataclasses import replace

from cos.commands import binary, fcp, life_cycle, records, select
from cos.commands.file_access import current_file
from cos.commands.load_application import install
from cos.dialects.gateway import rules
from cos.dialects.gateway.coding import CONTROL_PARAMETERS
from cos.engine.cautions import Caution
from cos.engine.context import Context
from cos.engine.dialect import ABSENT, OPTIONAL, PRESENT, Handler, handles, no_variant
from cos.model.access import modes
from cos.model.access.modes import Mode
from cos.model.errors import ModelError
from cos.model.files import MAX_FILE_SIZE, File, RecordFile, Structure, TransparentFile
from cos.model.life_cycle import LifeCycle
from cos.model.objects import ROOT_FID, Folder
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_NO_RESPONSE_DATA = 0x0C
_SELECTIONS = (0x00, 0x01, 0x02, select.BY_AID)
_STRUCTURES = {descriptor: structure for structure, descriptor in fcp.STRUCTURES.items()}
_FIRST_STATES = {fcp.LIFE_CYCLES[state].to_bytes(): state for state in (LifeCycle.INITIALISATION, LifeCycle.ACTIVE)}
_EF_GW_KEYS, _LONGEST_AES_KEY = 0x0114, 32

SELECT_WITH_LE = Caution("select-with-le", "TR-03109-2 4.2.1", "leave Le out")
SELECT_ANY_FILE = Caution("select-p1-00-not-mf", "TR-03109-2 4.2.1", "select a DF with P1 01 or 04, an EF with P1 02")
MAKERS_FILE = Caution("create-file", "TR-03109-2 4.2.2", "keep to the files of table 3: this data is the maker's own")
PAST_THE_END = Caution("le-past-the-end", "TR-03109-2 tables 50, 62", "send Le 00 or 0000, or the exact length")
APPENDING = Caution("append-record", "TR-03109-2 4.3.5", "use UPDATE RECORD: APPEND RECORD is optional")
LONG_KEY_RECORD = Caution("gateway-key-too-long", "TR-03109-2 3.2.6", "keep a record of EF.GWKeys to 32 bytes")


@handles(modes.SELECT.only(p2=_NO_RESPONSE_DATA), data=PRESENT, le=OPTIONAL, name="SELECT")
def select_file(context: Context) -> None:
    if context.command.p1 not in _SELECTIONS:
        raise no_variant("SELECT", context.command.p1)
    select.select.run(context)
    if context.target is context.system.root:
        context.channel.challenge = None  # 4.7.1
    context.caution(SELECT_WITH_LE, when=context.command.le)
    context.caution(SELECT_ANY_FILE, when=not context.command.p1 and context.command.data != ROOT_FID.to_bytes(2))


@handles(modes.CREATE_FILE, data=PRESENT, le=OPTIONAL)
def create_file(context: Context) -> None:
    context.require(context.channel.folder)
    try:
        new = _described(tlv.unwrap(context.command.data, CONTROL_PARAMETERS))
    except ModelError as error:
        raise Refusal(SW.WRONG_DATA, str(error)) from None
    context.caution(MAKERS_FILE)
    install(context, new)
    context.channel.select(new)


@handles(life_cycle.terminate_df.mode, name="TERMINATE DF")
def terminate_df(context: Context) -> None:
    if context.channel.file:
        raise Refusal(SW.NO_CURRENT_EF, f"{context.channel.file.name} is selected, and no folder")
    life_cycle.terminate_df.run(context)


@handles(records.update_record.mode, data=PRESENT)
def update_record(context: Context) -> None:
    records.update_record.run(context)
    holds_keys = current_file(context).fid == _EF_GW_KEYS
    context.caution(LONG_KEY_RECORD, when=holds_keys and len(context.command.data) > _LONGEST_AES_KEY)


@handles(records.append_record.mode, data=PRESENT, name="APPEND RECORD")
def append_record(context: Context) -> None:
    context.caution(APPENDING)
    records.append_record.run(context)


def _reading(handler: Handler) -> Handler:
    def run(context: Context) -> bytes | None:
        data = handler.run(context)
        context.caution(PAST_THE_END, when=context.status == SW.END_REACHED)
        return data

    return replace(handler, run=run)


def _described(template: bytes) -> Folder | File:
    """Build the file that CREATE FILE describes. The format is the vendor's own [4.2.2]: here, ISO 7816-4's FCP."""
    fields = tlv.fields(template, fcp.DESCRIPTOR, fcp.FID, optional=(fcp.SIZE, fcp.AID, fcp.SFI, fcp.LIFE_CYCLE))
    descriptor = fields.pop(fcp.DESCRIPTOR)
    fid = _number(fields.pop(fcp.FID), "the FID")
    state = _FIRST_STATES.get(fields.pop(fcp.LIFE_CYCLE)) if fcp.LIFE_CYCLE in fields else LifeCycle.INITIALISATION
    if state is None:
        raise ModelError("a new file's life cycle status is 03 or 05")
    new: Folder | File
    if descriptor == fcp.FOLDER.to_bytes():
        aids = (fields.pop(fcp.AID),) if fcp.AID in fields else ()
        new = Folder(name=f"DF.{fid:04X}", fid=fid, aids=aids, life_cycle=state, rules=rules.CREATED_FOLDER)
    else:
        sfi = _short_identifier(fields.pop(fcp.SFI, b""))
        size = _number(fields.pop(fcp.SIZE), "the size") if fcp.SIZE in fields else None
        new = _elementary_file(descriptor, fid, size)
        new = replace(new, sfi=sfi, life_cycle=state)
    if fields:
        raise ModelError(f"this kind of file takes no data object {min(fields):02X}")
    return new


def _elementary_file(descriptor: bytes, fid: int, size: int | None) -> File:
    name = f"EF.{fid:04X}"
    if size is not None and size > MAX_FILE_SIZE:
        raise Refusal(SW.OUT_OF_MEMORY, f"a file holds {MAX_FILE_SIZE} bytes at most")
    match list(descriptor):
        case [fcp.TRANSPARENT] if size is not None:
            return TransparentFile(name=name, fid=fid, size=size, rules=rules.CREATED_TRANSPARENT_FILE)
        case [kind, _, 0, record_length, max_records] if kind in _STRUCTURES:
            structure = _STRUCTURES[kind]
            if structure is Structure.LINEAR_VARIABLE and size is None:
                size = max_records * record_length
            return RecordFile(
                name=name,
                fid=fid,
                structure=structure,
                max_records=max_records,
                record_length=record_length,
                size=size,
                rules=rules.CREATED_RECORD_FILE,
            )
    raise ModelError("the descriptor is 38, or 01 with a size, or 02, 04 or 06 with the records' length and number")


def _number(value: bytes, what: str) -> int:
    if len(value) != 2:
        raise ModelError(f"{what} has two bytes")
    return int.from_bytes(value)


def _short_identifier(value: bytes) -> int | None:
    if len(value) > 1 or int.from_bytes(value) & 0b111:
        raise ModelError("the SFI stands in the upper five bits of one byte")
    return value[0] >> 3 if value else None


def _on_current_file(handler: Handler, mode: Mode) -> Handler:
    return replace(handler, mode=mode, name=str(mode), data=ABSENT)


HANDLERS = (
    select_file,
    create_file,
    _on_current_file(life_cycle.delete, modes.DELETE_FILE),
    _on_current_file(life_cycle.activate, modes.ACTIVATE_FILE),
    _on_current_file(life_cycle.deactivate, modes.DEACTIVATE_FILE),
    _on_current_file(life_cycle.terminate, modes.TERMINATE_EF),
    terminate_df,
    life_cycle.terminate_card_usage,
    _reading(binary.read_binary),
    binary.update_binary,
    _reading(records.read_record),
    update_record,
    append_record,
)
