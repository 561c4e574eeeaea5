"""LIST PUBLIC KEY [gemSpec_COS 14.9.7]."""

from cos.certificates import CA_NAME_SIZE
from cos.engine.cautions import g2_caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import LIST_PUBLIC_KEY
from cos.model.keys import PublicKey
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_EXTENDED
from cos.wire.status import SW

_AUTHENTICATION = 0xA4
_SIGNATURE = 0xB6
_CONFIDENTIALITY = 0xB8

LIST_LE = g2_caution("key-list-le", "N099.450", "send Le 0000")


@handles(LIST_PUBLIC_KEY.only(p1=0x01, p2=0x00), le=PRESENT, name="LIST PUBLIC KEY")
def list_public_key(context: Context) -> bytes:
    context.caution(LIST_LE, when=context.command.le != WILDCARD_EXTENDED)
    limit = min(context.command.ne, context.room)
    listed = b""
    for key in context.system.root.walk():
        if isinstance(key, PublicKey):
            entry = _entry(key)
            if len(listed) + len(entry) > limit:
                context.warn(SW.DATA_TRUNCATED, f"the whole list does not fit into {limit} bytes")
                break
            listed += entry
    return listed


def _entry(key: PublicKey) -> bytes:
    """pukReference [N099.462f]: the nearest application, the path from there, and the key's name."""
    application, path = key.folder, b""
    while not application.aids and application.parent and application.fid:
        path = application.fid.to_bytes(2) + path
        application = application.parent
    if len(key.reference) == CA_NAME_SIZE:
        purpose = _SIGNATURE
    elif key.rights:
        purpose = _AUTHENTICATION
    else:
        purpose = _CONFIDENTIALITY
    return tlv.encode(
        0xE0,
        tlv.encode(0x4F, *application.aids[:1]),
        tlv.encode(0x51, path) if path else b"",
        tlv.encode(purpose, tlv.encode(0x83, key.reference)),
    )
