"""The parts of EF.ATR and EF.DIR that both generations of health cards share."""

from collections.abc import Iterable
from dataclasses import astuple

from cos.model.objects import Folder
from cos.model.system import Buffers
from cos.wire import tlv

ESIGN_AID = "A000000167455349474E"


def buffer_sizes(buffers: Buffers) -> bytes:
    """Return the data object with which EF.ATR begins."""
    return tlv.encode(0xE0, *(tlv.encode(0x02, tlv.integer(size)) for size in astuple(buffers)))


def application_templates(root_aid: str, applications: Iterable[Folder]) -> list[bytes]:
    """Return the records of EF.DIR: the root's AID, then those of all applications."""
    aids = [bytes.fromhex(root_aid), *(application.aids[0] for application in applications)]
    return [tlv.encode(0x61, tlv.encode(0x4F, aid)) for aid in aids]
