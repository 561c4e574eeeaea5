"""The terminal's own commands to its gSMC-KT, all in DF.KT on the basic channel [gemSpec_KT TIP1-A_3180]."""

import contextlib
from typing import NamedTuple

from cos.model.files import TransparentFile
from cos.model.objects import Folder
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_EXTENDED, WILDCARD_SHORT, Command
from cos.wire.status import Refusal
from vcard.services.sicct.steps import Steps, ask_card
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.terminal.sicct.wire import Status

PROFILE = "gsmckt"
AID = bytes.fromhex("D27600014400")
ECDSA, PKCS1, PSS = 0x00, 0x02, 0x05


class Credentials(NamedTuple):
    sfi: int
    key: int


FAMILIES = {"ecc": Credentials(sfi=0x04, key=0x86), "rsa": Credentials(sfi=0x01, key=0x82)}

_SELECT = Command(0x00, 0xA4, 0x04, 0x0C, AID)


def slot_in(rig: Rig) -> Slot | None:
    """The first slot that holds a gSMC-KT."""
    return next((slot for slot in rig.slots if (card := slot.card) and card.profile == PROFILE), None)


def printed_certificates(rig: Rig) -> dict[str, bytes]:
    """Return the gSMC-KT's certificates by family, without sending it a command.

    This stands for reading the fingerprints that are printed on a real card.
    """
    found: dict[str, bytes] = {}
    if (slot := slot_in(rig)) and (card := slot.card):
        for folder in (each for each in card.system.root.walk() if isinstance(each, Folder) and AID in each.aids):
            for family, credentials in FAMILIES.items():
                if (file := folder.child("sfi", credentials.sfi, TransparentFile)) and file.body[:1] == b"\x30":
                    with contextlib.suppress(tlv.TlvError):
                        found[family] = file.body[: tlv.read(file.body)[2]]
    return found


def connector_name(rig: Rig) -> str:
    """Return the file name, without suffix, of the exported connector identity that fits this gSMC-KT's keys."""
    return "connector-rsa" if list(printed_certificates(rig)) == ["rsa"] else "connector"


def read_certificate(slot: int, family: str) -> Steps[bytes]:
    """Return the file's content, in which padding may follow the certificate."""
    return _send(slot, _SELECT, Command(0x00, 0xB0, 0x80 | FAMILIES[family].sfi, 0x00, le=WILDCARD_EXTENDED))


def sign(slot: int, family: str, algorithm: int, data: bytes) -> Steps[bytes]:
    """Have the gSMC-KT sign `data`, which is a hash, or for PKCS1 a DigestInfo."""
    choice = tlv.encode(0x84, FAMILIES[family].key.to_bytes()) + tlv.encode(0x80, algorithm.to_bytes())
    compute = Command(0x00, 0x2A, 0x9E, 0x9A, data, WILDCARD_SHORT)
    return _send(slot, _SELECT, Command(0x00, 0x22, 0x41, 0xB6, choice), compute)


def random(slot: int, size: int) -> Steps[bytes]:
    return _send(slot, _SELECT, Command(0x80, 0x84, 0x00, 0x00, le=size.to_bytes()))


def _send(slot: int, *commands: Command) -> Steps[bytes]:
    for command in commands:
        response = yield from ask_card(slot, bytes(command))
        if response.status != Status.OK:
            reason = f"the gSMC-KT has answered {command.header.hex().upper()} with {response.status:04X}"
            raise Refusal(Status.FAILED, reason)
    return response.data
