"""SELECT [gemSpec_COS 14.2.6], with the ISO 7816-4 forms that the specification leaves open and clients send."""

from collections.abc import Callable

from cos.commands import cures
from cos.commands.fcp import control_parameters
from cos.engine.cautions import cos_caution
from cos.engine.context import Context
from cos.engine.dialect import OPTIONAL, handles, no_variant
from cos.model.access.modes import SELECT
from cos.model.files import File
from cos.model.life_cycle import LifeCycle
from cos.model.objects import ROOT_FID, CardObject, Folder
from cos.model.system import EGK_TOOL_QUIRK
from cos.wire import tlv
from cos.wire.status import SW, Refusal

BY_AID = 0x04
NEXT_OCCURRENCE = 0x02

# The template of the response, by P2 without the occurrence.
_TEMPLATES = {0x00: 0x6F, 0x04: 0x62, 0x0C: None}
_WARNINGS = {LifeCycle.DEACTIVATED: SW.FILE_DEACTIVATED, LifeCycle.TERMINATED: SW.FILE_TERMINATED}

ISO_SEARCH = cos_caution("select-iso-search", "N047.500b", "use P1 01 to 04; the root is 00 A4 04 0C")
ISO_RESPONSE = cos_caution("select-fci", "N047.500b", "use P2 04 for the FCP, or 0C for no data")
NEXT = cos_caution("select-next", "N047.500b", "read EF.DIR, and select each application by its AID")
STRAY_LE = cos_caution("select-le", "N047.500b", "send an Le with P2 04, and none with P2 0C")
QUIRK = cos_caution("egk-tool-quirk", "N047.800", "select the application before its file")


@handles(SELECT, data=OPTIONAL, le=OPTIONAL)
def select(context: Context) -> bytes | None:
    return run_select(context, logical_end=True)


def run_select(context: Context, *, logical_end: bool) -> bytes | None:
    """Run SELECT. `logical_end` says whether a transparent file's FCP includes the logical end of file."""
    command = context.command
    if context.card.system.life_cycle is LifeCycle.TERMINATED:
        raise Refusal(SW.INSTRUCTION_NOT_SUPPORTED, "the card is terminated")
    search = _SEARCHES.get(command.p1)
    form = command.p2 & ~NEXT_OCCURRENCE if command.p1 == BY_AID else command.p2
    if search is None or form not in _TEMPLATES:
        raise no_variant("SELECT", command.p1, command.p2)
    # These use `if` instead of `when=`, to spare the most frequent command four calls.
    if not 0x01 <= command.p1 <= BY_AID:
        context.caution(ISO_SEARCH)
    if form == 0x00:
        context.caution(ISO_RESPONSE)
    if form != command.p2:
        context.caution(NEXT)
    if form == (0x0C if command.le else 0x04):
        context.caution(STRAY_LE)
    found = search(context)
    if not isinstance(found, (Folder, File)):
        wanted = command.data.hex().upper() or "further folder"
        raise Refusal(
            SW.FILE_NOT_FOUND, f"there is no {wanted}, seen from {context.channel.folder.name}{_cure(context)}"
        )
    context.target = found
    context.channel.select(found)
    if (state := found.logical_life_cycle) in _WARNINGS:
        context.warn(_WARNINGS[state], f"{found.name} is {state.name.lower()}")
    template = _TEMPLATES[form]
    return tlv.encode(template, control_parameters(found, logical_end=logical_end))[: command.ne] if template else None


def _cure(context: Context) -> str:
    command = context.command
    if command.p1 == BY_AID:
        return cures.for_application(context, command.data)
    return cures.for_file(context, int.from_bytes(command.data)) if command.p1 in (0x00, 0x01, 0x02) else ""


def _fid(data: bytes) -> int:
    if len(data) != 2:
        raise Refusal(SW.WRONG_LENGTH, "a file identifier has two bytes")
    return int.from_bytes(data)


def _any_file(context: Context) -> CardObject | None:
    """Find a FID for P1 00: the root, or else a child of the current folder, that folder itself, or its parent."""
    folder = context.channel.folder
    fid = _fid(context.command.data) if context.command.data else ROOT_FID
    if fid == ROOT_FID:
        return context.system.root
    near = [each for each in folder.lineage()[:2] if each.fid == fid]
    return folder.child("fid", fid, CardObject) or next(iter(near), None)


def _child_folder(context: Context) -> Folder | None:
    return context.channel.folder.child("fid", _fid(context.command.data), Folder)


def _child_file(context: Context) -> File | None:
    folder, fid = context.channel.folder, _fid(context.command.data)
    if folder.parent is None and EGK_TOOL_QUIRK in context.system.quirks:
        # Up to OpenSC 0.23, egk-tool selects DF.HCA, then the root, and only then DF.HCA's files.
        context.caution(QUIRK, when=not folder.child("fid", fid, File))
        return next(filter(None, (each.child("fid", fid, File) for each in folder.folders())), None)
    return folder.child("fid", fid, File)


def _parent(context: Context) -> Folder | None:
    if context.command.data:
        raise Refusal(SW.WRONG_LENGTH, "selecting the parent folder takes no data field")
    return context.channel.folder.parent


def _application(context: Context) -> Folder | None:
    """Find an application by its whole AID. An empty AID matches every application, the root first [N048.000]."""
    aid = context.command.data
    if len(aid) > 16:
        raise Refusal(SW.WRONG_LENGTH, "an AID has at most 16 bytes")
    passed = not context.command.p2 & NEXT_OCCURRENCE
    for folder in context.card.system.root.folders():
        if aid in folder.aids or (folder.aids and not aid):
            if passed:
                return folder
            passed = folder is context.channel.folder
    return None


def _along_path(start: Folder, path: bytes) -> CardObject | None:
    found: CardObject | None = start
    for fid in [_fid(path[offset : offset + 2]) for offset in range(0, len(path) or 1, 2)]:
        found = found.child("fid", fid, CardObject) if isinstance(found, Folder) else None
    return found


_SEARCHES: dict[int, Callable[[Context], CardObject | None]] = {
    0x00: _any_file,
    0x01: _child_folder,
    0x02: _child_file,
    0x03: _parent,
    BY_AID: _application,
    0x08: lambda context: _along_path(context.system.root, context.command.data),
    0x09: lambda context: _along_path(context.channel.folder, context.command.data),
}
