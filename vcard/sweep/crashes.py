"""Recognises the uncaught exceptions of common runtimes in a program's output."""

import re
from typing import NamedTuple

from vcard.sweep.trials import Crash


class _Runtime(NamedTuple):
    """How one runtime prints an uncaught exception.

    `pattern` has the group `error`, and perhaps `place`. `sign` is a literal part of it, for a quick first search. With
    `needs_failure`, a match counts only if the exit status is not 0, since the runtime prints a logged exception in the
    same form.
    """

    sign: str
    pattern: str
    needs_failure: bool = False


_PYTHON_REST = r"(?:[ +|-].*\n)*?(?P<error>[A-Za-z_].*)"
_RUNTIMES = (
    _Runtime("Exception in thread", r'^Exception in thread ".*?" (?P<error>.*)(?:(?:\n.*){0,9}?\n\tat (?P<place>.*))?'),
    _Runtime("Exception in thread", r"^Exception in thread .*:\n(?s:.*?)^Traceback .*\n" + _PYTHON_REST),
    # An uncaught exception has passed the outermost frame. The traceback of a caught one starts further in.
    _Runtime(
        "Traceback (most",
        r"Traceback \(most recent call last\):\n(?=  File .*, in (?:<module>|_run_module_as_main)\n)" + _PYTHON_REST,
        needs_failure=True,
    ),
    _Runtime(
        "Exception Group Traceback",
        r"^  \+ Exception Group Traceback .*\n  \|   File .*, in (?:<module>|_run_module_as_main)\n"
        r"(?:  \|  .*\n)*  \| (?P<error>.*)",
        needs_failure=True,
    ),
    _Runtime("Node.js v", r"^(?P<place>\S+:\d+)\n.*\n *\^+\n+(?P<error>.*)(?s:.*)^Node\.js v\d"),
    _Runtime("Node.js v", r"^(?P<error>Node\.js v\d.*)", needs_failure=True),
    _Runtime("Unhandled ", r"^Unhandled [Ee]xception[.:]\s+(?P<error>.*)(?:\n +at (?P<place>.*))?", needs_failure=True),
    _Runtime(
        "goroutine ", r"^(?P<error>(?:panic|fatal error): .*)(?:\n.*){1,9}?\ngoroutine \d+ .*\n.*\n\t(?P<place>\S+)"
    ),
    _Runtime("panicked at", r"^thread '.*'.* (?P<error>panicked at (?P<place>.*))"),
    _Runtime(".rb:", r"^(?P<place>\S+\.rb:\d+):in .*?': (?P<error>.* \([A-Z][\w:]*\))$", needs_failure=True),
    _Runtime("Uncaught ", r"Fatal error: +Uncaught (?P<error>.*)", needs_failure=True),
    _Runtime("Sanitizer", r"^SUMMARY: (?P<error>\w+Sanitizer: \S+) ?(?P<place>.*)"),
)
_PYTHON_FRAME = re.compile(r'^  File "(.*)", line (\d+), in (.*)', re.MULTILINE)
_KIND_OF_ERROR = re.compile(r"[\w.$]*")


def uncaught_exception(text: str, *, has_failed: bool) -> Crash | None:
    """Return the uncaught exception that the output shows, if any. `has_failed` means an exit status other than 0."""
    for runtime in _RUNTIMES:
        if runtime.sign not in text or (runtime.needs_failure and not has_failed):
            continue
        if found := re.search(runtime.pattern, text, re.MULTILINE):
            error = found["error"].strip()
            frames = _PYTHON_FRAME.findall(found[0])
            place = "{}:{} in {}".format(*frames[-1]) if frames else found.groupdict().get("place") or ""
            kind = _KIND_OF_ERROR.match(error)
            lines = (error, f"at {place}") if place else (error,)
            return Crash("dies of an uncaught exception", f"{kind and kind[0]} at {place}", lines)
    return None
