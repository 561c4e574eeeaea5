"""The pytest plugin. Every test run on the machine loads this module, so card code is imported on first use."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.errors import VcardError
from vcard.testing import scope as scopes
from vcard.testing import settings
from vcard.testing.scope import READER_FIXTURES, READERS, FixtureScope
from vcard.testing.sicct import vcard_sicct as vcard_sicct
from vcard.testing.tokens import vcard_pkcs11 as vcard_pkcs11
from vcard.testing.trust import vcard_trust as vcard_trust
from vcard.testing.web import vcard_web as vcard_web

if TYPE_CHECKING:
    from vcard.slots.rig import Rig

_FAILED: pytest.StashKey[bool] = pytest.StashKey()


@pytest.fixture
def vcard_local(request: pytest.FixtureRequest) -> Iterator[Rig]:
    """Empty slots in this process: `slot = vcard_local.insert("egk")`, then `slot.transmit(command)`."""
    with FixtureScope(request) as scope:
        from vcard.slots.rig import Rig

        yield scope.start(Rig([]), steering=False).rig


@pytest.fixture
def vcard_pcsc(request: pytest.FixtureRequest) -> Iterator[Rig]:
    """The readers of a private pcscd, which PC/SC clients in this process and its children see."""

    def spares_clients() -> bool:
        return not (scope.settings.hermetic or request.node.stash.get(_FAILED, False))

    with FixtureScope(request) as scope:
        rig = scope.enter_context(scope.readers.fresh_rig(scope.settings.options, spares_clients))
        scope.report(scope.readers.log)
        yield rig


@pytest.fixture(scope="session")
def vcard_readers(request: pytest.FixtureRequest) -> Iterator[Rig]:
    """`vcard_pcsc` for fixtures of any scope. What a fixture inserts or opens stays for as long as that fixture."""
    with FixtureScope(request) as scope:
        rig = scope.enter_context(scope.readers.for_fixtures())
        scope.report(scope.readers.log)
        yield rig


@pytest.fixture(autouse=True)
def _vcard_isolation(request: pytest.FixtureRequest) -> None:
    """A test that has the readers only through a wider fixture is tidied up after like any other."""
    if "vcard_readers" in request.fixturenames:
        request.getfixturevalue("vcard_pcsc")


def pytest_addoption(parser: pytest.Parser) -> None:
    settings.declare(parser)


def pytest_configure(config: pytest.Config) -> None:
    settings.declare_marker(config)


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    if early_config.getini("vcard_early"):
        _start_ahead(early_config)


def pytest_collection_finish(session: pytest.Session) -> None:
    # libpcsclite reads its socket's name once, so that must be set before any test can call it.
    names = {name for item in session.items for name in getattr(item, "fixturenames", ())}
    if names & READER_FIXTURES and not session.config.option.collectonly:
        _start_ahead(session.config)


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(request: pytest.FixtureRequest) -> Generator[None, object, object]:
    __tracebackhide__ = True
    readers = request.config.stash.get(READERS, None)
    if not (readers and readers.is_shared) or request.scope == "function":
        return (yield)
    # This runs after the fixture's own teardown, whose cautions must not count for the next test.
    request.addfinalizer(lambda: scopes.judge(request.node, failed=False))
    with readers.keeping(request.addfinalizer):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None]:
    __tracebackhide__ = True
    failed = True
    try:
        yield
        failed = False
    finally:
        scopes.judge(item, failed=failed)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        item.stash[_FAILED] = True
        with contextlib.suppress(VcardError):  # The process that has the log has been killed.
            report.sections.extend(scopes.sections(item.config))
            if READERS in item.config.stash and (blame := item.config.stash[READERS].blame(report.longreprtext)):
                report.sections.append(("vcard_pcsc", blame))
        if "function scoped fixture vcard_pcsc with" in report.longreprtext:
            report.sections.append(("vcard_pcsc", "A fixture of a wider scope gets the readers from vcard_readers."))
    return report


def _start_ahead(config: pytest.Config) -> None:
    # The fixture tries again and reports the failure, so that tests without cards still run.
    with contextlib.suppress(VcardError):
        scopes.start_readers(config)
