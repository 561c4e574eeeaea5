"""Changes to a card's objects. The rules allow them on an administration channel."""

import json
from collections.abc import Callable, Mapping

from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError
from cos.wire import tlv
from cos.wire.apdu import Command
from cos.wire.status import SW

DF_HCA = bytes.fromhex("D27600000102")
DF_ESIGN = bytes.fromhex("A000000167455349474E")

_NOT_ALLOWED = (SW.SECURITY_STATUS_NOT_SATISFIED, SW.INSTRUCTION_NOT_SUPPORTED, SW.CLASS_NOT_SUPPORTED)


def file_size(card: Connection, fid: int) -> int:
    """Select a transparent file in the current folder and return its capacity."""
    fcp = card.send(Command(0x00, 0xA4, 0x02, 0x04, fid.to_bytes(2), card.wildcard))
    try:
        return int.from_bytes(dict(tlv.parse(tlv.unwrap(fcp, 0x62)))[0x80])
    except (tlv.TlvError, KeyError):
        raise TerminalError(f"the card does not state the size of file {fid:04X}") from None


def replace_file(card: Connection, fid: int, content: bytes) -> None:
    """Give a transparent file in the current folder, such as a certificate's, a new content.

    A file whose logical end cannot be moved is filled up with zeros. Content that does not fit changes nothing.
    """
    size = file_size(card, fid)
    if len(content) > size:
        raise TerminalError(f"file {fid:04X} holds {size} bytes, not {len(content)}; shorten the content")
    if not _is_allowed(card.empty_file):
        card.update_file(content.ljust(size, b"\0"))
    elif not _is_allowed(lambda: card.append_to_file(content)):
        card.update_file(content)


def _is_allowed(write: Callable[[], None]) -> bool:
    """Try a write, and return False if the card does not allow its command.

    The files' rules differ in which writing commands they allow, and generation 1 lacks some of the commands.
    """
    try:
        write()
    except StatusError as error:
        if error.status not in _NOT_ALLOWED:
            raise
        return False
    return True


def block_hca(egk: Connection) -> None:
    """Deactivate the health application, as an insurer does when the cover has ended."""
    egk.select(DF_HCA, accept=(SW.FILE_DEACTIVATED,))
    egk.send(Command(0x00, 0x04, 0x00, 0x00))


def unblock_hca(egk: Connection) -> None:
    """Activate the eGK's health application again."""
    egk.select(DF_HCA, accept=(SW.FILE_DEACTIVATED,))
    egk.send(Command(0x00, 0x44, 0x00, 0x00))


def delete_file(card: Connection, fid: int) -> None:
    """Delete a file in the current folder."""
    card.select_file(fid, accept=(SW.FILE_DEACTIVATED, SW.FILE_TERMINATED))
    card.send(Command(0x00, 0xE4, 0x00, 0x00))


def delete_application(card: Connection, aid: bytes) -> None:
    """Delete the folder with this AID and all that it holds, even if it is deactivated."""
    card.select(aid, accept=(SW.FILE_DEACTIVATED, SW.FILE_TERMINATED))
    card.send(Command(0x00, 0xE4, 0x00, 0x00))


def delete_key(card: Connection, reference: int | bytes) -> None:
    """Delete a secret key by its one-byte reference, or a public key by its name."""
    if isinstance(reference, int):
        card.send(Command(0x00, 0xE4, 0x20, reference))
    else:
        card.send(Command(0x00, 0xE4, 0x21, 0x00, tlv.encode(0x83, reference)))


def load_application(card: Connection, description: Mapping[str, object]) -> None:
    """Add an object to the current folder. It is described as in a card file; real cards take other formats."""
    card.send_chained(Command(0x00, 0xEA, 0x00, 0x00, json.dumps(description, separators=(",", ":")).encode()))
