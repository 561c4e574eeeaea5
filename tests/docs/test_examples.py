"""The manual's examples do what it says. Each runs in an empty folder that has only `examples/` in it."""

import json
import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support.cards import pin_block, send
from tests.support.manual import blocks
from tests.support.pcsc import require, run, vcard
from tests.support.shared import ROOT, unavailable
from vcard import Card

# The program that a command with this word in it needs.
CLIENTS = {
    "curl": "curl",
    "firefox": "firefox-esr",
    "chromium": "chromium",
    "xvfb": "xdotool",
    "pdfsig": "pdfsig",
    "p11tool": "p11tool",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


def shows(expected, output):
    """Whether the output is the expected one, in which … stands for anything. Spaces at line ends do not count."""
    wanted, printed = (re.sub(r" +$", "", text, flags=re.MULTILINE).strip() for text in (expected, output))
    pattern = ".*".join(map(re.escape, re.split(r"\n?…\n?", wanted)))
    return re.fullmatch(pattern, printed, re.DOTALL) is not None


def test_only_what_is_marked_may_vary():
    assert shows("5A…9000\n…", "5A0A9000 \nmore\n")
    assert not shows("5A…9000", "5A0A6982")
    assert not shows("9000", "9000\n9000")


@pytest.mark.parametrize("session", blocks("console"))
def test_console(session, folder):
    require("opensc-tool", "openssl", "java")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for step in re.split(r"^\$ ", session, flags=re.MULTILINE)[1:]:
        command, expected = re.split(r"(?<!\\)\n", step, maxsplit=1)  # A backslash continues the command.
        require(*(program for word, program in CLIENTS.items() if word in command))
        if command.startswith("unshare") and run("unshare", "--map-root-user", "--net", "true", check=False).returncode:
            pytest.skip("this system allows no namespaces")
        if "firefox" in command and int(re.search(r"\d+", run("firefox-esr", "--version").stdout)[0]) < 153:
            pytest.skip("the recipe needs Firefox ESR 153, which Debian 12 has among its security updates")
        if "healthcard" in command and not find_spec("healthcard"):
            unavailable("python-healthcard is not installed")
        output = run("bash", "-o", "pipefail", "-c", command, cwd=folder, env={"PATH": path}).stdout
        assert shows(expected, output), f"$ {command}\n{output}"


@pytest.mark.parametrize("source", blocks("python"))
def test_python(source, folder):
    (folder / "test_example.py").write_text(source, "utf-8")
    if "vcard_pcsc" in source:
        require()
    runner = ["-m", "pytest"] if "\ndef test_" in source else []
    assert run(sys.executable, *runner, "test_example.py", cwd=folder).returncode == 0


@pytest.mark.parametrize("settings", blocks("toml", "personalisation.md"))
def test_settings_file(settings, folder):
    (folder / "settings.toml").write_text(settings, "utf-8")
    vcard("new", "egk", "card.json", "--data", "settings.toml", cwd=folder)
    assert json.loads((folder / "card.json").read_text())["profile"] == "egk"


@pytest.mark.parametrize("content", blocks("json", "card-files.md"))
def test_card_file(content, folder):
    (folder / "card.json").write_text(content, "utf-8")
    with Card.open(folder / "card.json") as card:
        answers = [send(card, apdu) for apdu in ("00B0810000", "0020000108" + pin_block("123456"), "00B0810000")]
    assert answers == ["6982", "9000", "CAFE9000"]
