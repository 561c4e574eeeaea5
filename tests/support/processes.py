"""Programs that run beside a test."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.pcsc import Setup, environment, require_linux, run

# Reads anything, as the checkout and Python may lie in root's home, but has none of root's other powers.
AS_NOBODY = [
    "setpriv",
    *("--reuid=65534", "--regid=65534", "--clear-groups"),
    *("--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"),
]

_HOLDER = """
import fcntl, socket, struct, subprocess, sys
SIOCSIFFLAGS, IFF_UP = 0x8914, 1
fcntl.ioctl(socket.socket(), SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "run", "/run"], check=True)
print("Ready", flush=True)
sys.stdin.read()
"""


@contextlib.contextmanager
def background(*command, env=None, **options):
    """Start a program and wait for its line that begins with "Ready". `banner` holds its output up to there."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    arguments = [str(part) for part in command]
    with subprocess.Popen(arguments, env=environment(**env or {}), text=True, **pipes, **options) as process:
        try:
            process.banner = ""
            while not (line := process.stdout.readline()).startswith("Ready"):
                assert line, f"it ended early:\n{process.banner}"
                process.banner += line
            yield process
        finally:
            process.terminate()


def read_each(pid, folder, read):
    """Read the entries of a process's folder in /proc, less the threads or descriptors that end meanwhile."""
    for entry in Path(f"/proc/{pid}/{folder}").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            yield read(entry)


def descendants(pid):
    lists = read_each(pid, "task", lambda task: (task / "children").read_text())
    children = [int(child) for listed in lists for child in listed.split()]
    return children + [further for child in children for further in descendants(child)]


def pcscd_of(pid):
    (found,) = (each for each in descendants(pid) if Path(f"/proc/{each}/comm").read_text() == "pcscd\n")
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def require_root():
    """A CI runner can install programs but not grant privileges, so this skips there too."""
    if os.geteuid() != 0:
        pytest.skip("changing to another user needs root")


class Machine(Setup):
    """A /run and a network of its own, in which a test can play the system without touching the real one."""

    def __init__(self, holder):
        super().__init__({})
        user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        self.enter = ["nsenter", f"--target={holder.pid}", "--mount", "--net", *user]
        self.run_folder = Path(f"/proc/{holder.pid}/root/run")

    def run(self, *command, **options):
        return super().run(*self.enter, *command, **options)

    def background(self, *command, **options):
        return background(*self.enter, *command, **options)


@contextlib.contextmanager
def own_machine():
    require_linux()
    unshare = ["unshare", "--mount", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    if run(*unshare, "mount", "-t", "tmpfs", "run", "/run", check=False).returncode:
        pytest.skip("this system allows no namespaces")
    with background(*unshare, sys.executable, "-c", _HOLDER) as holder:
        yield Machine(holder)
