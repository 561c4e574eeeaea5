"""What all fixtures share: one-line errors, the trace in a failure's report, `vcard_strict`, and tidying up.

A service's fixture is a file in this package, which `plugin.py` imports. So every pytest run loads it, and it imports
card code only inside the `with` block:

    @pytest.fixture
    def vcard_example(request: pytest.FixtureRequest) -> Iterator[Example]:
        with FixtureScope(request) as scope:
            yield scope.serve("example")
"""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from types import TracebackType
from typing import TYPE_CHECKING, Any, NoReturn, Self

import pytest

from vcard import _siblings
from vcard.errors import BadValueError, VcardError
from vcard.options import Options
from vcard.testing import UnstruckFaultWarning
from vcard.testing.settings import Settings

if TYPE_CHECKING:
    from vcard.instance.core import Instance
    from vcard.slots.rig import Rig
    from vcard.testing.readers import SessionReaders
    from vcard.testing.report import Log

READER_FIXTURES = frozenset({"vcard_pcsc", "vcard_readers"})
READERS: pytest.StashKey[SessionReaders] = pytest.StashKey()
_INSTANCES: pytest.StashKey[dict[str | None, Instance]] = pytest.StashKey()  # by fixture
_LOGS: pytest.StashKey[list[Log]] = pytest.StashKey()


class FixtureScope(contextlib.ExitStack):
    """The life of one fixture. A `VcardError` within it is reported as one line."""

    def __init__(self, request: pytest.FixtureRequest) -> None:
        super().__init__()
        self._request = request

    def __enter__(self) -> Self:
        try:
            _siblings.claim()
            self.settings = Settings(self._request.config, self._request.node)
            if allowed := self.settings.allowed:
                from vcard.trace import CautionSummary

                CautionSummary(allowed)  # It refuses a misspelt name.
        except VcardError as error:
            self._fail(error)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        super().__exit__(kind, error, traceback)
        if isinstance(error, VcardError | BadValueError):
            self._fail(error)

    @property
    def readers(self) -> SessionReaders:
        """The readers of `vcard_pcsc`. Their pcscd is started if need be."""
        return start_readers(self._request.config)

    @property
    def has_readers(self) -> bool:
        """Whether the test uses the readers of `vcard_pcsc`."""
        return not READER_FIXTURES.isdisjoint(self._request.fixturenames)

    def start(self, rig: Rig, **changes: Any) -> Instance:
        """Run an instance for this fixture, with the settings' slots and these changes to the options.

        What happens in it is recorded, new cards get pooled keys, and the variables of its services are set.
        """
        from vcard.instance.core import Instance
        from vcard.testing import keys
        from vcard.testing.report import Log

        self.report(log := Log())
        keys.lend_to(rig)
        self.callback(keys.take_back, rig)
        given = self.settings.options
        options = Options(**{"slots": given.slots, "pinpad": given.pinpad, **changes})
        instance = self.enter_context(Instance(options, listeners=[log.observe], rig=rig))
        log.watch(rig)
        self.export(instance.environment)
        self._request.node.stash.setdefault(_INSTANCES, {})[self._request.fixturename] = instance
        self.callback(self._request.node.stash[_INSTANCES].pop, self._request.fixturename)
        return instance

    def serve(self, name: str, **changes: Any) -> Any:
        """Start a service for the length of this fixture, in the instance that the steering commands act on.

        That is the instance of `vcard_pcsc`, or else of `vcard_sicct`, of `vcard_local`, or a new one. With
        `vcard_isolated`, the instance of `vcard_pcsc` is in another process, and a proxy of the service is returned.
        """
        instance = self._steered_instance()
        # Steering is started only if the test has slots. Otherwise the steering commands should still reach any vcard
        # that the whole test run is inside of.
        has_slots = not {"vcard_local", "vcard_web"}.isdisjoint(self._request.fixturenames)
        for each in ["steering", name] if has_slots and "steering" not in instance.services else [name]:
            service = instance.start(each, **changes)
            self.callback(instance.stop, each)
            self.export(service.environment)
        return service

    def _steered_instance(self) -> Instance:
        from vcard.slots.rig import Rig

        if self.has_readers:
            self._request.getfixturevalue("vcard_pcsc")
            return self.readers.host.instance
        for name in {"vcard_sicct", "vcard_local"} & set(self._request.fixturenames):
            self._request.getfixturevalue(name)
        running = self._request.node.stash.get(_INSTANCES, {})
        return running.get("vcard_sicct") or next(iter(running.values()), None) or self.start(Rig([]), steering=False)

    def report(self, log: Log) -> None:
        """Include the log in failure reports and in `vcard_strict`. At the end, warn of faults that never struck."""
        logs = self._request.config.stash.setdefault(_LOGS, [])
        logs.append(log)
        self.callback(logs.remove, log)
        self.callback(_judge, [log], self.settings)
        self.callback(self._warn_of_unstruck_faults, log)

    def export(self, variables: Mapping[str, str]) -> None:
        """Set these environment variables until the fixture ends."""
        environment = self.enter_context(pytest.MonkeyPatch.context())
        for name, value in variables.items():
            environment.setenv(name, value)

    def _warn_of_unstruck_faults(self, log: Log) -> None:
        for notice in log.unstruck_notices():
            self._request.node.warn(UnstruckFaultWarning(notice))

    def _fail(self, error: Exception) -> NoReturn:
        raise pytest.fail.Exception(f"{self._request.fixturename}: {error}", pytrace=False) from None


def start_readers(config: pytest.Config) -> SessionReaders:
    """The readers of this process, whose pcscd is started if need be."""
    if READERS not in config.stash:
        _siblings.claim()
        from vcard.system.platform import require_linux

        require_linux("a fixture with PC/SC readers")
        from vcard.testing.readers import SessionReaders

        settings = Settings(config)
        config.stash[READERS] = SessionReaders(options=settings.options, isolated=settings.flag("isolated"))
        config.add_cleanup(config.stash[READERS].close)
    return config.stash[READERS]


def sections(config: pytest.Config) -> list[tuple[str, str]]:
    """What the running fixtures add to a failure's report."""
    return [section for log in _logs(config) for section in log.sections()]


def judge(node: pytest.Item | pytest.Collector, *, failed: bool) -> None:
    """Under `vcard_strict`, fail the test if it has had cautions. A test that has `failed` anyway is left alone."""
    if logs := _logs(node.config):
        _judge(logs, None if failed else Settings(node.config, node))


def _logs(config: pytest.Config) -> list[Log]:
    return list(dict.fromkeys(config.stash.get(_LOGS, ())))


def _judge(logs: list[Log], settings: Settings | None) -> None:
    summaries = [log.take_cautions(settings.allowed if settings else ()) for log in logs]
    if settings and settings.strict and any(summaries):
        cure = 'To let one pass, name it in vcard_allow or in @pytest.mark.vcard(allow="NAME").'
        pytest.fail("\n".join([*(f"vcard_strict: {each}" for each in summaries if each), cure]), pytrace=False)
