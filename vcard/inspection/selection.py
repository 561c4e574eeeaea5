"""Takes the content out of the file that a user names."""

from cos.model.objects import CardObject
from vcard.errors import VcardError
from vcard.inspection.contents import decode_body
from vcard.inspection.description import Description, describe
from vcard.storage.editing import find_object

__all__ = ["described_content", "file_content", "find_object"]


def file_content(file: CardObject, *, decoded: bool) -> bytes:
    """Return a file's bytes up to its logical end, or its records one after the other."""
    return described_content(describe(file), decoded=decoded)


def described_content(file: Description, *, decoded: bool) -> bytes:
    """As `file_content`, given the file's description, which may have come from a running vcard."""
    name = file["name"]
    if not file.keys() & {"body", "records"}:
        raise VcardError(f"{name} is a {file['kind']}, which has no content to write; name a file")
    data = bytes.fromhex(file["body"] if "body" in file else "".join(record["data"] for record in file["records"]))
    if not decoded:
        return data
    content = decode_body(name, data) if file["kind"] == "transparent" else None
    if content is None or content.document is None:
        raise VcardError(f"{name} holds neither insured data in XML nor an X.509 certificate; leave out --decode")
    return content.document
