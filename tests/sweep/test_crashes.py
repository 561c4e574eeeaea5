"""Uncaught exceptions, as real runtimes print them."""

import subprocess
import sys

import pytest

from tests.support.pcsc import require
from vcard.sweep.crashes import uncaught_exception

FAIL = "import logging, sys, threading, traceback\ndef fail(): raise KeyError('a')\n"


def crash_of(*command):
    ended = subprocess.run(command, capture_output=True, text=True)
    return uncaught_exception(ended.stderr, has_failed=ended.returncode != 0)


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("fail()", "KeyError: 'a'"),
        ("threading.Thread(target=fail).start()", "KeyError: 'a'"),
        ("def main():\n try: fail()\n except KeyError: raise OSError('b')\nmain()", "OSError: b"),
        ("raise ExceptionGroup('all', [KeyError()])", "ExceptionGroup: all (1 sub-exception)"),
        ("def main():\n try: fail()\n except KeyError: logging.exception('no'); sys.exit(1)\nmain()", None),
        ("try: fail()\nexcept KeyError: traceback.print_exc()", None),
        ("sys.exit('Exception: the card has gone')", None),
    ],
)
def test_python(source, error):
    crash = crash_of(sys.executable, "-S", "-c", FAIL + source)
    assert (crash and crash.lines[0]) == error


def test_node():
    require("node")
    assert crash_of("node", "-e", "null.length").lines[0].startswith("TypeError: Cannot read")
    assert crash_of("node", "-e", "console.error(new Error('no')); process.exitCode = 1") is None


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Unhandled exception. System.IO.IOException: gone\n   at App.Main() in A.cs:line 3\n", "A.cs:line 3"),
        (
            "panic: runtime error: index out of range\n\ngoroutine 1 [running]:\nmain.main()\n\t/a/m.go:8 +0x1d\n",
            "m.go:8",
        ),
        ("thread 'main' panicked at src/main.rs:4:5:\nno card\n", "src/main.rs:4:5"),
        ("a.rb:2:in 'Object#read': no card (RuntimeError)\n", "a.rb:2"),
    ],
)
def test_other_runtimes(text, place):
    assert place in uncaught_exception(text, has_failed=True).origin
