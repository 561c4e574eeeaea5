"""The eGK's record of who has accessed its protected data, EF.Logging."""

import re
import struct
import unicodedata
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Self

from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.wire.status import SW
from vcard.terminal.health.insured import select_hca

_EF_LOGGING = 0x06
_ENCODING = "ISO-8859-15"
_NAME_SIZE = 30
_LAYOUT = struct.Struct(f">Icc10s{_NAME_SIZE}s")


@dataclass(frozen=True, kw_only=True)
class LogRecord:
    """One access to the eGK's protected data.

    The defaults mean that the protected insurance data were read just now. The card keeps 30 letters of the name.
    """

    iccsn: bytes
    name: str
    time: datetime = field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    data_type: str = "1"
    access: str = "R"

    def __bytes__(self) -> bytes:
        seconds = int(self.time.timestamp())
        if len(self.iccsn) != 10 or not 0 <= seconds < 2**32:
            raise TerminalError("a log record takes an ICCSN of 10 bytes and a time from 1970 to 2105")
        if not all(re.fullmatch("[ -~]", code) for code in (self.data_type, self.access)):
            raise TerminalError("a log record's data type and access are one ASCII character each")
        name = unicodedata.normalize("NFC", self.name).encode(_ENCODING, "replace").ljust(_NAME_SIZE)
        return _LAYOUT.pack(seconds, self.data_type.encode(), self.access.encode(), self.iccsn, name)

    @classmethod
    def parse(cls, record: bytes) -> Self:
        """Read one record of EF.Logging."""
        if len(record) != _LAYOUT.size:
            raise TerminalError(f"a log record has {_LAYOUT.size} bytes, not {len(record)}")
        seconds, data_type, access, iccsn, name = _LAYOUT.unpack(record)
        return cls(
            iccsn=iccsn,
            name=name.decode(_ENCODING).rstrip(" \0"),
            time=datetime.fromtimestamp(seconds, UTC),
            data_type=data_type.decode(_ENCODING),
            access=access.decode(_ENCODING),
        )


def write_log(egk: Connection, record: LogRecord) -> None:
    """Append a record to the eGK's access log. The card must be unlocked."""
    select_hca(egk)
    with hint(SW.SECURITY_STATUS_NOT_SATISFIED, "unlock the eGK with a role that may write the log"):
        egk.append_record(bytes(record), _EF_LOGGING)


def read_log(egk: Connection) -> list[LogRecord]:
    """Return the records, the newest first and without those never written."""
    select_hca(egk)
    with hint(SW.SECURITY_STATUS_NOT_SATISFIED, "verify the holder's home PIN first"):
        return [LogRecord.parse(record) for record in egk.read_records(_EF_LOGGING).values() if any(record)]
