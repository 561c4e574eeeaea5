"""The one private pcscd of a test process."""

import contextlib
from collections.abc import Iterator, Sequence

import pytest

from vcard.errors import VcardError
from vcard.services.assembly import Assembly
from vcard.services.pcsc import library
from vcard.slots.rig import Rig

# Unlike the system's vpcd reader, so that a client which talks to the wrong daemon can be told.
READER_NAME = "vcard Test Reader"


class SessionReaders:
    def __init__(self, slots: int, names: Sequence[str]) -> None:
        with contextlib.ExitStack() as cleanup:
            self._assembly = cleanup.enter_context(Assembly())
            self._assembly.start_daemon(slots, names or [READER_NAME])
            environment = cleanup.enter_context(pytest.MonkeyPatch.context())
            for name, value in self._assembly.environment.items():
                environment.setenv(name, value)
            self.close = cleanup.pop_all().close

    @contextlib.contextmanager
    def fresh_rig(self) -> Iterator[Rig]:
        with self._assembly.rig() as rig, self._assembly.steer(rig):
            yield rig

    def check_client_library(self) -> None:
        """Refuse to go on if libpcsclite is tied to another daemon, in whose readers a real card might be."""
        with contextlib.suppress(OSError):
            if not library.is_loaded() or self._assembly.service.readers[0].name in library.list_readers():
                return
        raise VcardError(
            "this process called PC/SC before the test readers existed, and libpcsclite keeps to that pcscd; "
            "set `vcard_early = true` in pytest's configuration"
        )
