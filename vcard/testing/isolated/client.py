"""The tests' end: starts the cards' process, and stands in for the objects in it."""

import contextlib
import io
import operator
import os
import pickle
import socket
import subprocess
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

from vcard.card import Card
from vcard.errors import VcardError
from vcard.storage.cardfile import dumps, loads
from vcard.system.platform import after_fork, connect_at
from vcard.testing.isolated import VARIABLES, receive, send

T = TypeVar("T")

_LAST_WORDS = 10


class Process:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "vcard.testing.isolated"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            process_group=0,  # Ctrl-C must leave the cards to the fixtures that are still tidying up.
        )
        assert self._process.stdout
        with self._process.stdout as output:
            self._path = Path(os.fsdecode(output.readline().rstrip(b"\n")))
        self._owner = os.getpid()
        self._idle: deque[socket.socket] = deque()  # A call has a connection to itself, since it may wait for another.
        self._stand_ins: weakref.WeakValueDictionary[int, StandIn] = weakref.WeakValueDictionary()
        self._returned: deque[tuple[int, list[int]]] = deque()
        self._lock = threading.RLock()
        after_fork(self._leave_to_parent)

    def call(self, function: Callable[..., T], /, *arguments: object, **keywords: object) -> T:
        __tracebackhide__ = True
        for card in (*arguments, *keywords.values()):
            if type(card) is Card:
                self._move(card)
        variables = {name: os.environ[name] for name in os.environ if name.startswith(VARIABLES)}
        request = io.BytesIO()
        pickler = pickle.Pickler(request)
        pickler.persistent_id = lambda value: value._identity if type(value) is StandIn else None  # type: ignore[method-assign]
        try:
            pickler.dump((function, arguments, keywords, _working_directory(), variables, self._take_returned()))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise VcardError(f"an argument cannot go to the cards' process ({error}); give plain values") from None
        unpickler = pickle.Unpickler(io.BytesIO(self._exchange(request.getvalue())))
        unpickler.persistent_load = self._stand_in  # type: ignore[method-assign]
        failed, result = unpickler.load()
        if failed:
            kind, values, attributes = result
            failure = kind.__new__(kind, *values)
            failure.args = values
            vars(failure).update(attributes)
            raise failure
        return cast(T, result)

    def close(self) -> None:
        self._close_links()
        try:
            self._process.communicate(b"\n", _LAST_WORDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _exchange(self, request: bytes) -> bytes:
        with contextlib.ExitStack() as unless_sound:
            try:
                try:
                    link = unless_sound.enter_context(self._idle.pop())
                except IndexError:
                    link = unless_sound.enter_context(connect_at(self._path, None))
                send(link, request)
                answer = receive(link)
            except OSError:
                raise VcardError("the process of vcard_isolated has ended; see what it has printed") from None
            unless_sound.pop_all()
        self._idle.append(link)
        return answer

    def _stand_in(self, reference: tuple[int, type], stand_in: Any = None) -> "StandIn":
        identity, kind = reference
        with self._lock:
            if (known := self._stand_ins.get(identity)) is None:
                known = self._stand_ins[identity] = stand_in or StandIn()
                vars(known).update(_process=self, _identity=identity, _kind=kind, _times=[0])
                weakref.finalize(known, self._returned.append, (identity, known._times)).atexit = False
            known._times[0] += 1
        return known

    def _take_returned(self) -> list[tuple[int, int]]:
        """The objects whose stand-ins have gone, and how often each was received."""
        returned = []
        with contextlib.suppress(IndexError):
            while os.getpid() == self._owner:
                identity, times = self._returned.popleft()
                returned.append((identity, times[0]))
        return returned

    def _move(self, card: Card) -> None:
        """The card goes to the other process for good, and the user's object becomes its stand-in."""
        if card.observers:
            _no_callbacks()
        if path := card.path:
            card.close()
            moved: Any = self.call(Card.open, path.absolute(), contactless=card.contactless)
        else:
            moved = self.call(_card_from, dumps(card.system), card.contactless)
        card.__dict__, card.__class__ = {}, StandIn  # type: ignore[assignment]
        with self._lock:
            del self._stand_ins[moved._identity]
            self._stand_in((moved._identity, Card), card)
            moved._times[0] -= 1

    def _leave_to_parent(self) -> None:
        """A forked child makes connections of its own, and must not keep the process alive."""
        self._lock = threading.RLock()
        self._close_links()
        if self._process.stdin:
            self._process.stdin.close()

    def _close_links(self) -> None:
        while self._idle:
            self._idle.pop().close()


class StandIn:
    """An object in the cards' process."""

    _process: Process
    _identity: int
    _kind: type
    _times: list[int]

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._kind

    def __getattr__(self, name: str) -> Any:
        __tracebackhide__ = True
        value = self._process.call(getattr, self, name)
        return _Copy(value, self, name) if type(value) is list else value

    def __setattr__(self, name: str, value: object) -> None:
        self._process.call(setattr, self, name, value)

    def __call__(self, /, *arguments: object, **keywords: object) -> Any:
        __tracebackhide__ = True
        return self._process.call(operator.call, self, *arguments, **keywords)

    def __enter__(self) -> Any:
        return self._process.call(operator.methodcaller("__enter__"), self)

    def __exit__(self, *exception: object) -> None:
        self._process.call(operator.methodcaller("__exit__", None, None, None), self)

    def __str__(self) -> str:
        return self._process.call(str, self)

    def __repr__(self) -> str:
        return self._process.call(repr, self)


def _no_callbacks(*arguments: object) -> NoReturn:
    raise VcardError("under vcard_isolated the cards' lists take no observers or entries; read `slot.exchanges`")


class _Copy(list[Any]):
    """A list as it was when it was asked for. Clearing it clears the original; other changes would be lost."""

    def __init__(self, items: list[Any], owner: StandIn, name: str) -> None:
        super().__init__(items)
        self._place = owner, name

    def clear(self) -> None:
        self._place[0]._process.call(_clear, *self._place)
        super().clear()

    append = extend = insert = remove = pop = __iadd__ = __setitem__ = __delitem__ = _no_callbacks


def _clear(owner: object, name: str) -> None:
    getattr(owner, name).clear()


def _card_from(content: bytes, contactless: bool) -> Card:
    return Card(loads(content, "the card"), contactless=contactless)


def _working_directory() -> Path:
    try:
        return Path.cwd()
    except FileNotFoundError:  # A test has removed it.
        return Path("/")
