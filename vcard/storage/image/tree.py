"""Builds the object tree of an image: first the objects, then the rules and references between them."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from cos.crypto import CryptoError
from cos.model.access.parser import NAME
from cos.model.files import MAX_FILE_SIZE, Record, RecordFile, Structure, TransparentFile
from cos.model.keys import PublicKey, SecretKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from cos.model.passwords import MultiReferencePassword, Password
from cos.model.system import MAX_FOLDER_LEVELS, MAX_OBJECTS
from vcard.storage.image import keys
from vcard.storage.image.attributes import Attributes, ImageError, quoted
from vcard.storage.image.keys import Common, UnsupportedError
from vcard.storage.image.rules import read_rules

_FOLDERS = ("ADF", "Application", "DF", "DedicatedFile")
_STRUCTURES = {
    "LinearFixedElementaryFile": Structure.LINEAR_FIXED,
    "LinearVariableElementaryFile": Structure.LINEAR_VARIABLE,
    "CyclicElementaryFile": Structure.CYCLIC,
}
_MAX_NAME = 64


def read_tree(root: Element, omissions: list[str]) -> Folder:
    if root.get("objectType") not in _FOLDERS:
        raise ImageError("the root is no folder")
    if sum(1 for _ in root.iter("child")) > MAX_OBJECTS:
        raise ImageError(f"it has more than {MAX_OBJECTS} objects")
    builder = _Builder(omissions)
    folder = builder.build(root, ())
    assert isinstance(folder, Folder)
    for each, attributes in builder.built.items():
        _connect(each, attributes)
        attributes.omit_unread()
    return folder


class _Builder:
    def __init__(self, omissions: list[str]) -> None:
        self._omissions = omissions
        self.built: dict[CardObject, Attributes] = {}

    def build(self, element: Element, above: tuple[str, ...]) -> CardObject | None:
        given, kind = element.get("id", ""), element.get("objectType", "")
        name = "".join(letter if re.fullmatch(NAME, letter) else "_" for letter in given[:_MAX_NAME]) or "_"
        path = (*above, name)
        attributes = Attributes("/".join(path), element.iterfind("attributes/*"), self._omissions)
        if name != given:
            attributes.omit(f"its id {quoted(given)} is changed to letters, digits and _.+#-")
        contents = "children" if kind in _FOLDERS else "records" if kind in _STRUCTURES else None
        try:
            built = self._object(kind, element, attributes, path)
        except UnsupportedError as error:
            attributes.omit(f"the object is left out, since {error}")
            return None
        except CryptoError as error:
            raise attributes.error(f"has an unusable key: {error}") from None
        for part in element:
            if part.tag not in ("attributes", contents) and len(part) + len((part.text or "").strip()):
                attributes.omit(f"the element {quoted(part.tag)} is left out")
        self.built[built] = attributes
        return built

    def _object(self, kind: str, element: Element, attributes: Attributes, path: tuple[str, ...]) -> CardObject:
        if kind not in (*_FOLDERS, *_STRUCTURES, *_SIMPLE):
            raise UnsupportedError(f"its type {quoted(kind)} is not supported")
        common = {"name": path[-1], "life_cycle": attributes.life_cycle("lifeCycleStatus")}
        if kind in _FOLDERS:
            return self._folder(element, attributes, common, path)
        if kind in _STRUCTURES:
            records = (self._record(record, attributes) for record in element.iterfind("records/*"))
            return _record_file(attributes, common, _STRUCTURES[kind], tuple(records))
        return _SIMPLE[kind](attributes, common)

    def _folder(self, element: Element, attributes: Attributes, common: Common, path: tuple[str, ...]) -> Folder:
        if len(path) > MAX_FOLDER_LEVELS:
            raise attributes.error(f"lies deeper than the {MAX_FOLDER_LEVELS} levels of folders that a card has")
        aids: list[str] = []
        if attributes.has("applicationIdentifier"):
            listed = attributes.matching("applicationIdentifier", r"\{(?:[0-9a-f]{2},?)*+\}", "a list of AIDs in hex")
            aids = re.findall(r"\w+", listed)
        children = (self.build(child, path) for child in element.iterfind("children/*"))
        return Folder(
            **common,
            fid=attributes.optional("fileIdentifier", attributes.number, None),
            aids=tuple(map(bytes.fromhex, aids)),
            shareable=attributes.optional("shareable", attributes.flag, True),
            children=tuple(filter(None, children)),
        )

    def _record(self, element: Element, file: Attributes) -> Record:
        attributes = Attributes(f"{file.owner}, record {quoted(element.get('id', ''))}", element, self._omissions)
        state = attributes.optional("recordLifeCycleStatus", attributes.life_cycle, LifeCycle.ACTIVE)
        record = Record(attributes.octets("recordValue"), active=state is LifeCycle.ACTIVE)
        attributes.omit_unread()
        return record


def _file_attributes(attributes: Attributes) -> Common:
    return {
        "fid": attributes.number("fileIdentifier"),
        "sfi": attributes.optional("shortFileIdentifier", attributes.number, None),
        "shareable": attributes.optional("shareable", attributes.flag, True),
        "transaction_mode": attributes.flag("flagTransactionMode"),
        "checksum": attributes.flag("flagChecksum"),
    }


def _transparent_file(attributes: Attributes, common: Common) -> TransparentFile:
    size = attributes.number("numberOfOctet")
    read = attributes.optional if attributes.has_hex("body") else attributes.dispensable
    body = read("body", attributes.octets, b"")
    end = attributes.optional("positionLogicalEndOfFile", attributes.number, len(body))
    if end > min(size, MAX_FILE_SIZE):
        raise attributes.error("has its logical end behind its capacity")
    if any(body[end:]):
        attributes.omit("what lies behind the logical end is left out")
    if len(body) < end:
        attributes.omit(f"the image has {len(body)} of its {end} bytes; the rest is zeros")
    return TransparentFile(**common, **_file_attributes(attributes), size=size, body=body[:end].ljust(end, b"\0"))


def _record_file(
    attributes: Attributes, common: Common, structure: Structure, records: tuple[Record, ...]
) -> RecordFile:
    return RecordFile(
        **common,
        **_file_attributes(attributes),
        structure=structure,
        max_records=attributes.number("maximumNumberOfRecords"),
        record_length=attributes.number("maximumRecordLength"),
        size=attributes.number("numberOfOctet") if structure is Structure.LINEAR_VARIABLE else None,
        record_life_cycle=attributes.flag("flagRecordLifeCycleStatus"),
        records=records,
    )


def _connect(built: CardObject, attributes: Attributes) -> None:
    folder = built.folder
    built.rules = read_rules(attributes, "accessRules", folder)
    if isinstance(built, SecretKey):
        built.session_rules = read_rules(attributes, "accessRulesSessionkeys", folder)
    elif isinstance(built, PublicKey):
        built.ca_rules = read_rules(attributes, "accessRulesVerification", folder)
        built.end_entity_rules = read_rules(attributes, "accessRulesAuthentication", folder)
    elif isinstance(built, MultiReferencePassword):
        target = folder.referenced("password", attributes.number("passwordReference"), Password)
        if target is None or folder.nearest("name", target.name, Password) is not target:
            raise attributes.error("has a passwordReference that names no regular password with a secret")
        built.target = target.name


_SIMPLE: dict[str, Callable[[Attributes, Common], CardObject]] = {
    "TransparentElementaryFile": _transparent_file,
    "PWD": keys.password,
    "MultireferencePWD": keys.multi_reference_password,
    "SymmetricAutKey": keys.symmetric_key,
    "SymmetricConnectionKey": keys.can_key,
    "PrivateRsaKey": keys.private_rsa_key,
    "PrivateElcKey": keys.private_elc_key,
    "PublicElcVerificationKey": keys.public_elc_key,
    "PublicRsaVerificationKey": keys.public_rsa_key,
}
