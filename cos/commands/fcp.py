"""File control parameters [gemSpec_COS 8.3.3], in the order of a real card's."""

from cos.model.files import File, RecordFile, Structure, TransparentFile
from cos.model.life_cycle import LifeCycle
from cos.model.objects import Folder
from cos.wire.tlv import encode

SIZE = 0x80
DESCRIPTOR = 0x82
FID = 0x83
AID = 0x84
SFI = 0x88
LIFE_CYCLE = 0x8A
RECORD_PROFILE = 0x8F
LOGICAL_END = 0xC5

# File descriptor bytes
SHAREABLE = 0x40
FOLDER = 0x38
TRANSPARENT = 0x01
STRUCTURES = {Structure.LINEAR_FIXED: 0x02, Structure.LINEAR_VARIABLE: 0x04, Structure.CYCLIC: 0x06}
DATA_CODING = 0x41

LIFE_CYCLES = {
    LifeCycle.INITIALISATION: 0x03,
    LifeCycle.ACTIVE: 0x05,
    LifeCycle.DEACTIVATED: 0x04,
    LifeCycle.TERMINATED: 0x0C,
}


def control_parameters(file: Folder | File, *, logical_end: bool = True) -> bytes:
    """Return the data objects, without their template."""
    objects = []
    if isinstance(file, TransparentFile | RecordFile) and file.size is not None:
        objects.append(encode(SIZE, file.size.to_bytes(2)))
    objects.append(encode(DESCRIPTOR, _descriptor(file)))
    if file.fid is not None:
        objects.append(encode(FID, file.fid.to_bytes(2)))
    if isinstance(file, File):
        objects.append(encode(SFI, (file.sfi << 3).to_bytes() if file.sfi else b""))
    objects.append(encode(LIFE_CYCLE, LIFE_CYCLES[file.life_cycle].to_bytes()))
    if isinstance(file, Folder):
        objects += [encode(AID, aid) for aid in file.aids]
    elif isinstance(file, TransparentFile) and logical_end:
        objects.append(encode(LOGICAL_END, len(file.body).to_bytes(2)))
    elif isinstance(file, RecordFile) and file.record_life_cycle:
        objects.append(encode(RECORD_PROFILE, b"\x01"))
    return b"".join(objects)


def _descriptor(file: Folder | File) -> bytes:
    shareable = SHAREABLE if file.shareable else 0
    if isinstance(file, RecordFile):
        layout = file.record_length.to_bytes(2) + file.max_records.to_bytes()
        return bytes((shareable | STRUCTURES[file.structure], DATA_CODING)) + layout
    return (shareable | (FOLDER if isinstance(file, Folder) else TRANSPARENT)).to_bytes()
