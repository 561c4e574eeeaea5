"""What fails for a reason outside vcard says that reason, in one line."""

import contextlib
import resource
import shlex
import socket

import pytest

from tests.support.pcsc import VCARD, readers, refusal, require, run, vcard
from vcard import BadValueError, Trust, host_in_vpicc
from vcard.slots.steering.server import MAX_CLIENTS


@pytest.mark.parametrize(
    "call",
    [
        lambda: Trust(port=70000),
        lambda: Trust(port=-1),
        lambda: Trust(host="127.0.0.1:70000"),
        lambda: host_in_vpicc(None, port=70000),
    ],
)
def test_a_port_that_cannot_be(call):
    with pytest.raises(BadValueError, match=r"there is no port (70000|-1); give a number from 1 to 65535"):
        call()


@pytest.mark.parametrize("command", ["sicct --listen", "trust serve --listen"])
def test_nor_on_the_command_line(command):
    assert "there is no port 70000" in refusal(vcard(*command.split(), "127.0.0.1:70000", "--", "true", check=False))


@pytest.mark.parametrize("command", ["show smgw", "show smgw EF.SecModAccess -o -", "profiles --json", "--help"])
def test_a_closed_standard_output(command):
    result = run("sh", "-c", f"{shlex.join(VCARD)} {command} >&-", check=False)
    assert "standard output is closed" in refusal(result)


def test_what_prints_nothing_needs_none():
    require()
    assert run("sh", "-c", f"{shlex.join(VCARD)} exec smgw -- sh -c 'exit 7' >&-", check=False).returncode == 7


@pytest.mark.parametrize("kibibytes", [50_000, 200_000, 300_000, 400_000])
def test_a_cap_on_memory(kibibytes):
    """The C library reserves 64 MB for a thread if it can, so a larger cap may fail where a smaller one does not."""
    require()

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (kibibytes * 1024,) * 2)

    result = vcard("exec", "smgw", "--slots", "16", "--", "true", check=False, preexec_fn=cap)
    if result.returncode or kibibytes == 50_000:
        assert "ulimit -v" in refusal(result)


def test_a_steering_client_too_many():
    with readers() as setup, contextlib.ExitStack() as idle:
        for _ in range(MAX_CLIENTS):
            idle.enter_context(socket.socket(socket.AF_UNIX)).connect(setup.variables["VCARD_CONTROL"])
        assert f"all {MAX_CLIENTS} places for clients are taken" in refusal(setup.vcard("status", check=False))
