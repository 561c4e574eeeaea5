"""The plugin's settings: in pytest's configuration, and for single tests in the marker `vcard`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pytest

from vcard.errors import ArgumentError
from vcard.options import Options, Spelling, spellings

_MARKER = "vcard"
_PREFIX = "vcard_"
_MAX_SLOTS = 16  # As many as one pcscd has.
_OF_INSTANCE = {name: each for name, each in spellings() if each.in_pytest is not None}
_OF_INSTANCE["slots"] = _OF_INSTANCE["slots"]._replace(bounds=(0, _MAX_SLOTS))
_MARKED = (*(each.pytest_name for each in _OF_INSTANCE.values()), "strict", "allow", "hermetic")

READER_NAME = str(_OF_INSTANCE["reader_names"].in_pytest)


def declare(parser: pytest.Parser) -> None:
    """Make the settings known to pytest."""
    for each in _OF_INSTANCE.values():
        name, text = _PREFIX + each.pytest_name, f"as {each.flag}: {each.help}"
        if each.is_repeatable:
            parser.addini(name, text, type="linelist")
        elif each.kind is bool:
            parser.addini(name, text, type="bool", default=each.in_pytest == "true")
        else:
            parser.addini(name, text, default=each.in_pytest)
    parser.addini("vcard_strict", "fail a test that gets a caution from a card", type="bool", default=False)
    parser.addini("vcard_allow", "names of cautions that vcard_strict lets pass", type="args")
    parser.addini("vcard_hermetic", "end a test's PC/SC clients even if it passes", type="bool", default=True)
    parser.addini("vcard_isolated", "serve vcard_pcsc's cards from a process of their own", type="bool", default=False)
    parser.addini("vcard_early", "start vcard_pcsc's pcscd before conftest.py is imported", type="bool", default=False)


def declare_marker(config: pytest.Config) -> None:
    """Make the marker known to pytest."""
    keys = ", ".join(f"{key}=..." for key in _MARKED)
    config.addinivalue_line("markers", f"{_MARKER}({keys}): the settings vcard_slots and so on, for this test")


class Settings:
    """The settings for one test, or without `node` for the whole run."""

    def __init__(self, config: pytest.Config, node: pytest.Item | pytest.Collector | None = None) -> None:
        self._config = config
        self._markers = list(node.iter_markers(_MARKER)) if node else []  # The closest comes first.
        for marker in self._markers:
            if marker.args or marker.kwargs.keys() - set(_MARKED):
                raise ArgumentError(f"the marker {_MARKER} takes only these keywords: {', '.join(_MARKED)}; correct it")

    @property
    def options(self) -> Options:
        """The settings that are options of an instance."""
        return Options(**{name: self._option(each) for name, each in _OF_INSTANCE.items()})

    @property
    def strict(self) -> bool:
        """Whether a caution fails the test."""
        return bool(self._value("strict"))

    @property
    def hermetic(self) -> bool:
        """Whether a passing test's PC/SC clients are ended too."""
        return bool(self._value("hermetic"))

    @property
    def allowed(self) -> list[str]:
        """The cautions that `vcard_strict` lets pass: those in the configuration and in all of the test's markers."""
        given = [self._ini("allow"), *(marker.kwargs.get("allow") or () for marker in self._markers)]
        words = [word for each in given for word in (each if isinstance(each, list | tuple | set) else [each])]
        return [name for word in words for name in str(word).replace(",", " ").split()]

    def flag(self, key: str) -> bool:
        """Return a boolean setting that a marker cannot change."""
        return bool(self._ini(key))

    def _option(self, spelling: Spelling) -> Any:
        key = spelling.pytest_name
        value = self._value(key)
        if spelling.is_repeatable:
            value = value or spelling.in_pytest
            return (value,) if isinstance(value, str) else tuple(map(str, value or ()))
        if spelling.kind is bool:
            if value not in (True, False):
                raise ArgumentError(f"{key} of the marker is {value!r}; set it to True or False")
            return bool(value)
        text = "" if value is None else str(value).strip()
        if not (text or spelling.in_pytest):
            return None
        if spelling.kind is Path:
            return self._config.rootpath / text
        parsed = int(text) if spelling.kind is int and text.isdecimal() else text.lower()
        if not spelling.takes(parsed):
            place = f"{key} of the marker" if any(key in each.kwargs for each in self._markers) else _PREFIX + key
            raise ArgumentError(f"{place} is {value!r}; set it to {spelling.expects}")
        return parsed

    def _value(self, key: str) -> Any:
        for marker in self._markers:
            if key in marker.kwargs:
                return marker.kwargs[key]
        return self._ini(key)

    def _ini(self, key: str) -> Any:
        return self._config.getini(_PREFIX + key)
