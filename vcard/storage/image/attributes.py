"""The attributes of one element of an image, read by type. What is never read is reported."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import TypeVar
from xml.etree.ElementTree import Element

from cos.certificates.elc import decode_date
from cos.model.life_cycle import LifeCycle
from cos.wire import pin_blocks

T = TypeVar("T")

LIFE_CYCLES = {
    "ACTIVATED": LifeCycle.ACTIVE,
    "DEACTIVATED": LifeCycle.DEACTIVATED,
    "TERMINATED": LifeCycle.TERMINATED,
}

# An image that is not personalised has one of these in place of a value.
_NO_VALUE = ("", "attributenotset", "wildcard")
# These describe the image rather than the card.
_BOOKKEEPING = ("uniqueID", "imageVersion", "objectSystemId", "specVersion", "INIT.FILE")
_MAX_NUMBER_DIGITS = 1026  # 4096 bits and a sign byte


class ImageError(ValueError):
    """The image contradicts itself or its format."""


class Attributes:
    """The attributes of one element.

    `owner` names the element in messages. What the card cannot hold is added to the list `omissions`.
    """

    def __init__(self, owner: str, elements: Iterable[Element], omissions: list[str]) -> None:
        self.owner = owner
        self._omissions = omissions
        self._elements: dict[str, Element] = {}
        for element in elements:
            name = element.get("id", element.tag)
            if self._elements.setdefault(name, element) is not element:
                self.omit(f"the second value for {quoted(name)} is left out")
        self._unread = dict.fromkeys(self._elements)

    def error(self, problem: str) -> ImageError:
        return ImageError(f"{self.owner} {problem}")

    def omit(self, what: str) -> None:
        self._omissions.append(f"{self.owner}: {what}")

    def omit_unread(self) -> None:
        for name in list(self._unread):
            if name not in _BOOKKEEPING and (self.has(name) or len(self._elements[name])):
                self.omit(f"the attribute {quoted(name)} is left out")

    def element(self, name: str) -> Element:
        if name not in self._elements:
            raise self.error(f"lacks the attribute {name}")
        self._unread.pop(name, None)
        return self._elements[name]

    def has(self, name: str) -> bool:
        return name in self._elements and self._text(name).lower() not in _NO_VALUE

    def optional(self, name: str, read: Callable[[str], T], default: T) -> T:
        return read(name) if self.has(name) else default

    def has_hex(self, name: str) -> bool:
        """Whether the attribute has a value in hex. Some images have words like `52 -leer-` for bytes not yet set."""
        return self.has(name) and re.fullmatch("[0-9a-fA-F]+", self._text(name)) is not None

    def dispensable(self, name: str, read: Callable[[str], T], default: T) -> T:
        """Like `optional`, but a malformed value is noted as an omission instead of refusing the image."""
        try:
            return self.optional(name, read, default)
        except ImageError:
            self.omit(f"the attribute {quoted(name)} has the odd value {quoted(self.text(name))}, and is left out")
            return default

    def text(self, name: str) -> str:
        """Return the value with all white space removed."""
        self.element(name)
        if not self.has(name):
            raise self.error(f"has no value for {name}")
        return self._text(name)

    def matching(self, name: str, pattern: str, expected: str) -> str:
        text = self.text(name)
        if not re.fullmatch(pattern, text, re.IGNORECASE | re.ASCII):
            raise self.error(f"has a value for {name} that is not {expected}")
        return text

    def octets(self, name: str) -> bytes:
        return bytes.fromhex(self.matching(name, "(?:[0-9a-f]{2})++", "pairs of hex digits"))

    def number(self, name: str) -> int:
        return int(self.matching(name, f"[0-9a-f]{{1,{_MAX_NUMBER_DIGITS}}}", "a number in hex"), 16)

    def flag(self, name: str) -> bool:
        return self.choice(name, {"TRUE": True, "FALSE": False})

    def life_cycle(self, name: str) -> LifeCycle:
        return self.choice(name, LIFE_CYCLES)

    def choice(self, name: str, options: Mapping[str, T]) -> T:
        found = lookup(self.text(name), options)
        if found is None:
            raise self.error(f"has a value for {name} that is none of {', '.join(options)}")
        return found

    def day(self, name: str) -> date:
        digits = self.octets(name)
        try:
            return decode_date(digits)
        except ValueError:
            raise self.error(f"has a value for {name} that is not a date, YYMMDD with one digit a byte") from None

    def digits(self, name: str) -> str:
        """Return the digits in a format-2 PIN block [gemSpec_COS N008.100]."""
        digits = pin_blocks.decode(self.octets(name))
        if digits is None:
            raise self.error(f"has a value for {name} that is no format-2 PIN block, or miscounts its digits")
        return digits

    def _text(self, name: str) -> str:
        return "".join((self._elements[name].text or "").split())


def lookup(text: str, options: Mapping[str, T]) -> T | None:
    """Look a keyword up in any case, since images differ in that."""
    return {name.lower(): value for name, value in options.items()}.get(text.lower())


def quoted(text: str) -> str:
    return repr(text[:64])
