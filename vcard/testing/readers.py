"""The tests' side of the one private pcscd of a test process: whose things stay in the readers, and for how long."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pytest

from vcard.errors import VcardError
from vcard.options import Options
from vcard.services.pcsc import library, versions
from vcard.services.pcsc.installation import SLOTS_PER_READER
from vcard.slots.rig import Rig
from vcard.system import winscard
from vcard.testing import pyscard
from vcard.testing.host import Host, Usage
from vcard.testing.leaked_handles import LeakedHandles
from vcard.testing.settings import READER_NAME

DRIVER_TIMEOUT = 3.0  # Seconds after which the native driver takes it that a client keeps the GIL.
_GRACE = 0.05  # pcscd takes a moment to clear up after a client that has gone.
_LOOK_INTERVAL = 0.001
_NO_READERS_AVAILABLE = 0x8010002E
_MOST_CLIENTS = 128  # pcscd serves 200.


class _Mark(NamedTuple):
    """What was there at some moment."""

    opened: set[object]
    usage: Usage
    workers: set[object]


class SessionReaders:
    """`options` shape the readers as a whole, in place of the arguments before them."""

    def __init__(
        self,
        slots: int = 0,
        names: Sequence[str] = (),
        slots_per_reader: int = SLOTS_PER_READER,
        driver: str | None = None,
        pinpad: str | None = None,
        *,
        isolated: bool = False,
        options: Options | None = None,
    ) -> None:
        self.is_shared = False
        """Whether wider fixtures than a test's may have cards in the readers."""
        self._driver_timeout = None if isolated else DRIVER_TIMEOUT
        self._usual = self._layout = self._of_readers(
            options
            or Options(
                slots=slots,
                reader_names=tuple(names) or (READER_NAME,),
                slots_per_reader=slots_per_reader,
                driver=driver,
                pinpad=pinpad,
            )
        )
        self._is_known_to_library = False
        self._leaked = LeakedHandles()
        self._start_of_test: _Mark | None = None
        with contextlib.ExitStack() as cleanup:
            if isolated:
                from vcard.testing.isolated.client import Process

                self.host = cleanup.enter_context(contextlib.closing(Process())).call(Host, self._usual)
            else:
                self.host = Host(self._usual)
            cleanup.callback(self._close_host)
            self._rig, self.log = self.host.rig, self.host.log
            self._environment = cleanup.enter_context(pytest.MonkeyPatch.context())
            self._export()
            self._pyscard = pyscard.ledger()
            cleanup.callback(self._pyscard.close)
            self.close = cleanup.pop_all().close

    @contextlib.contextmanager
    def fresh_rig(
        self, layout: Options | None = None, spares_clients: Callable[[], bool] = lambda: True
    ) -> Iterator[Rig]:
        """The readers for one test. An application may have cached the contexts and monitors that it leaves."""
        self.check_client_library()
        try:
            self._arrange(self._of_readers(layout) if layout else self._usual)
            self.host.begin_test()
            self._start_of_test = self._mark()
            try:
                yield self._rig
            finally:
                start, self._start_of_test = self._start_of_test, None
                self._clear_away(
                    self._pyscard.opened() - start.opened, self.host.end_test, start, spare=spares_clients()
                )
        finally:
            self._arrange(self._usual)

    @contextlib.contextmanager
    def for_fixtures(self) -> Iterator[Rig]:
        """The readers for fixtures of any scope."""
        self.check_client_library()
        self.is_shared = True
        try:
            yield self._rig
        finally:
            self.is_shared = False

    @contextlib.contextmanager
    def keeping(self, at_its_end: Callable[[Callable[[], None]], None]) -> Iterator[None]:
        """Within this block a wider fixture is set up. What that inserts and opens is its own."""
        opened_before, occupied_before = self._pyscard.opened(), self.host.occupied()
        opened: set[object] = set()
        slots: set[int] = set()
        at_its_end(lambda: self._clear_away(opened, lambda: self.host.tidy(frozenset(slots))))
        try:
            yield
        except BaseException:
            self._clear_away(self._pyscard.opened() - opened_before, self.host.tidy)
            raise
        opened |= self._pyscard.opened() - opened_before
        slots |= self.host.occupied() - occupied_before
        self.host.keep(slots)
        if start := self._start_of_test:  # The test has asked for the fixture by name.
            self._start_of_test = self._mark()._replace(opened=start.opened | opened)

    def blame(self, failure: str) -> str:
        """Name the earlier tests whose handles may have caused this failure. Those then end with this test."""
        return self._leaked.blame(failure, self.host.usage().handles) if self._start_of_test else ""

    def _clear_away(
        self, opened: set[object], eject: Callable[[], None], start: _Mark | None = None, *, spare: bool = False
    ) -> None:
        # Monitors go first, so that none reacts to the ejection. That frees the calls which a mute card holds up.
        if not spare:
            self._pyscard.end_monitors(opened)
        eject()
        self._pyscard.end_handles(opened)
        deadline = time.monotonic() + _GRACE
        while self._has_leftovers(start):
            if time.monotonic() > deadline:
                if not spare or _is_spent(self.host.usage(), start):
                    self._leaked = LeakedHandles()
                    with self._pyscard.losing_the_daemon():
                        self.host.restart()
                elif start:
                    self._leaked.note(start.usage.handles, self.host.usage().handles)
                break
            time.sleep(_LOOK_INTERVAL)
        self._pyscard.await_monitor(self.host.occupancy)

    def _has_leftovers(self, start: _Mark | None) -> bool:
        """Whether clients that we cannot reach have something open. Only a new pcscd ends that."""
        usage = self.host.usage()
        if start is None:
            return bool(usage.handles.keys() - self.host.readers_with_cards())
        if self._leaked.in_the_way or _is_spent(usage, start):
            return True
        for reader, count in usage.handles.items():
            before = start.usage.handles.get(reader, 0)
            if count != before and not 0 < count < before:
                return True
        # An idle context harms nobody, and a library may have cached it. With a thread or process it may be a monitor.
        strangers = len(usage.threads - start.usage.threads) - self._pyscard.contexts_besides(start.opened)
        return strangers > 0 and not _workers() <= start.workers

    def _mark(self) -> _Mark:
        return _Mark(self._pyscard.opened(), self.host.usage(), _workers())

    def _of_readers(self, options: Options) -> Options:
        """The folder is `vcard_web`'s business, and takes no new pcscd."""
        return replace(options, card_folder=None, driver_timeout=self._driver_timeout)

    def _arrange(self, layout: Options) -> None:
        if layout != self._layout:
            self.host.require_no_kept_cards()
            self._layout, self._leaked = layout, LeakedHandles()
            with self._pyscard.losing_the_daemon():
                self.host.arrange(layout)
            self._export()

    def _export(self) -> None:
        for name, value in self.host.environment().items():
            self._environment.setenv(name, value)

    def _close_host(self) -> None:
        with contextlib.suppress(VcardError):  # Its process has been killed, which the tests have reported.
            self.host.close()

    def check_client_library(self) -> None:
        """Refuse to go on if libpcsclite is tied to another daemon, in whose readers a real card might be."""
        if self._is_known_to_library or not winscard.is_loaded():
            return
        ours, listed = {slot.name for slot in self._rig.slots}, self.host.readers()
        try:
            seen = set(library.list_readers())
            self._is_known_to_library = seen == listed if listed or not ours else ours <= seen
        except winscard.PcscError as error:
            if error.code == versions.MISMATCH:
                problem = f"this process's libpcsclite speaks another protocol than pcscd ({error.code:08X})"
                raise VcardError(f"{problem}; {versions.MISMATCH_CURE}") from None
            self._is_known_to_library = error.code == _NO_READERS_AVAILABLE and not ours
        if not self._is_known_to_library:
            raise VcardError(
                "this process called PC/SC before the test readers existed, and libpcsclite keeps to that pcscd; "
                "set `vcard_early = true` in pytest's configuration"
            )


def _is_spent(usage: Usage, start: _Mark | None) -> bool:
    """Whether pcscd is running out of contexts, or has died, of which pyscard's finalisers would complain."""
    before = start.usage.threads if start else None
    return len(usage.threads) > _MOST_CLIENTS or bool(before and before.isdisjoint(usage.threads))


def _workers() -> set[object]:
    """This process's threads, less our own, and the children that its main thread has started."""
    workers: set[object] = {thread for thread in threading.enumerate() if not pyscard.is_own(thread)}
    with contextlib.suppress(OSError):
        workers.update(Path(f"/proc/self/task/{os.getpid()}/children").read_bytes().split())
    return workers
