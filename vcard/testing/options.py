"""The plugin's settings: in pytest's configuration, and for single tests in the marker `vcard`."""

from __future__ import annotations

from typing import Any, NamedTuple

import pytest

from vcard.errors import VcardError

_MARKER = "vcard"
_PREFIX = "vcard_"
# Unlike the system's vpcd reader, so that a client which talks to the wrong daemon can be told.
READER_NAME = "vcard Test Reader"


class Layout(NamedTuple):
    """The readers of a pcscd."""

    slots: int
    reader_names: tuple[str, ...]
    slots_per_reader: int
    driver: str | None
    pinpad: str | None


def declare(parser: pytest.Parser) -> None:
    parser.addini("vcard_slots", "how many slots the vcard fixtures have (0 to 16)", default="4")
    parser.addini("vcard_slots_per_reader", "how many slots each of vcard_pcsc's readers has (1 or 2)", default="2")
    parser.addini("vcard_reader_names", "names of vcard_pcsc's readers, one a line", type="linelist")
    parser.addini("vcard_driver", "the driver of vcard_pcsc's readers: native (where it is built) or vpcd")
    parser.addini("vcard_pinpad", "give the readers a keypad: manual or auto")
    parser.addini("vcard_strict", "fail a test that gets a caution from a card", type="bool", default=False)
    parser.addini("vcard_allow", "names of cautions that vcard_strict lets pass", type="args")
    parser.addini("vcard_hermetic", "end a test's PC/SC clients even if it passes", type="bool", default=True)
    parser.addini("vcard_isolated", "serve vcard_pcsc's cards from a process of their own", type="bool", default=False)
    parser.addini("vcard_early", "start vcard_pcsc's pcscd before conftest.py is imported", type="bool", default=False)


def declare_marker(config: pytest.Config) -> None:
    keys = ", ".join(f"{key}=..." for key in _MARKED)
    config.addinivalue_line("markers", f"{_MARKER}({keys}): the settings vcard_slots and so on, for this test")


_MARKED = (*Layout._fields, "strict", "allow", "hermetic")


class Options:
    """What holds for a test, or without one for the run."""

    def __init__(self, config: pytest.Config, node: pytest.Item | pytest.Collector | None = None) -> None:
        self._config = config
        self._markers = list(node.iter_markers(_MARKER)) if node else []  # The closest comes first.
        for marker in self._markers:
            if marker.args or marker.kwargs.keys() - set(_MARKED):
                raise VcardError(f"the marker {_MARKER} takes only these keywords: {', '.join(_MARKED)}; correct it")

    @property
    def layout(self) -> Layout:
        from vcard.services.pcsc.installation import MAX_SLOTS
        from vcard.slots.keypad import MODES

        names = self._value("reader_names") or READER_NAME
        return Layout(
            slots=int(self._choice("slots", [str(n) for n in range(MAX_SLOTS + 1)], f"a number from 0 to {MAX_SLOTS}")),
            slots_per_reader=int(self._choice("slots_per_reader", ["1", "2"], "1 or 2")),
            reader_names=(names,) if isinstance(names, str) else tuple(map(str, names)),
            driver=self._choice("driver", ["", "native", "vpcd"], "native or vpcd") or None,
            pinpad=self._choice("pinpad", ["", *MODES], " or ".join(MODES)) or None,
        )

    @property
    def strict(self) -> bool:
        return bool(self._value("strict"))

    @property
    def hermetic(self) -> bool:
        return bool(self._value("hermetic"))

    @property
    def allowed(self) -> list[str]:
        """The names of the configuration and of all markers."""
        given = [self._ini("allow"), *(marker.kwargs.get("allow") or () for marker in self._markers)]
        words = [word for each in given for word in (each if isinstance(each, list | tuple | set) else [each])]
        return [name for word in words for name in str(word).replace(",", " ").split()]

    def flag(self, key: str) -> bool:
        return bool(self._ini(key))

    def _choice(self, key: str, choices: list[str], expected: str) -> str:
        value = self._value(key)
        text = "" if value is None else str(value).strip().lower()
        if text not in choices:
            place = f"{key} of the marker" if any(key in each.kwargs for each in self._markers) else _PREFIX + key
            raise VcardError(f"{place} is {value!r}; set it to {expected}")
        return text

    def _value(self, key: str) -> Any:
        for marker in self._markers:
            if key in marker.kwargs:
                return marker.kwargs[key]
        return self._ini(key)

    def _ini(self, key: str) -> Any:
        return self._config.getini(_PREFIX + key)
