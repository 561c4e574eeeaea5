"""The keypad and display of a reader or card terminal, on which a test or a steering command types."""

import enum
import threading
import time
from collections import deque
from collections.abc import Callable

from vcard.errors import ArgumentError, LimitError, WrongStateError
from vcard.events import DisplayChanged, EventStream, Notice
from vcard.options import PINPAD_MODES as MODES

MAX_DIGITS = 64
MAX_TYPED_AHEAD = 64
_LOOK_INTERVAL = 0.02


class NoEntry(enum.Enum):
    """How a prompt ends without the OK key."""

    CANCELLED = enum.auto()
    TIMED_OUT = enum.auto()
    ABANDONED = enum.auto()  # The card or the client has gone.


_ENDINGS = {
    NoEntry.CANCELLED: "cancelled",
    NoEntry.TIMED_OUT: "timed out",
    NoEntry.ABANDONED: "the prompt has ended without an entry",
}


class Keypad:
    """Entries that are typed ahead wait in a queue until a prompt takes them.

    If the queue is empty, a prompt waits in the mode `manual`. In the mode `auto` it gets the right entry at once.
    """

    def __init__(self, mode: str = "manual") -> None:
        if mode not in MODES:
            raise ArgumentError(f"a PIN pad is {' or '.join(MODES)}, not {mode!r}")
        self.mode = mode
        self.events = EventStream()
        self.in_use = threading.Lock()
        """Held over all prompts of one command, so that two commands do not take each other's entries."""
        self.lengths: range | None = None
        """How many digits the waiting prompt takes, if it has said so."""
        self.objection: str | None = None
        """Why an entry of the last `type` did not fit the prompt that took it."""
        self._typed: deque[str | NoEntry] = deque()
        self._changed = threading.Condition()
        self._display = ""
        self._waiting = False

    @property
    def display(self) -> str:
        """The prompt, or what a card terminal was told to show."""
        return self._display

    @display.setter
    def display(self, text: str) -> None:
        with self._changed:
            self._show(text, waiting=self._waiting)

    @property
    def is_waiting(self) -> bool:
        """Whether a prompt waits for an entry."""
        return self._waiting

    @property
    def typed_ahead(self) -> int:
        """How many entries wait for a prompt."""
        return len(self._typed)

    def type(self, *entries: str) -> None:
        """Type each string of digits, and press OK after it."""
        for entry in entries:
            if not (isinstance(entry, str) and len(entry) <= MAX_DIGITS and set(entry) <= set("0123456789")):
                raise ArgumentError(f"the keypad has only digits; give each entry as a string of up to {MAX_DIGITS}")
        self.objection = None
        self._queue(*entries)

    def ok(self) -> None:
        """Press OK alone."""
        self._queue("")

    def cancel(self) -> None:
        """Press the cancel key."""
        self._queue(NoEntry.CANCELLED)

    def time_out(self) -> None:
        """Let a prompt's time run out at once."""
        self._queue(NoEntry.TIMED_OUT)

    def clear(self) -> None:
        """Forget what was typed ahead."""
        with self._changed:
            self._typed.clear()

    def await_prompt(self, timeout: float = 10) -> str:
        """Wait until the keypad asks for an entry, and return the display's text."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting and not self._typed, timeout):
                raise WrongStateError(
                    f"the keypad has asked for nothing in {timeout:g} s; start the client's PIN entry first"
                )
            return self.display

    def read(
        self,
        prompt: str,
        *,
        timeout: float,
        right: str | None,
        abandoned: Callable[[], bool],
        takes_digits: bool = True,
        lengths: range | None = None,
    ) -> str | NoEntry:
        """Show the prompt and take one entry. `right` is what a user who makes no mistake would type, if it is known.

        Without `takes_digits` the prompt can only be cancelled, and leaves entries to a later one. An entry outside
        `lengths` is remarked on, but still returned.
        """
        deadline = time.monotonic() + timeout
        with self._changed:
            before = self._display
            self.lengths = lengths
            self._show(prompt, waiting=True)
            self.events.publish(Notice("keypad", "prompt", f"prompt: {' '.join(prompt.split())}"))
            try:
                entry = self._take(deadline, right, abandoned, takes_digits)
                self.events.publish(Notice("keypad", "entry", self._remark_on(entry)))
                return entry
            finally:
                self.lengths = None
                self._show(before, waiting=False)

    def _take(
        self, deadline: float, right: str | None, abandoned: Callable[[], bool], takes_digits: bool
    ) -> str | NoEntry:
        while not abandoned():
            if self._typed and (takes_digits or isinstance(self._typed[0], NoEntry)):
                return self._typed.popleft()
            if self.mode == "auto" and takes_digits and right is not None:
                return right
            if time.monotonic() >= deadline:
                return NoEntry.TIMED_OUT
            self._changed.wait(_LOOK_INTERVAL)
        return NoEntry.ABANDONED

    def _remark_on(self, entry: str | NoEntry) -> str:
        if isinstance(entry, NoEntry):
            return _ENDINGS[entry]
        if not self.lengths or len(entry) in self.lengths:
            return "digits entered" if entry else "OK pressed"
        least, most = self.lengths[0], self.lengths[-1]
        wanted = "OK alone" if not most else f"{most} digits" if least == most else f"{least} to {most} digits"
        self.objection = f"the entry is too {'short' if len(entry) < least else 'long'}; the prompt takes {wanted}"
        return self.objection

    def _show(self, text: str, *, waiting: bool) -> None:
        if (text, waiting) != (self._display, self._waiting):
            self._display, self._waiting = text, waiting
            self.events.publish(DisplayChanged(text, waiting))
        self._changed.notify_all()

    def _queue(self, *entries: str | NoEntry) -> None:
        """Add entries. If a prompt is waiting, give it a second to take one, so that the caller sees the result."""
        with self._changed:
            if len(self._typed) + len(entries) > MAX_TYPED_AHEAD:
                raise LimitError(f"the keypad holds {MAX_TYPED_AHEAD} entries ahead; let a client ask for them first")
            self._typed.extend(entries)
            self._changed.notify_all()
            self._changed.wait_for(lambda: not (self._waiting and self._typed), 1)
