"""`vcard edit`: it is refused in one line, or it changes the named object and no other, and the card can be saved.

An input is a JSON object with the number of a small card, an object's name, and one of `data` (hex), `attributes`,
`deactivate` and `remove`.
"""

import json
from contextlib import suppress
from functools import cache, partial

from cos.model import codec
from cos.model.files import MemoryChip, TransparentFile
from tests.robustness.fuzzing.documents import donors, samples
from tests.robustness.fuzzing.mutation import mutate_json
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import contents, require, require_one_line, require_storable
from vcard import Card, VcardError
from vcard.inspection.description import describe_card
from vcard.storage.cardfile import loads
from vcard.storage.editing import edited, find_object


@cache
def _systems():
    """Without RSA keys, since each copy of one tests its primes."""
    systems = []
    for text in map(json.dumps, samples()):
        if '"p":' not in text:
            with suppress(VcardError):
                systems.append(loads(text.encode(), "sample"))
    return systems


def _edit(data):
    try:
        order = json.loads(data)
        system, name = _systems()[order["card"] % len(_systems())], str(order["object"])
        content = bytes.fromhex(order["data"]) if "data" in order else None
        content = json.dumps(order["attributes"]).encode() if "attributes" in order else content
    except (ValueError, LookupError, TypeError, RecursionError):  # Then the input is the edit's data as it is.
        system = _systems()[len(data) % len(_systems())]
        order, name, content = {}, [*system.root.walk()][-1].path, data
    before = contents(system)
    try:
        new = edited(system, name, data=content, deactivate="deactivate" in order, remove="remove" in order)
    except VcardError as error:
        require_one_line(error)
    else:
        _check(system, new, find_object(system.root, name), content)
    require(contents(system) == before, "the edit has changed the original")


def _check(old, new, subject, content):
    require_storable(new)
    describe_card(Card(new))
    if subject.parent:
        now = {each.path: each for each in new.root.walk()}
        inside = set(map(id, subject.walk() if hasattr(subject, "walk") else [subject]))
        for each in old.root.walk():
            if id(each) not in inside:
                require(_own(each) == _own(now[each.path]), f"the edit of {subject.name} has changed {each.name}")
        if content is not None and isinstance(subject, TransparentFile | MemoryChip):
            body = now[subject.path].body
            require(body.startswith(content) and not any(body[len(content) :]), "the file has other bytes")


_own = partial(codec.encode_attributes, without="children")


def _seeds():
    for number, system in enumerate(_systems()):
        subject = (system.root.children or [system.root])[0]
        change = {"data": subject.body.hex()} if hasattr(subject, "body") else {"attributes": _own(subject)}
        for each in (change, [{"remove": True}, {"deactivate": True}, {"data": "00" * 8}][number % 3]):
            yield json.dumps({"card": number, "object": subject.name, **each}).encode()


TARGETS = {"edit": Target(_edit, _seeds, 50_000, partial(mutate_json, donors))}
