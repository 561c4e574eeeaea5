"""These tests start real processes and use nothing that a system lacks. On Linux they try the code for macOS too."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.shared import ROOT

PRESS_CTRL_C = """
import sys, win32api, win32console
win32console.FreeConsole()
win32console.AttachConsole(int(sys.argv[1]))
win32api.SetConsoleCtrlHandler(None, True)
win32console.GenerateConsoleCtrlEvent(win32console.CTRL_C_EVENT, 0)
"""


class Shell:
    """Runs Python, and so vcard, in a folder with an awkward name, and with a runtime folder of its own."""

    def __init__(self, folder, runtime, imitation):
        self.folder, self.runtime = folder, runtime
        self.variables = os.environ | dict.fromkeys(("TEMP", "TMP", "TMPDIR", "XDG_RUNTIME_DIR"), str(runtime))
        self.variables |= {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, *imitation])), "PYTHONIOENCODING": "utf-8"}

    def python(self, *arguments, status=0, **variables):
        ended = subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=self.folder,
            env=self.variables | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding=variables.get("PYTHONIOENCODING", "utf-8"),
            timeout=120,
        )
        assert ended.returncode == status, ended.stdout + ended.stderr
        return ended

    def vcard(self, *arguments, **options):
        return self.python("-m", "vcard", *arguments, **options)

    @contextlib.contextmanager
    def started(self, *arguments):
        """Python in a console of its own, once it has printed a line that begins with "Ready"."""
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW} if os.name == "nt" else {"start_new_session": True}
        with subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=self.folder,
            env=self.variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            **apart,
        ) as process:
            try:
                process.banner = ""
                while not (line := process.stdout.readline()).startswith("Ready"):
                    assert line, f"it ended early:\n{process.banner}"
                    process.banner += line
                process.words = line.split()[1:]
                yield process
            finally:
                process.kill()

    def press_ctrl_c(self, process):
        """As at a keyboard, all processes of that console get it."""
        if os.name == "nt":
            self.python("-c", PRESS_CTRL_C, process.pid)
        else:
            os.killpg(process.pid, signal.SIGINT)


@pytest.fixture(params=["native", "as-macos"] if sys.platform == "linux" else ["native"])
def shell(request, native_shell, foreign_shell):
    return native_shell if request.param == "native" else foreign_shell


@pytest.fixture
def foreign_shell(native_shell):
    """One in which vcard is not on Linux, or believes so."""
    if sys.platform != "linux":
        return native_shell
    return Shell(native_shell.folder, native_shell.runtime, [Path(__file__).with_name("as_macos")])


@pytest.fixture
def native_shell(tmp_path, tmp_path_factory):
    (folder := tmp_path / "Praxis Müller").mkdir()
    return Shell(folder, tmp_path_factory.mktemp("r"), [])
