"""What a CARD stands for: `egk`, `anna.json`, `egk:last_name=Müller,pin_state=blocked`, `anna.json:contactless`."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from profiles import catalog
from profiles.errors import ProfileError
from profiles.parsers import YES_NO
from profiles.settings import normalised, quoted, suggestion
from vcard.errors import ArgumentError
from vcard.storage.settings import names_file
from vcard.system.arguments import as_path

_INTERFACES = {"contact": False, "contactless": True}
_ASSIGNMENT = re.compile(r"([\s-]*\w[\w\s-]*)=(.*)", re.S)
_PATH_SIGNS = re.compile(r"[/\\.]")
_DRIVE = re.compile(r"[A-Za-z]:")
_WITHOUT_COLON = re.compile(r"([\w-]+)\W+(?=[\w-]+\s*=|contact(?:less)?\b)", re.I)
_LONGEST_PATH = 4096


@dataclass(frozen=True)
class CardSpec:
    """Has either a profile or a path. `contactless` is None where the CARD leaves the interface open."""

    profile: str = ""
    path: Path | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    contactless: bool | None = None

    @classmethod
    def parse(cls, card: str | os.PathLike[str], *, is_file: Callable[[str], bool] | None = None) -> Self:
        """A file that exists wins, except over a profile's exact name (write ./egk). A `Path` is always a file.

        `is_file` looks for files somewhere else than in the working directory.
        """
        if not isinstance(card, str):
            return cls(path=as_path(card, "a profile's name or a card file"))
        name = card.partition(":")[0]
        names = catalog.names()
        if card not in names and (is_file or os.path.lexists)(card):
            return cls(path=Path(card))
        if name not in names:
            # A file's name may hold colons itself.
            for colon in reversed([found.start() for found in re.finditer(":", card[:_LONGEST_PATH])]):
                if (is_file or os.path.isfile)(card[:colon]):
                    return cls(path=Path(card[:colon]))._with_options(card[colon + 1 :])
            if _PATH_SIGNS.search(name) or _DRIVE.match(card):
                missing, _, last = card.rpartition(":")
                return cls(path=as_path(missing if missing and normalised(last) in _INTERFACES else card))
        return cls.of_profile(card)

    @classmethod
    def of_profile(cls, card: str) -> Self:
        """For where no card file is taken."""
        name, _, options = str(card).partition(":")
        if (slip := _WITHOUT_COLON.match(name)) and catalog.folded(slip[1]) in map(catalog.folded, catalog.names()):
            meant = f"{slip[1]}:{str(card)[slip.end() :]}"
            raise ArgumentError(f"a profile's settings follow a colon; write {quoted(meant)}")
        return cls(profile=catalog.canonical(name))._with_options(options)

    def is_contactless(self, default: bool) -> bool:
        """The interface that the CARD names, or else this one."""
        return default if self.contactless is None else self.contactless

    def with_settings(self, settings: Mapping[str, object]) -> Self:
        """The same card with these further settings, which win over its own."""
        if settings and self.path:
            raise self.made_already()
        return replace(self, settings={**self.settings, **{normalised(key): value for key, value in settings.items()}})

    def keywords(self) -> Mapping[str, Any]:
        """The settings for `Card.new`. None of them can pass for one of its own arguments, such as `pki`."""
        for name in self.settings.keys() & {"cls", "profile", "pki", "contactless"}:
            raise ProfileError(f"{self.profile} has no setting {name!r}; `vcard profiles {self.profile}` lists them")
        return self.settings

    def absolute(self) -> str:
        """The CARD that means the same to a process with another working directory."""
        documents = self._settings_that("is_document")
        options = [f"{key}={_absolute(value) if key in documents else value}" for key, value in self.settings.items()]
        options += [name for name, contactless in _INTERFACES.items() if contactless is self.contactless]
        name = str(self.path.absolute()) if self.path else self.profile
        return f"{name}:{','.join(options)}" if options else name

    def made_already(self) -> ArgumentError:
        """The error for settings that come with a card file."""
        return ArgumentError(f"the card in {self.path} is made already; give its settings to `vcard new`")

    def _with_options(self, options: str) -> Self:
        values: dict[str, str] = {}
        key = ""
        for part in options.split(","):
            if key and self._is_within_document(key, values[key]):
                values[key] += f",{part}"
                continue
            if not part.strip():
                continue
            if (word := normalised(part)) in _INTERFACES:
                key, value = "contactless", str(_INTERFACES[word])
            elif assignment := _ASSIGNMENT.fullmatch(part):
                key, value = normalised(assignment[1]), assignment[2]
            # A list goes on after a comma. So does free text, but only with a space: or it would swallow a misspelling.
            elif key not in ("", "contactless") and (part[0] == " " or key not in self._settings_that("is_text")):
                values[key] += f",{part}"
                continue
            else:
                raise ArgumentError(
                    f"{quoted(part)} is neither a setting nor an interface; {suggestion(word, _INTERFACES)}"
                    "write a CARD like egk:last_name=Müller,contactless"
                )
            if key in values:
                raise ArgumentError(f"the CARD sets {'the interface' if key == 'contactless' else key} twice; drop one")
            values[key] = value
        interface = values.pop("contactless", None)
        if values and self.path:
            raise self.made_already()
        for key, value in values.items():
            if parts := split_at_setting(self.profile, key, value):
                meant = f"{self.profile}:{key}={','.join(parts)}"
                raise ArgumentError(f"only a comma separates the settings of a CARD; write {quoted(meant)}")
        try:
            contactless = None if interface is None else YES_NO.convert(interface)
        except ValueError:
            raise ArgumentError("contactless is yes or no; or write just `contactless` or `contact`") from None
        return replace(self, settings=values, contactless=contactless)

    def _is_within_document(self, key: str, value: str) -> bool:
        """An inline document keeps its commas, up to one that follows a tag."""
        is_inline = bool(value) and not names_file(value) and not value.rstrip().endswith(">")
        return is_inline and key in self._settings_that("is_document")

    def _settings_that(self, quality: str) -> set[str]:
        described = catalog.find(self.profile).settings.describe() if self.profile else []
        return {each.name for each in described if getattr(each.parser, quality)}


def split_at_setting(profile: str, key: str, value: str) -> list[str]:
    """The parts of a value that runs on into further settings or an interface, whatever separates them; or nothing.

    A name would swallow `;pin_state=blocked` without a word, and the test would run on a healthy card.
    """
    described = {each.name: each.parser for each in catalog.find(profile).settings.describe()}
    if key not in described or (described[key].is_document and not names_file(value)):
        return []
    # "Name: Ast" and "Praxis Contact" are ordinary text, but nobody writes pin_state or contactless in a name.
    settings = (
        name.replace("_", r"[\s_-]") + (r"\s*[=:]" if "_" in name else r"\s*=") for name in (*described, "sample")
    )
    before_setting = rf"[\W_]{{1,8}}(?={'|'.join(settings)}|contactless\s*=)"
    before_interface = r"[\W_]{1,8}(?=contactless\W*$)|\s?[;:|&+]\s?(?=contact\s*$)"
    # The longest name wins: last_name= is no name= behind an underscore.
    spans = [found.span() for found in re.finditer("|".join(described).replace("_", r"[\s_-]"), value, re.I)]
    parts, start = [], 0
    for cut in re.finditer(f"{before_setting}|{before_interface}", value, re.I):
        if not any(first < cut.start() < last for first, last in spans):
            parts.append(value[start : cut.start()])
            start = cut.end()
    return [*parts, value[start:]] if parts else []


def _absolute(document: str) -> str:
    """A setting may hold the document itself in place of its path."""
    return str(Path(document).absolute()) if names_file(document) and not document.startswith("~") else document
