"""The Krankenversichertenkarte, a memory card [KBV, Merkblatt Krankenversichertenkarte 2.05]."""

import os
import re
from dataclasses import dataclass
from enum import Enum

from cos.dialects.memory import template
from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import READ_BINARY
from cos.model.files import MEMORY_CHIP_SIZE, MemoryChip
from cos.model.objects import ROOT_FID
from cos.model.system import ObjectSystem
from cos.wire import tlv
from cos.wire.synchronous import shown_atr
from profiles import parsers
from profiles.catalog import Profile
from profiles.declare import as_rules, folder
from profiles.errors import ProfileError
from profiles.pki import Pki
from profiles.settings import Parser, Settings, generated, setting

_HEADER = bytes.fromhex("A2131091")  # two-wire protocol, 256 bytes, the directory at offset 11
_MAKERS = b"\x00\x00VCARD"  # the chip's maker and type, and the card's maker
_AID, _OLD_AID = bytes.fromhex("D27600000101"), bytes.fromhex("D28000000101")
_PERSONALISER = b"\x00"
_FILLER = 0xC0
_LONGEST_SHORT_LENGTH = 0x7F


class Variant(Enum):
    """Who has issued the card, and when."""

    STATUTORY = "statutory"
    OLD = "old"
    PRIVATE = "private"


_LACKS = {
    Variant.STATUTORY: ("person_number",),
    Variant.OLD: ("person_number", "vknr", "status_supplement"),
    Variant.PRIVATE: ("insurer_id", "status", "status_supplement"),
}


def _text(shortest: int, longest: int) -> Parser[str]:
    def convert(typed: str) -> str:
        line = parsers.one_line(typed)
        for character in line:
            if character not in template.CHARACTERS:
                raise ValueError(f"the card's character set, DIN 66003, has no {character}")
        if not shortest <= len(line) <= longest:
            raise ValueError(f"{len(line)} characters")
        return line

    count = f"{shortest} to {longest}" if shortest < longest else longest
    return Parser(f"{count} of A-Z, a-z, ÄÖÜäöüß, 0-9, space and {template.PUNCTUATION}", convert, is_text=True)


def _field(name: str) -> Parser[str]:
    return _text(template.FIELDS[name].shortest, template.FIELDS[name].longest)


def _month(typed: str) -> str:
    """Return MM/YY, as it is printed on the card."""
    found = re.fullmatch(r"(?P<month>\d\d?)[./-](?:\d\d)?(?P<year>\d\d)", typed, re.ASCII)
    found = found or re.fullmatch(r"\d\d(?P<year>\d\d)-(?P<month>\d\d)", typed, re.ASCII)
    found = found or re.fullmatch(r"(?P<month>\d\d)(?P<year>\d\d)", typed, re.ASCII)
    if not found:
        return f"{parsers.DATE.convert(typed):%m/%y}"
    if not 1 <= int(found["month"]) <= 12:
        raise ValueError
    return f"{found['month']:0>2}/{found['year']}"


@dataclass(frozen=True, kw_only=True)
class KvkSettings(Settings):
    """The default person and insurer are fictitious."""

    variant: Variant = setting(Variant.STATUTORY, parsers.member(Variant), "The kind of card")
    serial: str = generated(
        lambda: os.urandom(4).hex(), parsers.matching("[0-9A-F]{8}", "8 hex digits"), "The chip's serial number"
    )
    insurer_name: str = setting("Fiktive Testkasse", _field("insurer_name"), "The insurer's name")
    insurer_id: str = setting(
        "9999994", parsers.digits(7), "The insurer's Institutionskennzeichen, without the first two digits"
    )
    vknr: str = setting("99999", parsers.digits(5), "The insurer's Vertragskassennummer")
    insured_number: str = setting(
        "1234567890", _field("insured_number"), "The insured person's or the contract's number"
    )
    status: str = setting(
        "1000",
        parsers.matching(r"\d(\d{3})?", "1 or 4 digits"),
        "It starts with 1 (member), 3 (family) or 5 (pensioner)",
    )
    status_supplement: str = setting("1", _field("status_supplement"), "Statusergänzung")
    person_number: str = setting("0001", parsers.digits(4), "On a private card, the person within the contract")
    title: str | None = setting(None, parsers.optional(_field("title")), "Academic title")
    first_name: str | None = setting("Erika", parsers.optional(_field("first_name")), "Given names")
    name_addition: str | None = setting(
        None, parsers.optional(_field("name_addition")), "Addition to the name, such as Freifrau von"
    )
    last_name: str = setting("Mustermann", _field("last_name"), "Family name")
    birth_date: str = setting(
        "1964-08-12", parsers.BIRTH_DATE, "Date of birth; the day, day and month, or all may be 0"
    )
    street: str | None = setting("Musterstraße", parsers.optional(_field("street")), "Street")
    house_number: str | None = setting("17", parsers.optional(_text(1, 9)), "House number, which follows the street")
    country: str = setting("D", parsers.matching("[A-Z]{1,3}", "1 to 3 letters"), "Country code; D is not stored")
    postal_code: str = setting("51147", _field("postal_code"), "Postal code")
    city: str = setting("Köln", _field("city"), "Town")
    expiry: str = setting("12/35", Parser("a month such as 12/35 or 2035-12", _month), "The card's last month")
    wrong_checksum: bool = setting(False, parsers.YES_NO, "Store a wrong checksum, so that the data count as corrupt")

    def __post_init__(self) -> None:
        for name in sorted(self.given.intersection(_LACKS[self.variant])):
            raise ProfileError(f"variant={self.variant.value} has no field for {name}; drop it, or change the variant")
        if self.variant is Variant.OLD and self.status[1:].strip("0"):
            raise ProfileError("variant=old has a status of one digit; shorten status")
        if self.street is None and self.house_number and "house_number" in self.given:
            raise ProfileError("house_number needs a street; set that too")
        for names in (("street", "house_number"), *template.LINES):
            parts = {name: text for name in names if (text := getattr(self, name)) and (name, text) != ("country", "D")}
            if (length := len(" ".join(parts.values()))) > template.LINE:
                raise ProfileError(
                    f"{' and '.join(parts)} take {length} characters together, "
                    f"but share a line of {template.LINE} on the card; shorten one of them"
                )


def _build(settings: KvkSettings, pki: Pki) -> ObjectSystem:
    data = template.encode(_values(settings))
    if settings.wrong_checksum:
        data = data[:-1] + (data[-1] ^ 0xFF).to_bytes()
    aid = _OLD_AID if settings.variant is Variant.OLD else _AID
    makers = tlv.encode(0x46, _MAKERS, bytes.fromhex(settings.serial))
    directory = tlv.encode(0x61, tlv.encode(0x4F, aid), tlv.encode(0x53, _PERSONALISER))
    used = _HEADER + makers + directory + data
    memory = used + _filler(MEMORY_CHIP_SIZE - len(used) - 1) + b"\x00"
    chip = MemoryChip(name="Memory", body=memory, rules=as_rules({READ_BINARY: ALWAYS}))
    root = folder("MF", fid=ROOT_FID, rules={}, children=[chip])
    return ObjectSystem(profile="kvk", dialect="memory", iccsn=None, atr=shown_atr(memory), channels=1, root=root)


def _values(settings: KvkSettings) -> dict[str, str | None]:
    values: dict[str, str | None] = {name: getattr(settings, name) for name in template.FIELDS}
    values |= {
        "status": settings.status.ljust(4, "0"),
        "birth_date": "".join(reversed(settings.birth_date.split("-"))),
        "street": settings.street and " ".join(filter(None, (settings.street, settings.house_number))),
        "country": None if settings.country == "D" else settings.country,
        "expiry": settings.expiry.replace("/", ""),
    }
    if settings.variant is Variant.OLD:
        values |= {"vknr": None, "status": settings.status[0], "status_supplement": None}
    if settings.variant is Variant.PRIVATE:
        values |= {"insurer_id": "0000000", "status": settings.person_number, "status_supplement": "1"}
        values["vknr"] = settings.vknr if "vknr" in settings.given else "00000"
    return values


def _filler(size: int) -> bytes:
    """A data object of spaces that takes exactly `size` bytes, even where its shortest coding would leave one over."""
    length = (size - 2,) if size - 2 <= _LONGEST_SHORT_LENGTH else (0x81, size - 3)
    return bytes((_FILLER, *length)).ljust(size, b" ")


PROFILE = Profile("KVK: the memory card of private insurers, and of statutory ones until 2014", KvkSettings, _build)
