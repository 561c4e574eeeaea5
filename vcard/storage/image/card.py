"""Reads an image file, and what it says about the card as a whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from cos.model.errors import ModelError
from cos.model.files import TransparentFile
from cos.model.keys import CanKey
from cos.model.objects import Folder
from cos.model.system import MAX_MEMORY, Buffers, ObjectSystem
from cos.wire import tlv
from vcard.errors import VcardError
from vcard.storage.image.attributes import Attributes, ImageError, quoted
from vcard.storage.image.rules import DIALECT
from vcard.storage.image.tree import read_tree
from vcard.storage.text import read_text

MAX_BYTES = 4 * 1024 * 1024  # gematik's largest images have a sixteenth of this

# By the root's AID.
_PROFILES = {"D2760001448000": "egk", "D27600014601": "hba", "D27600014606": "smcb", "D2760001448003": "gsmckt"}
_CONTACTLESS_ATR = bytes.fromhex("3B80800101")  # as PC/SC shows a card without historical bytes
_EF_ATR, _EF_GDO = 0x2F01, 0x2F02
_GERMAN_HEALTH_CARD = bytes.fromhex("8027")  # what an ICCSN has before its last eight bytes
_SPARE_MEMORY = 128 * 1024  # for LOAD APPLICATION and imported keys


@dataclass(frozen=True)
class Imported:
    system: ObjectSystem
    omissions: tuple[str, ...]  # one line for each thing in the image that the card does not have as it stands there


def read_image(path: Path) -> Imported:
    card = _parse(path)
    omissions: list[str] = []
    try:
        system = _system(card, omissions)
    except (ImageError, ModelError) as error:
        raise VcardError(f"cannot import {path}: {error}; correct the image, or get it anew") from None
    return Imported(system, tuple(_summed_up(omissions)))


def _summed_up(omissions: list[str]) -> Iterator[str]:
    """Yield the omissions without repeats, and with one line for a condition that is never true in many objects.

    A single key that is left out can affect the rules of every object.
    """
    owners: dict[str, list[str]] = {}
    for omission in dict.fromkeys(omissions):
        owner, _, what = omission.partition(": ")
        owners.setdefault(what, []).append(owner)
    for what, concerned in owners.items():
        if "never true" in what and len(concerned) > 1:
            yield f"{concerned[0]} and {len(concerned) - 1} more: {what}"
        else:
            yield from (f"{owner}: {what}" for owner in concerned)


def _parse(path: Path) -> Element:
    text = read_text(path, MAX_BYTES).lstrip()
    try:
        card: Element = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise VcardError(f"{path} has a DOCTYPE or entities, which no card image needs; remove them") from None
    except (ParseError, ValueError) as error:
        raise VcardError(f"{path} is not well-formed XML ({error}); give one of gematik's card images") from None
    for element in card.iter():
        element.tag = element.tag.rpartition("}")[2]
    if card.tag != "card" or card.find("objectSystem") is None:
        raise VcardError(f"{path} has no <card> with an <objectSystem>; give one of gematik's card images")
    return card


def _system(card: Element, omissions: list[str]) -> ObjectSystem:
    attributes = Attributes("the card", [*card.iterfind("objectSystem/*"), *card.iterfind("commons/*")], omissions)
    for part in card:
        if part.tag not in ("objectSystem", "commons"):
            attributes.omit(f"the element {quoted(part.tag)} is left out")
    roots = attributes.element("root")
    if len(roots) != 1:
        raise attributes.error(f"has {len(roots)} roots")
    root = read_tree(roots[0], omissions)
    # Every virtual card has these two options, so they are only checked and marked as read. None has USB.
    for option in ("OPTION_CRYPTOBOX", "OPTION_CONTACTLESS"):
        attributes.optional(option, attributes.flag, False)
    if attributes.optional("OPTION_USB", attributes.flag, False):
        attributes.omit("the USB interface is left out")
    system = ObjectSystem(
        profile=next((_PROFILES[aid] for aid in _PROFILES if bytes.fromhex(aid) in root.aids), "image"),
        dialect=DIALECT,
        iccsn=_iccsn(root, attributes),
        atr=attributes.octets("coldAnswerToReset"),
        warm_atr=attributes.dispensable("warmAnswerToReset", attributes.octets, None),
        contactless_atr=_CONTACTLESS_ATR if any(isinstance(each, CanKey) for each in root.walk()) else None,
        buffers=_buffers(root, attributes),
        channels=_channels(attributes),
        memory=min(sum(each.footprint for each in root.walk()) + _SPARE_MEMORY, MAX_MEMORY),
        cache_slots=attributes.optional("reservedPersistentCacheSlots", attributes.number, ObjectSystem.cache_slots),
        point_in_time=attributes.dispensable("pointInTime", attributes.day, ObjectSystem.point_in_time),
        life_cycle=attributes.life_cycle("lifeCycleStatus"),
        root=root,
    )
    attributes.omit_unread()
    return system


def _channels(attributes: Attributes) -> int:
    if not attributes.has("LOGICAL_CHANNELS"):
        return 1
    return int(attributes.matching("LOGICAL_CHANNELS", "[0-9]{1,2}", "a number"))


def _iccsn(root: Folder, attributes: Attributes) -> bytes:
    """Return the card's ICCSN. If EF.GDO and the attribute iccsn8 disagree, iccsn8 wins: authentication uses it."""
    published = _first_value(root, _EF_GDO, 0x5A)
    iccsn8 = attributes.optional("iccsn8", attributes.octets, published[-8:])
    return published if len(published) == 10 and published[2:] == iccsn8 else _GERMAN_HEALTH_CARD + iccsn8


def _buffers(root: Folder, attributes: Attributes) -> Buffers:
    try:
        sizes = tlv.sequence(_first_value(root, _EF_ATR, 0xE0), 0x02, 0x02, 0x02, 0x02)
        return Buffers(*map(int.from_bytes, sizes))
    except (tlv.TlvError, ModelError):
        attributes.omit("EF.ATR announces no usable buffer sizes, so those of a real SMC-B apply")
        return Buffers()


def _first_value(root: Folder, fid: int, tag: int) -> bytes:
    """Return the value of the data object that a file begins with, or nothing."""
    file = root.child("fid", fid, TransparentFile)
    try:
        found, value, _ = tlv.read(file.body if file else b"")
    except tlv.TlvError:
        return b""
    return value if found == tag else b""
