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
    # Namespace prefixes by path; the root's is empty. An element that is not listed takes its parent's.
    prefixes: dict[str, str] = field(default_factory=lambda: {"": ""})

    def read(self, xml: str) -> None:
        """Take over the values of a user's document."""
        from defusedxml import DefusedXmlException
        from defusedxml.ElementTree import DefusedXMLParser, ParseError

        parser = DefusedXMLParser(forbid_dtd=True)
        parser.parser.namespace_prefixes = True
        try:
            parser.feed(xml.lstrip("\ufeff \t\r\n"))
            root = parser.close()
        except DefusedXmlException:
            raise self._error("has a DOCTYPE", "remove it") from None
        except (ParseError, UnicodeError) as error:
            raise self._error(f"is not well-formed XML ({error})", "correct it") from None
        tag, _ = _split(root)
        if tag != _QUALIFIER + self.schema.name:
            raise self._error(f"has the root element {tag!r}", f"give a {self.schema.name} of {NAMESPACE}")
        self.version = root.get("CDM_VERSION", "").strip()
        if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,3}){2}", self.version):
            raise self._error("has no valid CDM_VERSION", f'give the root element CDM_VERSION="{VERSION}"')
        self._read_children(root, self.schema, "")

    def encode(self) -> bytes:
        """Return valid XML in the card's encoding. Letters that the encoding lacks become character references."""
        prefix = self.prefixes[""]
        root = _qualified(prefix, self.schema.name)
        bindings = " ".join(
            f'xmlns{each and ":"}{each}="{NAMESPACE}"' for each in dict.fromkeys(self.prefixes.values())
        )
        xml = (
            f'<?xml version="1.0" encoding="{ENCODING}" standalone="yes"?>'
            f'<{root} CDM_VERSION="{self.version}" {bindings}>{self._content(self.schema, "", prefix)}</{root}>'
        )
        return xml.encode(ENCODING, "xmlcharrefreplace")

    def _read_children(self, node: ElementTree.Element, parent: Element, above: str) -> None:
        self._keep_prefix(node, above.removesuffix("/"))
        unseen = {_QUALIFIER + child.name: child for child in parent.children}
        for child in node:
            tag, _ = _split(child)
            element = unseen.pop(tag, None)
            path = above + tag.removeprefix(_QUALIFIER)
            if element is None:
                raise self._error(f"has an unknown or repeated element {path!r}", "remove it")
            if not element.children:
                self.values[path] = self._line(child.text or "", path)
            self._read_children(child, element, path + "/")
        if parent.children and "".join([node.text or "", *(child.tail or "" for child in node)]).strip():
            raise self._error(f"has text directly in {parent.name}", "move it into the element it belongs to")

    def _keep_prefix(self, node: ElementTree.Element, path: str) -> None:
        _, prefix = _split(node)
        if prefix.encode(ENCODING, "ignore").decode(ENCODING) != prefix:  # A name can hold no character reference.
            raise self._error(f"has the namespace prefix {quoted(prefix)}", f"use one that {ENCODING} can spell")
        self.prefixes[path] = prefix

    def _line(self, text: str, path: str) -> str:
        try:
            return one_line(text)
        except ValueError as error:
            # Windows' quotation marks and dashes arrive so, in a file that declares ISO-8859-15.
            raise self._error(f"has {quoted(text)} in {path} ({error})", "retype it, and save as UTF-8") from None

    def _content(self, parent: Element, above: str, inherited: str) -> str:
        parts = []
        for element in parent.children:
            path = above + element.name
            if not any(known == path or known.startswith(path + "/") for known in self.values):
                if element.required:
                    raise self._error(f"lacks the element {path}", "add it")
                continue
            prefix = self.prefixes.get(path, inherited)
            content = self._content(element, path + "/", prefix) if element.children else self._text(element, path)
            name = _qualified(prefix, element.name)
            parts.append(f"<{name}>{content}</{name}>")
        return "".join(parts)

    def _text(self, element: Element, path: str) -> str:
        value = self.values[path]
        if not re.fullmatch(element.pattern, value):
            raise self._error(f"has {quoted(value)} in {path}", f"give {element.expects}")
        return value.translate(_ESCAPES)

    def _error(self, cause: str, cure: str) -> ProfileError:
        return ProfileError(f"{self.source} {cause}; {cure}")


def _split(node: ElementTree.Element) -> tuple[str, str]:
    """Return ElementTree's usual tag, and the prefix that expat has put behind it."""
    parts = node.tag.split("}")
    return "}".join(parts[:2]), "".join(parts[2:])


def _qualified(prefix: str, name: str) -> str:
    return f"{prefix}:{name}" if prefix else name
