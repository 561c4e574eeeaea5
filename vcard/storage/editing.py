"""Finds the object that a user names, and changes it past the card's rules."""

from collections.abc import Iterable
from difflib import get_close_matches

from cos.dialects import dialect
from cos.model import codec
from cos.model.errors import ModelError
from cos.model.files import File, MemoryChip, Record, RecordFile, Structure, TransparentFile
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from cos.model.system import ObjectSystem
from cos.wire.synchronous import shown_atr
from vcard.errors import ArgumentError, NotFoundError, VcardError
from vcard.storage.text import decode


def find_object(root: Folder, wanted: str) -> CardObject:
    """`wanted` is a name, the end of a path or a file's FID, in either case."""
    ending = wanted.strip().strip("/").lower()
    objects = list(root.walk())
    found = [each for each in objects if f"/{each.path.lower()}".endswith(f"/{ending}")]
    found = found or [each for each in objects if isinstance(each, File) and f"{each.fid:04x}" == ending]
    if len(found) > 1:
        raise ArgumentError(f"{wanted} is ambiguous; give one of {', '.join(each.path for each in found)}")
    if not found:
        raise no_such_object(wanted, ending, (each.name for each in objects))
    return found[0]


def no_such_object(typed: str, sought: str, names: Iterable[str]) -> NotFoundError:
    """The error for what the user has `typed`. It suggests the name that is closest to `sought`, if one is close."""
    known = {name.lower(): name for name in names}
    close = get_close_matches(sought, known, n=1)
    cure = f"did you mean {known[close[0]]}?" if close else "vcard show CARD --brief lists them"
    return NotFoundError(f"the card has no object {typed[:200]!r}; {cure}")


def edited(system: ObjectSystem, name: str, *, data: bytes | None, deactivate: bool, remove: bool) -> ObjectSystem:
    """Return a changed copy of the card, which a card file can hold."""
    if (data is not None) + bool(deactivate) + bool(remove) != 1:
        raise ArgumentError("an edit does one thing; give either data, deactivate or remove")
    copy = _checked_copy(system)
    subject = find_object(copy.root, name)
    try:
        if data is not None:
            _put(copy, subject, data)
        elif deactivate:
            subject.life_cycle = LifeCycle.DEACTIVATED
        elif subject.parent is None or isinstance(subject, MemoryChip):
            raise ArgumentError(f"{subject.name} is the whole card; name another object, or delete the file")
        else:
            _replace(copy, subject, None)
        return _checked_copy(copy)
    except ModelError as error:
        cure = "remove that object first" if remove else "name another object" if deactivate else "correct the data"
        raise ArgumentError(
            f"after this edit of {subject.name} the card would not be valid ({error}); {cure}"
        ) from None


def _checked_copy(system: ObjectSystem) -> ObjectSystem:
    return codec.decode(codec.encode(system), ObjectSystem, dialect(system.dialect).kinds)


def _put(system: ObjectSystem, subject: CardObject, data: bytes) -> None:
    if isinstance(subject, MemoryChip):
        subject.body, system.atr = data, shown_atr(data)
    elif isinstance(subject, TransparentFile):
        if len(data) > subject.size:
            raise ArgumentError(
                f"{subject.name} holds {subject.size} bytes, and the data have {len(data)}; "
                'shorten them, or raise its "size" in the card file'
            )
        # Generation 1 knows no logical end, so a short content is followed by zeros.
        subject.body = data.ljust(subject.size, b"\x00") if system.dialect == "health-g1" else data
    elif isinstance(subject, RecordFile) and subject.structure is not Structure.LINEAR_VARIABLE:
        length = subject.record_length
        if len(data) % length:
            raise ArgumentError(f"a record of {subject.name} has {length} bytes; give a multiple, not {len(data)}")
        subject.records = tuple(Record(data[start : start + length]) for start in range(0, len(data), length))
    else:
        attributes = codec.encode(subject) | _attributes(subject, data)
        _replace(system, subject, codec.decode(attributes, CardObject, dialect(system.dialect).kinds))


def _attributes(subject: CardObject, data: bytes) -> dict[str, object]:
    try:
        attributes, problem = codec.parse_json(decode(data, "the input")), "this JSON is no object"
    except (ModelError, VcardError) as error:
        attributes, problem = None, str(error).partition(";")[0]
    if not isinstance(attributes, dict):
        raise ArgumentError(
            f"the input for {subject.name} cannot be read ({problem}); "
            "give its new attributes in JSON, as in a card file"
        )
    return attributes


def _replace(system: ObjectSystem, old: CardObject, new: CardObject | None) -> None:
    if old.parent:
        old.parent.children = tuple(filter(None, (new if each is old else each for each in old.parent.children)))
    elif isinstance(new, Folder):
        system.root = new
    else:
        raise ModelError("the root is a folder")
