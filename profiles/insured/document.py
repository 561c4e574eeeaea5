"""One VSD document as values by path: read from a user's XML, checked against the schema, written for the card."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from profiles.errors import ProfileError
from profiles.insured.schema import EDITIONS, Edition, Element
from profiles.parsers import one_line
from profiles.settings import UserDocument, quoted

if TYPE_CHECKING:
    from xml.etree import ElementTree

ENCODING = "ISO-8859-15"
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_VERSION = r"[0-9]{1,3}(\.[0-9]{1,3}){2}"


def edition_of(document: UserDocument) -> Edition | None:
    """Return the edition that the root's namespace names, if the document can be read and there is one."""
    try:
        tag, _ = _split(_parse(document.text(), ""))
    except ProfileError:
        return None
    return next((each for each in EDITIONS.values() if tag.startswith(f"{{{each.namespace}}}")), None)


class Document:
    """`source` is the setting for a user's own such document, and names this one in errors."""

    def __init__(self, edition: Edition, source: str) -> None:
        self.edition = edition
        self.source = source
        self.values: dict[str, str] = {}  # By path below the root, like `Zuzahlungsstatus/Status`.
        # Namespace prefixes by path; the root's is empty. An element that is not listed takes its parent's.
        self.prefixes = {"": ""}
        self._schema = edition.roots[source]
        self._version = edition.version
        self._qualifier = f"{{{edition.namespace}}}"

    def has_place(self, path: str) -> bool:
        """Whether the schema has this element."""
        return self._schema.find(path) is not None

    def holds(self, path: str) -> bool:
        """Whether there is a value at this path or below it."""
        return bool(self._below(path))

    def remove(self, path: str) -> None:
        """Drop the values at this path and below it."""
        for known in self._below(path):
            del self.values[known]

    def read(self, xml: str) -> None:
        """Take over the values of a user's document."""
        root = _parse(xml, self.source)
        tag, _ = _split(root)
        if tag != self._qualifier + self._schema.name:
            cure = f"give a {self._schema.name} of {self.edition.namespace}, or add xml_check=no"
            raise self._error(f"has the root element {tag!r}", cure)
        self._version = root.get("CDM_VERSION", "").strip()
        if not re.fullmatch(_VERSION, self._version):
            raise self._error("has no valid CDM_VERSION", f'give the root element CDM_VERSION="{self.edition.version}"')
        if self.edition.is_private and not re.fullmatch(r"\+?0*1", root.get("KTR_TYP", "").strip()):
            raise self._error("has no valid KTR_TYP", 'give the root element KTR_TYP="1"')
        self._read_children(root, self._schema, "")

    def salvage(self, xml: str) -> str | None:
        """Take over the valid values of a document of any namespace, and return its version if it has one."""
        root = _parse(xml, self.source)
        self._salvage_children(root, self._schema, "")
        version = root.get("CDM_VERSION", "").strip()
        return version if re.fullmatch(_VERSION, version) else None

    def encode(self) -> bytes:
        """Return valid XML in the card's encoding. Letters that the encoding lacks become character references."""
        prefix = self.prefixes[""]
        root = _qualified(prefix, self._schema.name)
        attributes = [f'CDM_VERSION="{self._version}"', *['KTR_TYP="1"'] * self.edition.is_private]
        for each in dict.fromkeys(self.prefixes.values()):
            attributes.append(f'xmlns{each and ":"}{each}="{self.edition.namespace}"')
        xml = (
            f'<?xml version="1.0" encoding="{ENCODING}" standalone="yes"?>'
            f"<{root} {' '.join(attributes)}>{self._content(self._schema, '', prefix)}</{root}>"
        )
        return xml.encode(ENCODING, "xmlcharrefreplace")

    def _below(self, path: str) -> list[str]:
        start = path.removesuffix("/") + "/"
        return [known for known in self.values if known == path or known.startswith(start)]

    def _read_children(self, node: ElementTree.Element, parent: Element, above: str) -> None:
        self._keep_prefix(node, above.removesuffix("/"))
        unseen = list(parent.children)
        for child in node:
            tag, _ = _split(child)
            element = next((each for each in unseen if self._qualifier + each.tag == tag), None)
            if element is None:
                path = above + tag.removeprefix(self._qualifier)
                raise self._error(f"has an unknown or repeated element {path!r}", "remove it")
            unseen.remove(element)
            path = above + element.name
            if element.pattern:
                self.values[path] = self._line(child.text or "", path)
            self._read_children(child, element, path + "/")
        if not parent.pattern and "".join([node.text or "", *(child.tail or "" for child in node)]).strip():
            raise self._error(f"has text directly in {parent.name}", "move it into the element it belongs to")

    def _salvage_children(self, node: ElementTree.Element, parent: Element, above: str) -> None:
        for child in node:
            if element := parent.find(_split(child)[0].rpartition("}")[2]):
                with suppress(ValueError):
                    if (text := one_line(child.text or "")) and re.fullmatch(element.pattern, text):
                        self.values[above + element.name] = text
                self._salvage_children(child, element, f"{above}{element.name}/")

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
        if parent.choice and sum(self.holds(above + name) for name in parent.choice) != 1:
            raise self._error(f"needs either {' or '.join(parent.choice)} in {above[:-1]}", "give exactly one")
        parts = []
        for element in parent.children:
            path = above + element.name
            if not self.holds(path):
                if element.required:
                    raise self._error(f"lacks the element {path}", "add it")
                continue
            prefix = self.prefixes.get(path, inherited)
            content = self._content(element, path + "/", prefix) if element.children else self._text(element, path)
            name = _qualified(prefix, element.tag)
            parts.append(f"<{name}>{content}</{name}>")
        return "".join(parts)

    def _text(self, element: Element, path: str) -> str:
        value = self.values[path]
        if not re.fullmatch(element.pattern, value):
            raise self._error(f"has {quoted(value)} in {path}", f"give {element.expects}")
        return value.translate(_ESCAPES)

    def _error(self, cause: str, cure: str) -> ProfileError:
        return ProfileError(f"{self.source} {cause}; {cure}")


def _parse(xml: str, source: str) -> ElementTree.Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser, ParseError

    parser = DefusedXMLParser(forbid_dtd=True)
    parser.parser.namespace_prefixes = True
    try:
        parser.feed(xml.lstrip("\ufeff \t\r\n"))
        root: ElementTree.Element = parser.close()
    except DefusedXmlException:
        raise ProfileError(f"{source} has a DOCTYPE; remove it") from None
    except (ParseError, UnicodeError) as error:
        raise ProfileError(f"{source} is not well-formed XML ({error}); correct it, or add xml_check=no") from None
    return root


def _split(node: ElementTree.Element) -> tuple[str, str]:
    """Return ElementTree's usual tag, and the prefix that expat has put behind it."""
    parts = node.tag.split("}")
    return "}".join(parts[:2]), "".join(parts[2:])


def _qualified(prefix: str, name: str) -> str:
    return f"{prefix}:{name}" if prefix else name
