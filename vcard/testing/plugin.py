"""The pytest plugin. Every test run on the machine loads this module, so all else is imported on first use."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from vcard.slots.rig import Rig
    from vcard.testing.readers import SessionReaders

_READERS: pytest.StashKey[SessionReaders] = pytest.StashKey()
_RIGS: pytest.StashKey[list[Rig]] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("vcard_slots", "how many slots the vcard fixtures have (1 to 16)", default="4")
    parser.addini("vcard_reader_names", "names of vcard_pcsc's readers, one a line", type="linelist")
    parser.addini("vcard_early", "start vcard_pcsc's pcscd before conftest.py is imported", type="bool", default=False)


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    if early_config.getini("vcard_early"):
        _start_ahead(early_config)


def pytest_collection_finish(session: pytest.Session) -> None:
    # libpcsclite reads its socket's name once, so that must be set before any test can call it.
    wanted = any("vcard_pcsc" in getattr(item, "fixturenames", ()) for item in session.items)
    if wanted and not session.config.option.collectonly:
        _start_ahead(session.config)


@pytest.fixture
def vcard_local(request: pytest.FixtureRequest) -> Iterator[Rig]:
    """Empty slots in this process: `slot = vcard_local.insert("egk")`, then `slot.transmit(command)`."""
    from vcard.slots.rig import Rig
    from vcard.slots.slot import Slot

    yield from _lend(request, Rig([Slot(index, "in process") for index in range(_slot_count(request.config))]))


@pytest.fixture
def vcard_pcsc(request: pytest.FixtureRequest) -> Iterator[Rig]:
    """Empty readers of a private pcscd, which PC/SC clients in this process and its children see."""
    from vcard.errors import VcardError

    try:
        readers = _readers(request.config)
        readers.check_client_library()
    except VcardError as error:
        raise pytest.fail.Exception(f"vcard_pcsc: {error}", pytrace=False) from None
    with readers.fresh_rig() as rig:
        yield from _lend(request, rig)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        for rig in item.stash.get(_RIGS, ()):
            from vcard.testing.report import trace_sections

            report.sections.extend(trace_sections(rig))
    return report


def _lend(request: pytest.FixtureRequest, rig: Rig) -> Iterator[Rig]:
    for slot in rig.slots:
        slot.record()
    rigs = request.node.stash.setdefault(_RIGS, [])
    rigs.append(rig)
    yield rig
    rigs.remove(rig)
    rig.clear()


def _slot_count(config: pytest.Config) -> int:
    from vcard.services.pcsc.installation import MAX_SLOTS

    setting = str(config.getini("vcard_slots"))
    if not (setting.isdecimal() and 1 <= int(setting) <= MAX_SLOTS):
        raise pytest.UsageError(f"vcard_slots is {setting!r}; set it to a number from 1 to {MAX_SLOTS}")
    return int(setting)


def _readers(config: pytest.Config) -> SessionReaders:
    from vcard.testing.readers import SessionReaders

    if _READERS not in config.stash:
        readers = config.stash[_READERS] = SessionReaders(_slot_count(config), config.getini("vcard_reader_names"))
        config.add_cleanup(readers.close)
    return config.stash[_READERS]


def _start_ahead(config: pytest.Config) -> None:
    from vcard.errors import VcardError

    # The fixture tries again and reports the failure, so that tests without cards still run.
    with contextlib.suppress(VcardError):
        _readers(config)
