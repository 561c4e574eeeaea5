"""The gateway guide, typed into one shell from top to bottom. OpenSSL checks what the module computes."""

import os
import re
import shutil
import socket
import sys
from pathlib import Path

import pytest

from tests.support import pcsc
from tests.support.manual import FENCE, text
from tests.support.shared import ROOT

PORT = "4433"
QUICK_JAVA = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
END = "\n-- status "


def steps():
    """Return each command of the page, without its prompts, and the output that the page shows for it."""
    blocks = "".join(block[2] for block in FENCE.finditer(text("guides/gateway.md")) if block[1] == "shellsession")
    found = re.findall(r"^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", blocks, re.MULTILINE)
    return [(command.replace("\n> ", "\n"), output) for command, output in found]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


@pytest.fixture(scope="module")
def replay(tmp_path_factory):
    pcsc.require("bash", "openssl", "java")
    folder = tmp_path_factory.mktemp("guide")
    (folder / "examples").symlink_to(ROOT / "examples")
    port = free_port()
    script = "trap 'kill $(jobs -p) 2>/dev/null' EXIT\n" + "".join(
        re.sub(rf"\b{PORT}\b", port, command) + f"status=$?; printf '{END}%s\\n' $status; ((status == 0)) || exit\n"
        for command, _ in steps()
    )
    quick = tmp_path_factory.mktemp("quick")  # So short a Java program gains nothing from the optimising compiler.
    (quick / "java").write_text(f'#!/bin/sh\nexec "{shutil.which("java")}" {QUICK_JAVA} "$@"\n', "utf-8")
    (quick / "java").chmod(0o700)
    variables = {"PATH": os.pathsep.join(map(str, (quick, Path(sys.executable).parent, os.environ["PATH"])))}
    return folder, pcsc.run("bash", "-c", script, cwd=folder, env=variables, check=False)


@pytest.mark.pcsc
def test_each_command_prints_what_the_page_shows(replay):
    _, result = replay
    printed = re.findall(rf"(.*?){END}(\d+)\n", result.stdout, re.DOTALL)
    for (command, expected), (output, status) in zip(steps(), printed, strict=False):
        pattern = ".*".join(map(re.escape, expected.strip().split("…")))
        assert status == "0" and re.fullmatch(pattern, output.strip(), re.DOTALL), f"$ {command}{output}{result.stderr}"
    assert len(printed) == len(steps()) > 50
    assert result.stderr == ""


@pytest.mark.pcsc
def test_the_java_example_sends_the_apdus_that_the_page_explains(replay):
    folder, _ = replay
    trace = (folder / "handshake.log").read_text("utf-8")
    choices = re.findall(r"^  > (0022\w+)", trace, re.MULTILINE)
    assert len(choices) == 4
    assert all(choice in text("guides/gateway.md") for choice in choices)
    assert not re.search(r"^  [!?] ", trace, re.MULTILINE), "a refusal or a caution"
