"""Runs clients against cards behind a real, private pcscd.

Clients are child processes, because libpcsclite keeps to the first daemon that a process has used.

    with readers(fresh("smcb"), "egk") as setup:
        setup.run("opensc-tool", "-r", "0", "-s", "00B0820000").stdout
        setup.python("from smartcard.System import readers; print(readers())").stdout
        with setup.client(1) as egk:
            egk.transmit(bytes.fromhex("00A4040C"))
"""

import contextlib
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from tests.support.shared import ROOT, unavailable
from vcard import Instance, Options, VcardError
from vcard.services.pcsc import installation

VCARD = [sys.executable, "-m", "vcard"]
TIMEOUT = 120


def require_linux():
    if sys.platform != "linux":
        pytest.skip("it needs Linux")


def require(*programs):
    """Skip unless pcscd, both drivers and these programs are installed."""
    require_linux()
    try:
        installation.find_pcscd()
        installation.find_driver()
        installation.find_native_driver()
    except VcardError as error:
        unavailable(str(error))
    for program in programs:
        if not shutil.which(program):
            unavailable(f"{program} is not installed")


def environment(**variables):
    return {**os.environ, "PYTHONPATH": str(ROOT), **{name: str(value) for name, value in variables.items()}}


def run(*command, check=True, env=None, **options):
    """Run a program and capture its text. Unless `check` is false, it must succeed."""
    arguments = [str(part) for part in command]
    result = subprocess.run(
        arguments, env=environment(**env or {}), capture_output=True, text=True, timeout=TIMEOUT, **options
    )
    assert not (check and result.returncode), f"exit {result.returncode}\n{result.stdout}\n{result.stderr}"
    return result


def vcard(*arguments, **options):
    return run(*VCARD, *arguments, **options)


def eventually(condition):
    """Wait until `condition()` is true, and return its value."""
    deadline = time.monotonic() + 30
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


class PcscError(Exception):
    """pyscard's report of a failure."""


class Client:
    """A pyscard connection to one reader, used like a card."""

    def __init__(self, reader, variables):
        script = Path(__file__).with_name("pyscard_client.py")
        self._process = subprocess.Popen(
            [sys.executable, script, str(reader)],
            env=environment(**variables),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def transmit(self, apdu):
        return self._ask(bytes(apdu).hex())

    def reset(self):
        return self._ask("reset")

    @property
    def atr(self):
        return self._ask("atr")

    def _ask(self, request):
        print(request, file=self._process.stdin, flush=True)
        outcome, _, text = self._process.stdout.readline().strip().partition(" ")
        if outcome != "ok":
            raise PcscError(text or "the client has died")
        return bytes.fromhex(text)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with self._process:
            self._process.kill()


class Setup:
    """Runs programs in the environment of one pcscd."""

    def __init__(self, variables, rig=None, service=None):
        self.variables = variables
        self.rig = rig
        self.service = service

    def run(self, *command, env=None, **options):
        return run(*command, env=self.variables | (env or {}), **options)

    def python(self, source, *arguments, **options):
        return self.run(sys.executable, "-c", textwrap.dedent(source), *arguments, **options)

    def vcard(self, *arguments, **options):
        return self.run(*VCARD, *arguments, **options)

    def client(self, reader=0):
        return Client(reader, self.variables)


@contextlib.contextmanager
def readers(*cards, slots=1, names=(), listeners=(), **options):
    """Card n (a `Card`, a profile or a file) in reader n. The options are an instance's."""
    require()
    options = Options(readers=True, cards=cards, slots=slots, reader_names=names, **options)
    with Instance(options, listeners=listeners) as instance:
        yield Setup(instance.environment, instance.rig, instance.service("readers").daemon)


def refusal(result):
    """The one line with which a command has failed."""
    assert result.returncode != 0
    assert result.stderr.startswith("vcard: ") and result.stderr.count("\n") == 1, result.stderr
    return result.stderr
