"""What the binary and record commands share: finding their file, and answering a read."""

from typing import TypeVar

from cos.commands import cures
from cos.engine.cautions import cos_caution
from cos.engine.context import Context
from cos.model.files import File
from cos.wire.status import SW, Refusal

F = TypeVar("F", bound=File)

OVERFLOW = cos_caution("read-beyond-buffer", "N027.010", "read in parts, with an Le that EF.ATR's limits allow")


def current_file(context: Context) -> File:
    if context.channel.file is None:
        raise Refusal(SW.NO_CURRENT_EF, "no file is selected")
    return context.channel.file


def open_file(context: Context, sfi: int | None, kind: type[F]) -> F:
    """Return the addressed file, if its access rule allows the command.

    An SFI makes its file the current one even if the command is then refused [N051.800].
    """
    channel = context.channel
    if sfi is not None:
        if not 1 <= sfi <= 30:
            raise Refusal(SW.WRONG_PARAMETERS, "a short file identifier is from 1 to 30")
        addressed = channel.folder.child("sfi", sfi, File)
        if addressed is None:
            cure = cures.for_place(context, "sfi", sfi, File)
            raise Refusal(SW.FILE_NOT_FOUND, f"{channel.folder.name} has no file with SFI {sfi:02X}{cure}")
        channel.file = addressed
    file = context.target = current_file(context)
    if isinstance(file, kind) or not context.card.dialect.structure_before_rule:
        context.require(file)  # N051.900, N052.000
    if not isinstance(file, kind):
        raise Refusal(SW.COMMAND_INCOMPATIBLE, f"{file.name} has the wrong structure for {context.handler.name}")
    return file


def read_out(context: Context, available: bytes) -> bytes:
    """Return what Le asks for of the available data [N052.300, N067.000].

    A wildcard Le gets as much as fits. An explicit Le that runs past the end gets a warning.
    """
    command = context.command
    if command.wildcard:
        wanted, room = available[: command.ne], context.room
        if len(wanted) > room:
            context.caution(OVERFLOW)
        return wanted[:room]
    if command.ne > len(available):
        context.warn(SW.END_REACHED, f"Le asks for {command.ne} bytes, and {len(available)} are left")
    return available[: command.ne]
