"""A card as indented JSON. A command changes an object or two, so the text of the others is kept between writes."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from cos.model import codec
from cos.model.objects import CardObject, Folder
from cos.model.system import ObjectSystem


class _Part(NamedTuple):
    # The object's attributes when `members` was written. They are immutable, so the text holds while they are equal.
    attributes: dict[str, object]
    members: bytes


class Layout:
    """Writes a card as `json.dumps` would with `indent=1`. The members of `heading` come first."""

    def __init__(self, heading: Mapping[str, object]) -> None:
        self._heading = heading
        self._parts: dict[CardObject, _Part] = {}

    def text(self, system: ObjectSystem) -> bytes:
        earlier, self._parts = self._parts, {}
        members = _members({**self._heading, **codec.encode_attributes(system, without="root")}, 0)
        pieces = [members, b',\n "root": ']
        self._add(system.root, 1, earlier, pieces)
        pieces.append(b"\n}\n")
        return b"".join(pieces)

    def _add(self, subject: CardObject, depth: int, earlier: dict[CardObject, _Part], pieces: list[bytes]) -> None:
        part = earlier.get(subject)
        if part is None or part.attributes != vars(subject):
            part = _Part(dict(vars(subject)), _members(codec.encode_attributes(subject, without="children"), depth))
        self._parts[subject] = part
        pieces.append(part.members)
        if isinstance(subject, Folder):
            pieces.append(b"," + _line(depth + 1) + b'"children": [')
            for number, child in enumerate(subject.children):
                pieces.append((b"," if number else b"") + _line(depth + 2))
                self._add(child, depth + 2, earlier, pieces)
            pieces.append(_line(depth + 1) + b"]" if subject.children else b"]")
        pieces.append(_line(depth) + b"}")


def _members(values: Mapping[str, object], depth: int) -> bytes:
    """Return a JSON object without its closing brace, so that further members can follow."""
    return json.dumps(values, indent=1).encode().removesuffix(b"\n}").replace(b"\n", _line(depth))


def _line(depth: int) -> bytes:
    return b"\n" + b" " * depth
