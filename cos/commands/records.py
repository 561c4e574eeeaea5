"""Access to record files [gemSpec_COS 14.4]."""

from collections.abc import Sequence

from cos.commands.file_access import open_file, read_out
from cos.engine.cautions import cos_caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles, no_variant
from cos.model.access.modes import (
    ACTIVATE_RECORD,
    APPEND_RECORD,
    DEACTIVATE_RECORD,
    DELETE_RECORD,
    ERASE_RECORD,
    READ_RECORD,
    SEARCH_RECORD,
    UPDATE_RECORD,
)
from cos.model.files import MAX_RECORDS, Record, RecordFile, Structure
from cos.wire.status import SW, Refusal

# The low bits of P2; the others hold the SFI.
_APPEND = 0
_THIS_RECORD = 4
_THIS_AND_LATER = 5

_MAX_PATTERN = 255
LONG_PATTERN = cos_caution("search-pattern", "N067.700", "search for at most 255 bytes")
EXTENDED_LE = cos_caution("record-le", "N065.700, N067.900", "send a one-byte Le: a record has at most 255 bytes")


@handles(READ_RECORD, le=PRESENT)
def read_record(context: Context) -> bytes:
    file, index = _active_record(context)
    context.caution(EXTENDED_LE, when=len(context.command.le) > 1)
    return read_out(context, file.records[index].data)


@handles(SEARCH_RECORD, data=PRESENT, le=PRESENT)
def search_record(context: Context) -> bytes:
    file = _open(context, _THIS_RECORD)
    start = _index(context, file)
    if len(context.command.data) > _MAX_PATTERN:
        context.caution(LONG_PATTERN)
    else:
        context.caution(EXTENDED_LE, when=len(context.command.le) > 1)
    found = bytes(
        number
        for number, record in enumerate(file.records[start:], start + 1)
        if record.active and context.command.data in record.data
    )
    if not found:
        context.warn(SW.END_REACHED, f"no record of {file.name} holds the pattern")
    return found[: context.command.ne]


@handles(UPDATE_RECORD, data=PRESENT)
def update_record(context: Context) -> None:
    file, index = _active_record(context)
    _replace(context, file, index, [_new_record(context, file)])


@handles(APPEND_RECORD.only(p1=0x00), data=PRESENT, name="APPEND RECORD")
def append_record(context: Context) -> None:
    file = _open(context, _APPEND)
    record = _new_record(context, file)
    if file.structure is Structure.CYCLIC:
        context.write(file, records=(record, *file.records)[: file.max_records])
    elif len(file.records) == file.max_records:
        raise Refusal(SW.OUT_OF_MEMORY, f"{file.name} is full with {file.max_records} records")
    else:
        _replace(context, file, len(file.records), [record])


@handles(ERASE_RECORD)
def erase_record(context: Context) -> None:
    file, index = _active_record(context)
    _replace(context, file, index, [Record(bytes(len(file.records[index].data)))])


@handles(DELETE_RECORD)
def delete_record(context: Context) -> None:
    file, index = _active_record(context)
    _replace(context, file, index, [])


@handles(ACTIVATE_RECORD)
def activate_record(context: Context) -> None:
    _switch(context, active=True)


@handles(DEACTIVATE_RECORD)
def deactivate_record(context: Context) -> None:
    _switch(context, active=False)


def _switch(context: Context, *, active: bool) -> None:
    file = _open(context, _THIS_RECORD, _THIS_AND_LATER)
    if not file.record_life_cycle:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"the records of {file.name} have no life cycle")
    start = _index(context, file)
    end = len(file.records) if context.command.p2 & 7 == _THIS_AND_LATER else start + 1
    switched = [Record(record.data, active) for record in file.records[start:end]]
    context.write(file, records=(*file.records[:start], *switched, *file.records[end:]))


def _open(context: Context, *addressings: int) -> RecordFile:
    p1, p2 = context.command.p1, context.command.p2
    if p2 & 7 not in addressings or not (p2 & 7 == _APPEND or 1 <= p1 <= MAX_RECORDS):
        raise no_variant(context.handler.name, p1, p2)
    return open_file(context, p2 >> 3 or None, RecordFile)


def _index(context: Context, file: RecordFile) -> int:
    if context.command.p1 > len(file.records):
        raise Refusal(SW.RECORD_NOT_FOUND, f"{file.name} has {len(file.records)} records")
    return context.command.p1 - 1


def _active_record(context: Context) -> tuple[RecordFile, int]:
    file = _open(context, _THIS_RECORD)
    index = _index(context, file)
    if not file.records[index].active:
        raise Refusal(SW.RECORD_DEACTIVATED, f"record {index + 1} of {file.name} is deactivated")
    return file, index


def _new_record(context: Context, file: RecordFile) -> Record:
    if not file.takes(context.command.data):
        bound = "at most" if file.structure is Structure.LINEAR_VARIABLE else "exactly"
        status = context.card.dialect.wrong_record_length
        raise Refusal(status, f"a record of {file.name} has {bound} {file.record_length} bytes")
    return Record(context.command.data)


def _replace(context: Context, file: RecordFile, index: int, new: Sequence[Record]) -> None:
    records = (*file.records[:index], *new, *file.records[index + 1 :])
    if sum(len(record.data) for record in records) > file.capacity:
        raise Refusal(SW.OUT_OF_MEMORY, f"the records of {file.name} have room for {file.capacity} bytes together")
    context.write(file, records=records)
