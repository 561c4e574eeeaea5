"""The cards' process. It prints its socket's name, and serves until its standard input ends."""

import contextlib
import dataclasses
import enum
import io
import os
import pickle
import socket
import sys
import threading
import traceback
import types
from collections import Counter
from typing import Any

from vcard.system.listener import Listener
from vcard.system.platform import listen_at
from vcard.system.workspace import Workspace
from vcard.testing.isolated import VARIABLES, receive, send

MAX_CALLERS = 64
_OURS = ("cos.", "profiles.", "vcard.", "contextlib")

_lent: dict[int, object] = {}
_times_lent: Counter[int] = Counter()
_lock = threading.Lock()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, lending: object) -> None:
        super().__init__(file)
        self._lending = lending

    def persistent_id(self, value: Any) -> tuple[int, type] | None:
        if value is None or not (value is self._lending or _stays(value)):
            return None
        with _lock:
            _lent[id(value)] = value
            _times_lent[id(value)] += 1
        return id(value), type(value) if type(value).__module__.startswith(_OURS) else object


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, identity: int) -> object:
        return _lent[identity]


def _stays(value: Any) -> bool:
    kind = type(value)
    if kind is types.MethodType:
        return True
    if not kind.__module__.startswith(_OURS) or isinstance(value, tuple | bytes | enum.Enum | BaseException):
        return False
    return not (dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen)  # type: ignore[attr-defined]


def _converse(link: socket.socket) -> None:
    while True:
        request = receive(link)
        try:
            result = _carry_out(request)
        except Exception as error:
            if not type(error).__module__.startswith(_OURS):
                error.add_note(f"In the cards' process:\n{''.join(traceback.format_tb(error.__traceback__))}")
            send(link, _pickled((type(error), error.args, vars(error)), failed=True))
        else:
            send(link, _pickled(list(result) if isinstance(result, types.GeneratorType) else result, failed=False))


def _carry_out(request: bytes) -> object:
    function, arguments, keywords, folder, variables, returned = _Unpickler(io.BytesIO(request)).load()
    with _lock:
        for identity, times in returned:
            _times_lent[identity] -= times
            if not _times_lent[identity]:
                del _lent[identity], _times_lent[identity]
        os.chdir(folder)
        for name in [name for name in os.environ if name.startswith(VARIABLES) and name not in variables]:
            del os.environ[name]
        os.environ.update(variables)
    return function(*arguments, **keywords)


def _pickled(value: object, *, failed: bool) -> bytes:
    """What cannot be copied, a key of OpenSSL's for one, is lent instead."""
    file = io.BytesIO()
    try:
        _Pickler(file, None).dump((failed, value))
    except (pickle.PicklingError, TypeError, AttributeError):
        file = io.BytesIO()
        _Pickler(file, None if failed else value).dump(
            (failed, (RuntimeError, (repr(value),), {}) if failed else value)
        )
    return file.getvalue()


def main() -> None:
    with contextlib.closing(Workspace()) as workspace:
        path = workspace.folder / "tests"
        Listener(listen_at(path, 0o600), _converse, limit=MAX_CALLERS, timeout=None)
        os.write(sys.stdout.fileno(), os.fsencode(path) + b"\n")
        sys.stdin.buffer.readline()


main()
