"""Finds the object that a user names, and takes a file's content out."""

from difflib import get_close_matches

from cos.model.files import File, MemoryChip, RecordFile, TransparentFile
from cos.model.objects import CardObject, Folder
from vcard.cli.inspection.contents import decode_content
from vcard.errors import VcardError


def find_object(root: Folder, wanted: str) -> CardObject:
    """`wanted` is a name, the end of a path or a file's FID, in either case."""
    ending = wanted.strip().strip("/").lower()
    objects = list(root.walk())
    found = [each for each in objects if f"/{each.path.lower()}".endswith(f"/{ending}")]
    found = found or [each for each in objects if isinstance(each, File) and f"{each.fid:04x}" == ending]
    if len(found) > 1:
        raise VcardError(f"{wanted} is ambiguous; give one of {', '.join(each.path for each in found)}")
    if not found:
        names = {each.name.lower(): each.name for each in objects}
        close = get_close_matches(ending, names, n=1)
        cure = f"did you mean {names[close[0]]}?" if close else "vcard show CARD --brief lists them"
        raise VcardError(f"the card has no object {wanted!r}; {cure}")
    return found[0]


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
