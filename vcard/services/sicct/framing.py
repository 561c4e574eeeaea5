"""Cuts the host's byte stream into messages, and knows when one has stalled [SICCT 6.2.4.2, 6.2.4.6]."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from vcard.terminal.sicct.wire import HEADER, MAX_APDU

BLOCK_SECONDS = 5
MESSAGE_SECONDS = 300


class Header(NamedTuple):
    kind: int
    unit: int
    number: int
    size: int


class Deframer:
    def __init__(self) -> None:
        self.header: Header | None = None
        """The header of the message whose body is being read."""
        self.deadline = math.inf
        self._buffer = bytearray()
        self._dropped = 0
        self._began: float | None = None

    def feed(self, data: bytes, now: float) -> Iterator[tuple[Header, bytes | None]]:
        """Yield each message twice: as (header, None) once its header has arrived, then as (header, body).

        An oversized body is discarded, and yielded as empty.
        """
        buffer = self._buffer
        buffer += data
        while True:
            if self.header is None:
                if len(buffer) < HEADER.size:
                    break
                self.header = Header(*HEADER.unpack_from(buffer))
                del buffer[: HEADER.size]
                yield self.header, None
            header, missing = self.header, self.header.size - self._dropped
            if len(buffer) < missing:
                if header.size > MAX_APDU:
                    self._dropped += len(buffer)
                    buffer.clear()
                break
            body = bytes(buffer[:missing]) if header.size <= MAX_APDU else b""
            del buffer[:missing]
            self.header, self._dropped, self._began, self.deadline = None, 0, None, math.inf
            yield header, body
        if data and (buffer or self.header):
            self._began = now if self._began is None else self._began
            self.deadline = min(now + BLOCK_SECONDS, self._began + MESSAGE_SECONDS)
