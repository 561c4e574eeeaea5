"""Parsers for settings. They take every spelling that has one meaning, and refuse the rest."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import date
from enum import Enum
from typing import TypeVar

from profiles.settings import Parser, UserDocument, normalised

T = TypeVar("T")
E = TypeVar("E", bound=Enum)

_TRUTH = dict.fromkeys(("yes", "y", "true", "on", "1", "ja"), True) | dict.fromkeys(
    ("no", "n", "false", "off", "0", "nein"), False
)
_MIDNIGHT = r"(?:[T ]00:00(?::00(?:\.0+)?)?(?:Z|\+00:00)?)?"
_DATE_FORMS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{3,9})\.?[ -](?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
)
_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar maerz april mai juni juli august september oktober november dezember",
)
# Control and invisible characters, bytes that the terminal could not decode, non-characters.
_NOT_TEXT = ("Cc", "Cf", "Cs", "Cn")
_SPACES_AND_JOINERS = "\t\r\n\u200c\u200d"  # Some scripts spell with the two joiners.
_LOST_LETTER = "\N{REPLACEMENT CHARACTER}"
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def matching(pattern: str, expects: str) -> Parser[str]:
    """A parser for a code that matches `pattern`, once it is in upper case and its spaces are removed."""

    def convert(typed: str) -> str:
        code = "".join(typed.split()).upper()
        if not re.fullmatch(pattern, code, re.ASCII):
            raise ValueError
        return code

    return Parser(expects, convert)


def digits(shortest: int, longest: int | None = None) -> Parser[str]:
    count = f"{shortest} to {longest}" if longest else str(shortest)
    return matching(rf"\d{{{shortest},{longest or shortest}}}", f"{count} digits")


def number(lowest: int, highest: int) -> Parser[int]:
    def convert(typed: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", typed) or not lowest <= int(typed) <= highest:
            raise ValueError
        return int(typed)

    return Parser(f"a number from {lowest} to {highest}", convert)


def one_line(typed: str) -> str:
    """Return the text with composed accents and single spaces. Raise `ValueError` for an unprintable character."""
    for character in typed:
        is_text = unicodedata.category(character) not in _NOT_TEXT or character in _SPACES_AND_JOINERS
        if not is_text or character == _LOST_LETTER:
            raise ValueError(f"U+{ord(character):04X} is no printable character")
    return " ".join(unicodedata.normalize("NFC", typed).split())


def text(longest: int) -> Parser[str]:
    def convert(typed: str) -> str:
        line = one_line(typed)
        if not 1 <= len(line) <= longest:
            raise ValueError(f"{len(line)} characters")
        return line

    return Parser(f"text of 1 to {longest} characters", convert, is_text=True)


def choice(options: Mapping[str, T], aliases: Mapping[str, str] | None = None) -> Parser[T]:
    """One of the names in `options`. `aliases` maps further spellings to those names."""
    known = {_folded(name): value for name, value in options.items()}
    known |= {_folded(alias): options[name] for alias, name in (aliases or {}).items()}

    def convert(typed: str) -> T:
        try:
            return known[_folded(typed)]
        except KeyError:
            raise ValueError from None

    return Parser("one of " + ", ".join(options), convert)


def _folded(word: str) -> str:
    return normalised(unicodedata.normalize("NFC", word)).translate(_UMLAUTS)


def member(kind: type[E]) -> Parser[E]:
    """A member of an enumeration, by its value."""
    return choice({str(item.value): item for item in kind})


def optional(parser: Parser[T]) -> Parser[T | None]:
    """Like `parser`, but an empty value means that there is none."""
    return Parser(parser.expects, lambda typed: parser.convert(typed) if typed else None, is_text=parser.is_text)


def date_parts(typed: str) -> tuple[int, int, int]:
    """Return year, month and day, unchecked. 01/02/1980 is refused: it has two readings."""
    spelled = unicodedata.normalize("NFC", typed).lower().translate(_UMLAUTS).replace("mrz", "maerz")
    for form in _DATE_FORMS:
        if found := re.fullmatch(form + _MIDNIGHT, spelled, re.ASCII | re.IGNORECASE):
            return int(found["year"]), _month(found["month"]), int(found["day"])
    raise ValueError


def _month(word: str) -> int:
    if word.isdigit():
        return int(word)
    for names in _MONTHS:
        for month, name in enumerate(names.split(), start=1):
            if name.startswith(word):
                return month
    raise ValueError


def _birth_date(typed: str) -> str:
    """Parse a date of birth, in which insurers write zeros for an unknown day, day and month, or whole date."""
    year, month, day = date_parts(typed)
    if year or month or day:
        date(year, month if month or day else 1, day or 1)
    return f"{year:04}-{month:02}-{day:02}"


DATE = Parser("a date such as 1980-02-01 or 01.02.1980", lambda typed: date(*date_parts(typed)))
BIRTH_DATE = Parser(DATE.expects, _birth_date)
YES_NO = Parser("yes or no", choice(_TRUTH).convert)
DOCUMENT: Parser[UserDocument | None] = Parser("the path of an XML file", UserDocument.of_text, is_document=True)
