"""Says how to reach an object that a command has just missed, if the card has it nearby.

Each function returns the end of a refusal's reason: a clause that begins with a semicolon, or nothing.
"""

from collections.abc import Hashable

from cos.engine.context import Context
from cos.model.objects import DF_SPECIFIC, CardObject, Folder

_MOST_PLACES = 3


def for_reference(context: Context, namespace: str, reference: bytes, kind: type[CardObject]) -> str:
    """For a PIN or key. In a reference of one byte, bit 8 chooses between the MF and the current DF."""
    if len(reference) != 1:
        return for_place(context, "public key", reference, CardObject)
    identifier, path = reference[0] & ~DF_SPECIFIC, context.channel.folder.lineage()
    found = _everywhere(context, namespace, identifier, kind)
    if near := [each for each in found if each.parent in path]:
        if near[-1].parent is context.system.root:
            return f"; {near[-1].name} has the reference {identifier:02X}, since bit 8 is clear for an object of the MF"
        local = identifier | DF_SPECIFIC
        return f"; {near[-1].name} has the reference {local:02X}, since bit 8 is set for an object of a DF"
    return _either([f"{_selecting(each)} and use {identifier | DF_SPECIFIC:02X} for {each.name}" for each in found])


def for_place(context: Context, namespace: str, value: Hashable, kind: type[CardObject]) -> str:
    """For an object that is looked for in the current folder, and lies in another."""
    found = [each for each in _everywhere(context, namespace, value, kind) if each.parent is not context.channel.folder]
    return _either([f"first {_selecting(each)} for {each.name}" for each in found])


def for_file(context: Context, fid: int) -> str:
    """For SELECT with a file identifier, whose P1 says what kind of file is meant."""
    if fid == context.system.root.fid:
        return f"; select {context.system.root.name} with P1 00"
    if found := context.channel.folder.child("fid", fid, CardObject):
        kind, p1 = ("a folder", "01") if isinstance(found, Folder) else ("no folder", "02")
        return f"; {found.name} is {kind}, so select it with P1 {p1}"
    return for_place(context, "fid", fid, CardObject)


def for_application(context: Context, wanted: bytes) -> str:
    """For SELECT with an AID that is cut short, or runs on."""
    near = [
        f"use the whole AID {aid.hex().upper()} for {folder.name}"
        for folder in context.system.root.folders()
        for aid in folder.aids
        if wanted and wanted != aid and (aid.startswith(wanted) or wanted.startswith(aid))
    ]
    return _either(near)


def _everywhere(context: Context, namespace: str, value: Hashable, kind: type[CardObject]) -> list[CardObject]:
    return [found for folder in context.system.root.folders() if (found := folder.child(namespace, value, kind))]


def _selecting(found: CardObject) -> str:
    assert found.parent is not None, "it was found in a folder"
    return f"select {found.parent.name}"


def _either(cures: list[str]) -> str:
    """More than a few places are no help."""
    return f"; {', or '.join(cures)}" if 0 < len(cures) <= _MOST_PLACES else ""
