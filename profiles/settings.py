"""A profile's settings: a frozen dataclass whose fields carry a default, a parser and a description.

    @dataclass(frozen=True, kw_only=True)
    class MySettings(Settings):
        pin: str = setting("123456", parsers.digits(6, 8), "The PIN")

A check across several settings goes into `__post_init__` and raises `ProfileError`.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from typing import Any, Generic, Self, TypeVar

from profiles.errors import ProfileError

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

XML_ENCODING = r"""\s*<\?xml[^>]*\sencoding\s*=\s*["']([A-Za-z][\w.-]*)["']"""

_METADATA_KEY = "setting"
_LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Parser(Generic[T_co]):
    """Turns what the user typed into a value, or raises `ValueError`, with a reason if `expects` is not enough."""

    expects: str
    convert: Callable[[str], T_co]
    is_document: bool = False  # The value is a file's text, and the user may name the file instead.
    # The value is free text, so a boolean or a list must be refused rather than turned into text.
    is_text: bool = False


@dataclass(frozen=True)
class UserDocument:
    """A document given as a setting, as text and as bytes. Each form is made on demand, since either may fail."""

    text: Callable[[], str]  # raises ProfileError
    content: Callable[[], bytes]  # raises ValueError

    @classmethod
    def of_text(cls, text: str) -> Self:
        """Wrap a text. Its bytes are in the encoding that its XML declaration names, or else in UTF-8."""

        def content() -> bytes:
            declared = re.match(XML_ENCODING, text)
            try:
                return text.encode(declared[1] if declared else "utf-8", "surrogateescape")
            except LookupError:
                return text.encode("utf-8", "surrogateescape")

        return cls(lambda: text, content)


@dataclass(frozen=True)
class Description:
    """One setting, as `vcard profiles` and the manual show it."""

    name: str
    default: str
    parser: Parser[object]
    help: str


def setting(default: T, parser: Parser[T], help: str) -> T:
    """Declare a setting with a fixed default."""
    return field(default=default, metadata={_METADATA_KEY: (as_text(default), parser, help)})


def generated(make: Callable[[], T], parser: Parser[T], help: str) -> T:
    """Declare a setting whose default is drawn anew for each card."""
    return field(default_factory=make, metadata={_METADATA_KEY: ("random", parser, help)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The base of every profile's settings."""

    given: frozenset[str] = frozenset()  # The names that the user set.

    @classmethod
    def describe(cls) -> list[Description]:
        return [Description(item.name, *item.metadata[_METADATA_KEY]) for item in fields(cls) if item.metadata]

    @classmethod
    def parse(cls, values: Mapping[str, object], profile: str) -> Self:
        """Return the settings with `values` in place of the defaults. A value of None keeps the default."""
        parsers = {description.name: description.parser for description in cls.describe()}
        parsed: dict[str, Any] = {}
        for key, value in values.items():
            name = normalised(key)
            if name not in parsers:
                raise ProfileError(
                    f"{profile} has no setting {quoted(key)}; {suggestion(name, {*parsers, 'sample'} - {name})}"
                    f"`vcard profiles {profile}` lists its settings"
                )
            if value is not None:
                parsed[name] = _convert(name, value, parsers[name])
        return cls(given=frozenset(parsed), **parsed)


def normalised(name: str) -> str:
    """Return a name as the settings spell it: `First-Name` is `first_name`."""
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return `did you mean …? ` if a known word is close, and otherwise nothing."""
    from difflib import get_close_matches

    return "".join(f"did you mean {match}? " for match in get_close_matches(word, list(known), n=1))


def quoted(text: str) -> str:
    """Return a user's text fit for a one-line message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def as_text(value: object) -> str:
    """Return a value as one would type it, so that TOML, JSON, Python and `--set` share one parser."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return str(value).removesuffix(".0")  # Spreadsheets export whole numbers as 1.0.
    if isinstance(value, Enum):
        return str(value.value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list | tuple | set | frozenset):
        return ", ".join(as_text(item) for item in value)
    return str(value)


def _convert(name: str, value: object, parser: Parser[object]) -> object:
    # A document is not stripped, since every byte of it counts.
    if parser.is_document and isinstance(value, UserDocument | str):
        return parser.convert(value) if isinstance(value, str) else value
    items = value if isinstance(value, list) else ()
    if isinstance(value, Mapping) or any(isinstance(item, list | Mapping) for item in items):
        raise ProfileError(f"{name} cannot be a table; give {parser.expects}")
    if parser.is_text and isinstance(value, bool | bytes | list | tuple):
        raise ProfileError(f"{name} cannot be of type {type(value).__name__}; give {parser.expects}")
    text = as_text(value).strip()
    try:
        return parser.convert(text)
    except ValueError as error:
        reason = f" ({error})" if str(error) else ""
        raise ProfileError(f"{name} cannot be {quoted(text)}{reason}; give {parser.expects}") from None
