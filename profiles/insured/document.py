"""One VSD document as values by path: read from a user's XML, checked against the schema, written for the card."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from profiles.errors import ProfileError
from profiles.insured.schema import NAMESPACE, VERSION, Element
from profiles.parsers import one_line
from profiles.settings import quoted

if TYPE_CHECKING:
    from xml.etree import ElementTree

ENCODING = "ISO-8859-15"
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_QUALIFIER = f"{{{NAMESPACE}}}"


@dataclass
class Document:
    schema: Element
    source: str  # The setting to name in errors.
    values: dict[str, str] = field(default_factory=dict)  # By path below the root, like `Zuzahlungsstatus/Status`.
    version: str = VERSION

    def read(self, xml: str) -> None:
        """Take over the values of a user's document."""
        from defusedxml import DefusedXmlException
        from defusedxml.ElementTree import ParseError, fromstring

        try:
            root = fromstring(xml.lstrip("\ufeff \t\r\n"), forbid_dtd=True)
        except DefusedXmlException:
            raise self._error("has a DOCTYPE", "remove it") from None
        except (ParseError, UnicodeError) as error:
            raise self._error(f"is not well-formed XML ({error})", "correct it") from None
        if root.tag != _QUALIFIER + self.schema.name:
            raise self._error(f"has the root element {root.tag!r}", f"give a {self.schema.name} of {NAMESPACE}")
        self.version = root.get("CDM_VERSION", "").strip()
        if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,3}){2}", self.version):
            raise self._error("has no valid CDM_VERSION", f'give the root element CDM_VERSION="{VERSION}"')
        self._read_children(root, self.schema, "")

    def encode(self) -> bytes:
        """Return valid XML in the card's encoding. Letters that the encoding lacks become character references."""
        root = self.schema.name
        xml = (
            f'<?xml version="1.0" encoding="{ENCODING}" standalone="yes"?>'
            f'<{root} CDM_VERSION="{self.version}" xmlns="{NAMESPACE}">{self._content(self.schema, "")}</{root}>'
        )
        return xml.encode(ENCODING, "xmlcharrefreplace")

    def _read_children(self, node: ElementTree.Element, parent: Element, prefix: str) -> None:
        unseen = {_QUALIFIER + child.name: child for child in parent.children}
        for child in node:
            element = unseen.pop(child.tag, None)
            path = prefix + child.tag.removeprefix(_QUALIFIER)
            if element is None:
                raise self._error(f"has an unknown or repeated element {path!r}", "remove it")
            if not element.children:
                self.values[path] = self._line(child.text or "", path)
            self._read_children(child, element, path + "/")
        if parent.children and "".join([node.text or "", *(child.tail or "" for child in node)]).strip():
            raise self._error(f"has text directly in {parent.name}", "move it into the element it belongs to")

    def _line(self, text: str, path: str) -> str:
        try:
            return one_line(text)
        except ValueError as error:
            # Windows' quotation marks and dashes arrive so, in a file that declares ISO-8859-15.
            raise self._error(f"has {quoted(text)} in {path} ({error})", "retype it, and save as UTF-8") from None

    def _content(self, parent: Element, prefix: str) -> str:
        parts = []
        for element in parent.children:
            path = prefix + element.name
            if not any(known == path or known.startswith(path + "/") for known in self.values):
                if element.required:
                    raise self._error(f"lacks the element {path}", "add it")
                continue
            content = self._content(element, path + "/") if element.children else self._text(element, path)
            parts.append(f"<{element.name}>{content}</{element.name}>")
        return "".join(parts)

    def _text(self, element: Element, path: str) -> str:
        value = self.values[path]
        if not re.fullmatch(element.pattern, value):
            raise self._error(f"has {quoted(value)} in {path}", f"give {element.expects}")
        return value.translate(_ESCAPES)

    def _error(self, cause: str, cure: str) -> ProfileError:
        return ProfileError(f"{self.source} {cause}; {cure}")
