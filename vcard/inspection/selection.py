"""Takes the content out of the file that a user names."""

from cos.model.files import MemoryChip, RecordFile, TransparentFile
from cos.model.objects import CardObject
from vcard.errors import VcardError
from vcard.inspection.contents import decode_content
from vcard.storage.editing import find_object

__all__ = ["file_content", "find_object"]


def file_content(file: CardObject, *, decoded: bool) -> bytes:
    """Return a file's bytes up to its logical end, or its records one after the other."""
    if not isinstance(file, TransparentFile | RecordFile | MemoryChip):
        raise VcardError(f"{file.name} is a {file.kind}, which has no content to write; name a file")
    if not decoded:
        return b"".join(record.data for record in file.records) if isinstance(file, RecordFile) else file.body
    content = decode_content(file) if isinstance(file, TransparentFile) else None
    if content is None or content.document is None:
        raise VcardError(f"{file.name} holds neither insured data in XML nor an X.509 certificate; leave out --decode")
    return content.document
