"""What all fixtures share: one-line errors, the trace in a failure's report, `vcard_strict`, and tidying up.

A service's fixture is a file in this package, which `plugin.py` imports. So every pytest run loads it, and it imports
card code only inside the `with` block:

    @pytest.fixture
    def vcard_example(request: pytest.FixtureRequest) -> Iterator[Example]:
        with Loan(request) as loan:
            rig = loan.watch(Rig(slots))  # only if it has slots of its own
            yield loan.add(Example(rig))

A service that belongs with `vcard_pcsc`'s cards asks for that fixture, and is started with `loan.serve(start)`.
`loan.options.layout` has the number of slots and the PIN pad's mode.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Mapping
from types import TracebackType
from typing import TYPE_CHECKING, NoReturn, Self, TypeVar

import pytest

from vcard import _siblings
from vcard.errors import VcardError
from vcard.testing.options import Options

if TYPE_CHECKING:
    from vcard.services.service import Service
    from vcard.slots.rig import Rig
    from vcard.testing.readers import SessionReaders
    from vcard.testing.report import Log

S = TypeVar("S", bound="Service")

READER_FIXTURES = frozenset({"vcard_pcsc", "vcard_readers"})
READERS: pytest.StashKey[SessionReaders] = pytest.StashKey()
_LOGS: pytest.StashKey[list[Log]] = pytest.StashKey()


class Loan(contextlib.ExitStack):
    """The life of one fixture. A `VcardError` within it is reported as one line."""

    def __init__(self, request: pytest.FixtureRequest) -> None:
        super().__init__()
        self._request = request
        self._own_log: Log | None = None

    def __enter__(self) -> Self:
        try:
            _siblings.claim()
            self.options = Options(self._request.config, self._request.node)
            if allowed := self.options.allowed:
                from vcard.trace import Tally

                Tally(allowed)  # It refuses a misspelt name.
        except VcardError as error:
            self._fail(error)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        super().__exit__(kind, error, traceback)
        if error:
            from profiles.errors import ProfileError

            if isinstance(error, VcardError | ProfileError):
                self._fail(error)

    @property
    def readers(self) -> SessionReaders:
        """Those of `vcard_pcsc`. Their pcscd is started if need be."""
        return start_readers(self._request.config)

    @property
    def has_readers(self) -> bool:
        """Whether the test uses them."""
        return not READER_FIXTURES.isdisjoint(self._request.fixturenames)

    def watch(self, rig: Rig) -> Rig:
        """Record what the rig's cards are asked, give new ones pooled keys, and eject them in the end."""
        from vcard.testing import keys

        keys.lend_to(rig)
        self.callback(keys.take_back, rig)
        self._log.watch(rig)
        self.callback(rig.clear)
        return rig

    def add(self, service: S) -> S:
        """Record the service's events, set its variables, and close it in the end."""
        self.callback(service.close)
        service.observers.append(self._log.event)
        self._export(service.environment)
        return service

    def serve(self, start: Callable[..., S], *arguments: object) -> S:
        """Do as `add` with `start(assembly, rig, *arguments)`, run where `vcard_pcsc`'s cards are.

        The steering commands then know its actions. Under `vcard_isolated` that is another process, so `start` must
        be a module's function, and the result stands in for the service.
        """
        host = self.readers.host
        service = host.start(start, *arguments)
        self.callback(host.stop, service)
        self._export(service.environment)
        return service

    def steer(self, rig: Rig) -> None:
        """Have the steering commands of the test's child processes act on this rig."""
        from vcard.services.assembly import Assembly

        assembly = self.enter_context(Assembly())
        self.enter_context(assembly.steer(rig))
        self._export(assembly.environment)

    def report(self, log: Log) -> None:
        """Have the log in failures' reports and under `vcard_strict`, until the end."""
        logs = self._request.config.stash.setdefault(_LOGS, [])
        logs.append(log)
        self.callback(logs.remove, log)
        self.callback(_judge, [log], self.options)

    @property
    def _log(self) -> Log:
        if self._own_log is None:
            from vcard.testing.report import Log

            self._own_log = Log()
            self.report(self._own_log)
        return self._own_log

    def _export(self, variables: Mapping[str, str]) -> None:
        environment = self.enter_context(pytest.MonkeyPatch.context())
        for name, value in variables.items():
            environment.setenv(name, value)

    def _fail(self, error: Exception) -> NoReturn:
        raise pytest.fail.Exception(f"{self._request.fixturename}: {error}", pytrace=False) from None


def start_readers(config: pytest.Config) -> SessionReaders:
    if READERS not in config.stash:
        _siblings.claim()
        from vcard.testing.readers import SessionReaders

        options = Options(config)
        config.stash[READERS] = SessionReaders(*options.layout, isolated=options.flag("isolated"))
        config.add_cleanup(config.stash[READERS].close)
    return config.stash[READERS]


def sections(config: pytest.Config) -> list[tuple[str, str]]:
    return [section for log in _logs(config) for section in log.sections()]


def judge(node: pytest.Item | pytest.Collector, *, failed: bool) -> None:
    """Fail a test for its cautions. One that has failed already shows them in its trace."""
    if logs := _logs(node.config):
        _judge(logs, None if failed else Options(node.config, node))


def _logs(config: pytest.Config) -> list[Log]:
    return list(dict.fromkeys(config.stash.get(_LOGS, ())))


def _judge(logs: list[Log], options: Options | None) -> None:
    summaries = [log.take_cautions(options.allowed if options else ()) for log in logs]
    if options and options.strict and any(summaries):
        cure = 'To let one pass, name it in vcard_allow or in @pytest.mark.vcard(allow="NAME").'
        pytest.fail("\n".join([*(f"vcard_strict: {each}" for each in summaries if each), cure]), pytrace=False)
