"""Processes and Ctrl-C on Windows. A job object holds a program with all that it starts."""

import sys

assert sys.platform == "win32"

import contextlib
import errno
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import win32api
import win32con
import win32job

from vcard.system.windows.api import os_errors

ALARM: int = signal.SIGINT
"""Ends a sleep in the main thread, which no other signal does here."""
ENDING_SIGNALS: tuple[int, ...] = (signal.SIGTERM, signal.SIGBREAK)

_LIMITS = win32job.JobObjectExtendedLimitInformation
_BATCH_ENDINGS = (".BAT", ".CMD")
_ENDINGS = (".COM", ".EXE", *_BATCH_ENDINGS)  # PATHEXT lists more, such as .JS, which only a shell can start.
_SPECIAL_TO_CMD = re.compile(r'[\s"&|<>^()]|^$')
_LOOK_INTERVAL = 0.05
_KILL_SECONDS = 5.0
_KILL_PAUSE = 0.001
_KILLED = 137  # As a shell reports SIGKILL.
_INTERRUPTED = 130
_CONTROL_C_EXIT = 0xC000013A
_ERROR_STATUSES = range(0xC0000000, 0xC0010000)
_CRASHES = {
    0x80000003: "breakpoint",
    0xC0000005: "access violation",
    0xC00000FD: "stack overflow",
    0xC0000409: "aborted",
    0xE0434352: "uncaught .NET exception",
    0xE06D7363: "uncaught C++ exception",
}


def ring_alarm(thread: int) -> None:
    """Send `ALARM` to the main thread, and to no other process."""
    signal.raise_signal(ALARM)


def signals_blocked() -> contextlib.AbstractContextManager[None]:
    """Threads get no signals here anyway."""
    return contextlib.nullcontext()


def unblock_signals() -> None:
    """None are blocked here."""


def after_fork(function: Callable[[], object]) -> None:
    """Windows does not fork."""


def death_of(status: int) -> tuple[str, str] | None:
    """If a program with this status has crashed, a short name for the cause and its meaning."""
    if status in _CRASHES or status in _ERROR_STATUSES:
        return f"exception {status:08X}", _CRASHES.get(status, "an error of Windows")
    return None


def is_broken_pipe(error: OSError) -> bool:
    """Whether a write has failed because its reader has gone. The C library calls that an invalid argument."""
    is_bare = not (error.filename or error.winerror)
    return isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and is_bare)


def environment_as_given() -> dict[str, str]:
    """The environment for a command."""
    return dict(os.environ)


def run_in_foreground(command: Sequence[str], environment: Mapping[str, str]) -> int:
    """Run a command as a shell would, and return its exit status. Raises `OSError` if it cannot be started.

    The console sends Ctrl-C to the command itself. Once it has ended after that, or if we are killed, all that it has
    started ends too. Afterwards no Ctrl-C cuts our clean-up short.
    """
    interruptions: list[int] = []
    for number in (signal.SIGINT, signal.SIGBREAK):
        signal.signal(number, lambda number, _frame: interruptions.append(number))
    job = _Job(command, environment)
    while not job.wait(_LOOK_INTERVAL):
        if len(interruptions) > 1:  # The user insists.
            job.end()
            return _INTERRUPTED
    status = job.process.returncode
    if interruptions or status == _CONTROL_C_EXIT:
        job.end()
    else:
        job.release()
    if status == _CONTROL_C_EXIT:
        return _INTERRUPTED
    return status - (status >> 31 << 32)  # Python's own exit status is a signed number of 32 bits.


class ProcessFamily:
    """Runs one program at a time, and ends it with all that it has started, even if this process is killed."""

    def start(self, command: Sequence[str] | str, environment: Mapping[str, str], streams: Sequence[int]) -> None:
        """A string is a line for the shell. `streams` are the descriptors of its input, output and errors."""
        stdin, stdout, stderr = streams
        flags = subprocess.CREATE_NEW_PROCESS_GROUP  # Ctrl-C is for us.
        limits = win32job.JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION  # A crash's dialog would pass for a hang.
        self._job = _Job(command, environment, flags, limits, stdin=stdin, stdout=stdout, stderr=stderr)

    def wait(self, timeout: float) -> bool:
        """Whether the program has ended within so many seconds."""
        return self._job.wait(timeout)

    def end(self) -> int:
        """Kill what is left of the family, and return the program's status."""
        self._job.end()
        return self._job.process.wait()

    def close(self) -> None:
        """Nothing is kept from one program to the next."""


class _Job:
    """Windows kills its processes when our handle closes, as it does when we are killed."""

    def __init__(
        self,
        command: Sequence[str] | str,
        environment: Mapping[str, str],
        flags: int = 0,
        limits: int = 0,
        **streams: Any,
    ) -> None:
        import psutil

        create: Callable[..., Any] = win32job.CreateJobObject  # Its stub wrongly says that it returns nothing.
        self._handle = create(None, "")
        self._set_limits(win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | limits)
        is_line = isinstance(command, str)
        line = command if is_line else _command_line([_program(command[0], environment), *command[1:]])
        # It starts suspended, so that it can have no child before it is in the job.
        flags |= win32con.CREATE_SUSPENDED
        self.process = subprocess.Popen(line, env=environment, shell=is_line, creationflags=flags, **streams)
        try:
            with os_errors():
                rights = win32con.PROCESS_SET_QUOTA | win32con.PROCESS_TERMINATE
                win32job.AssignProcessToJobObject(self._handle, win32api.OpenProcess(rights, False, self.process.pid))
            psutil.Process(self.process.pid).resume()
        except BaseException:
            self.process.kill()
            raise

    def wait(self, timeout: float) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout)
        return self.process.returncode is not None

    def end(self) -> None:
        win32job.TerminateJobObject(self._handle, _KILLED)
        deadline = time.monotonic() + _KILL_SECONDS
        while self._count() and time.monotonic() < deadline:  # Until then they keep their files and ports.
            time.sleep(_KILL_PAUSE)
        self._handle.Close()

    def release(self) -> None:
        """Leave alone what still runs, such as a build tool's daemon."""
        self._set_limits(0)
        self._handle.Close()

    def _count(self) -> int:
        counts = win32job.QueryInformationJobObject(self._handle, win32job.JobObjectBasicAccountingInformation)
        return int(counts["ActiveProcesses"])

    def _set_limits(self, flags: int) -> None:
        limits = win32job.QueryInformationJobObject(self._handle, _LIMITS)
        limits["BasicLimitInformation"]["LimitFlags"] = flags
        win32job.SetInformationJobObject(self._handle, _LIMITS, limits)


def _command_line(words: Sequence[str]) -> str:
    """Windows hands a batch file's line to cmd, where an & outside quotes would begin another command."""
    if not words[0].upper().endswith(_BATCH_ENDINGS):
        return subprocess.list2cmdline(words)
    return " ".join(_quoted_for_cmd(word) if _SPECIAL_TO_CMD.search(word) else word for word in words)


def _quoted_for_cmd(word: str) -> str:
    """The program that the batch file starts takes backslashes before a quote for escapes, so they are doubled."""
    return '"' + re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", word).replace('"', '""') + '"'


def _program(name: str, environment: Mapping[str, str]) -> str:
    """Windows itself looks only for NAME.exe, but `mvn` and `npm` are scripts with another ending."""
    spellings = [name] if name.upper().endswith(_ENDINGS) else [name + each for each in _ENDINGS]
    for folder in ("", *environment.get("PATH", "").split(os.pathsep)):  # The working directory comes first, as in cmd.
        for spelling in spellings:
            if os.path.isfile(path := os.path.join(folder.strip('"'), spelling)):  # noqa: PTH113, PTH118
                return os.path.abspath(path)  # noqa: PTH100
    return name
