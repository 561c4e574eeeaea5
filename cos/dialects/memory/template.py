"""The insured person's data on a memory card [KBV, Merkblatt Krankenversichertenkarte 2.05]."""

from collections.abc import Mapping
from functools import reduce
from operator import xor
from string import ascii_letters, digits
from typing import NamedTuple

from cos.wire import tlv

OFFSET = 0x1E  # in the memory
LINE = 28  # characters
PUNCTUATION = "&'()+-./_"
CHARACTERS = frozenset(ascii_letters + digits + "ÄÖÜäöüß " + PUNCTUATION)

_TEMPLATE, _CHECKSUM = 0x60, 0x8E
_TO_DIN_66003 = str.maketrans("ÄÖÜäöüß", "[\\]{|}~")
_FROM_DIN_66003 = str.maketrans("[\\]{|}~", "ÄÖÜäöüß")


class Field(NamedTuple):
    """One data object of the template, with the limits of its length."""

    tag: int
    shortest: int
    longest: int
    required: bool = True


# In the order of the template.
FIELDS = {
    "insurer_name": Field(0x80, 2, 28),
    "insurer_id": Field(0x81, 7, 7),
    "vknr": Field(0x8F, 5, 5, required=False),
    "insured_number": Field(0x82, 6, 12),
    "status": Field(0x83, 1, 4),
    "status_supplement": Field(0x90, 1, 1, required=False),
    "title": Field(0x84, 2, 15, required=False),
    "first_name": Field(0x85, 1, 28, required=False),
    "name_addition": Field(0x86, 1, 15, required=False),
    "last_name": Field(0x87, 2, 28),
    "birth_date": Field(0x88, 8, 8),
    "street": Field(0x89, 2, 28, required=False),
    "country": Field(0x8A, 1, 3, required=False),
    "postal_code": Field(0x8B, 4, 7),
    "city": Field(0x8C, 2, 22),
    "expiry": Field(0x8D, 4, 4),
}
# The fields of each group were embossed on the card as one line, joined by spaces.
LINES = (("title", "first_name", "name_addition"), ("country", "postal_code", "city"))


def encode(values: Mapping[str, str | None]) -> bytes:
    """Return the template. The checksum at its end makes the XOR of all its bytes zero."""
    objects = (
        tlv.encode(field.tag, text.translate(_TO_DIN_66003).encode("ascii"))
        for name, field in FIELDS.items()
        if (text := values.get(name))
    )
    start = tlv.encode(_TEMPLATE, *objects, tlv.encode(_CHECKSUM, b"\0"))[:-1]
    return start + reduce(xor, start).to_bytes()


def extract(memory: bytes) -> bytes:
    """Return the template in a card's memory, or raise `ValueError` if there is none."""
    tag, _, end = tlv.read(memory, OFFSET)
    if tag != _TEMPLATE:
        raise ValueError(f"the template has the tag {tag:02X}, not {_TEMPLATE:02X}")
    return memory[OFFSET:end]


def decode(template: bytes) -> dict[str, str]:
    """Return the values by name, whether or not a reader would accept them."""
    names = {field.tag: name for name, field in FIELDS.items()}
    return {names[tag]: _text(value) for tag, value in tlv.parse(tlv.read(template)[1]) if tag in names}


def check(template: bytes) -> None:
    """Raise `ValueError` for what makes a reader refuse the card."""
    if reduce(xor, template):
        raise ValueError("the checksum is wrong")
    values = decode(template)
    expected = [field.tag for name, field in FIELDS.items() if field.required or name in values]
    objects = tlv.parse(tlv.read(template)[1])
    if [tag for tag, _ in objects] != [*expected, _CHECKSUM] or len(objects[-1][1]) != 1:
        raise ValueError("a data object is missing, unknown or out of order")
    for name, text in values.items():
        if not (FIELDS[name].shortest <= len(text) <= FIELDS[name].longest and set(text) <= CHARACTERS):
            raise ValueError(f"data object {FIELDS[name].tag:02X} has a wrong length or character")


def _text(value: bytes) -> str:
    return value.decode("ascii", "replace").translate(_FROM_DIN_66003)
