"""What a user types works on every system: paths, code pages, a command after `--`, steering and Ctrl-C."""

import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support.command_line import card_file
from tests.support.pcsc import eventually, refusal
from tests.support.systems import is_private
from vcard.system.platform import as_typed

CLIENT = """
import json, os, subprocess, sys, urllib.request
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
url, token = os.environ["VCARD_WEB_URL"], {"Authorization": "Bearer " + os.environ["VCARD_WEB_TOKEN"]}
subprocess.run([sys.executable, "-m", "vcard", "eject", "1"], check=True, stdout=subprocess.DEVNULL)
status = json.load(direct.open(urllib.request.Request(url + "/api/status", headers=token)))
assert [each["card"] and each["card"]["profile"] for each in status["slots"][:2]] == ["kvk", None], status
assert b"<title>" in direct.open(url).read()
assert b"TrustServiceStatusList" in direct.open(os.environ["VCARD_TSL_URL"]).read()
sys.exit(7)
"""
PARENT = """
import os, signal, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "print(flush=True); input()"], stdout=subprocess.PIPE)
child.stdout.readline()
signal.signal(signal.SIGINT, lambda *_: os._exit(9))
print("Ready", os.getpid(), child.pid, flush=True)
time.sleep(300)
"""


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_path_with_a_drive_spaces_and_umlauts_is_a_card(native_shell):
    path = card_file(native_shell.folder, "egk").rename(native_shell.folder / "Jörg Weiß")
    assert native_shell.vcard("apdu", f"{path}:contact", "00B0820002").stdout == "5A0A9000\n"
    for missing in (path.with_name("nobody"), "Q:\\nobody", "Q:nobody", "cards\\nobody"):
        assert f"cannot open {missing}: " in refusal(native_shell.vcard("apdu", f"{missing}:contact", "00", status=1))


@pytest.mark.parametrize("code_page", ["cp1252", "cp850"])
def test_output_survives_a_legacy_code_page(native_shell, code_page):
    path = card_file(native_shell.folder, "egk", last_name="Müller-Şahin")
    assert "Müller-\\u015eahin" in native_shell.vcard("show", path, "EF.PD", PYTHONIOENCODING=code_page).stdout
    assert "Müller-Şahin" in str(
        json.loads(native_shell.vcard("show", path, "--json", PYTHONIOENCODING=code_page).stdout)
    )
    assert "egk:sample=" in native_shell.vcard("samples", PYTHONIOENCODING=code_page).stdout


def test_a_reader_that_leaves_early_gets_no_complaint(native_shell):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "vcard", "samples"]
    ended = subprocess.run(command, env=native_shell.variables, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_a_command_finds_the_api_the_page_the_trust_list_and_steering(shell):
    shell.vcard("serve", "kvk", "kvk", "--trust", "--", sys.executable, "-c", CLIENT, status=7)
    assert not list(shell.runtime.iterdir())


def test_a_command_that_is_missing(shell):
    assert "cannot run no-such-program" in refusal(shell.vcard("serve", "kvk", "--", "no-such-program", status=127))


@pytest.mark.skipif(os.name != "nt", reason="only Windows has scripts with such endings")
def test_a_batch_file_is_found_by_its_stem_as_mvn_is(native_shell, tmp_path):
    (tmp_path / "mvn").write_text("#!/bin/sh\n")
    (tmp_path / "mvn.cmd").write_text("@exit /b %1\n")
    native_shell.vcard("serve", "kvk", "--", "mvn", 5, status=5, PATH=f"{tmp_path};{os.environ['PATH']}")


@pytest.mark.skipif(os.name != "nt", reason="only Windows has scripts with such endings")
def test_a_batch_file_gets_its_arguments_whole_and_is_not_hidden_by_a_script(native_shell, tmp_path):
    (tools := tmp_path / "Program Files (x86)").mkdir()
    (tools / "jest.cmd").write_text(f'@"{sys.executable}" -c "import sys; print(ascii(sys.argv[1:]))" %*\n')
    (native_shell.folder / "jest.js").touch()
    words = ["http://localhost/?a=1&b=2", "a|b", "^c", "x>y", "two words", "C:\\my cards\\", "", 'say "a&b"', "plain"]
    variables = {"PATH": f"{tools};{os.environ['PATH']}", "PATHEXT": ".COM;.EXE;.BAT;.CMD;.JS"}
    assert native_shell.vcard("serve", "kvk", "--", "jest", *words, **variables).stdout == f"{words!a}\n"


@pytest.mark.skipif(os.name != "nt", reason="only there is the line meant for PowerShell")
def test_a_line_to_repeat_quotes_what_powershell_would_split():
    words = ["vcard", "--only", "3", "--", "mvn", "-q", "-Dmaven.test.skip", "-Da::b", "it's", ".\\pom.xml"]
    assert as_typed(words) == "vcard --only 3 -- mvn -q '-Dmaven.test.skip' '-Da::b' 'it''s' .\\pom.xml"


@pytest.mark.parametrize("command", ["serve", "sicct"])
def test_ctrl_c_ends_a_service_with_a_client_and_leaves_nothing(shell, command):
    port = ["--port", 0, "--web"] if command == "sicct" else []
    with shell.started("-m", "vcard", command, "kvk", *port, "--web-listen", "127.0.0.1:0") as served:
        port = re.search(r"VCARD_WEB_URL\W+http://127.0.0.1:(\d+)", served.banner)[1]
        with socket.create_connection(("127.0.0.1", int(port))):
            assert "kvk" in shell.vcard("status").stdout
            shell.press_ctrl_c(served)
            assert (served.stdout.read(), served.wait(60)) == ("", 0)
    assert not list(shell.runtime.iterdir())


def test_ctrl_c_lets_the_command_tidy_up_and_ends_its_children(shell):
    with shell.started("-m", "vcard", "serve", "kvk", "--", sys.executable, "-c", PARENT) as served:
        shell.press_ctrl_c(served)
        assert served.wait(60) == 9
        eventually(lambda: not any(map(is_running, served.words)))


def test_a_kill_ends_the_command_and_frees_the_card_file(shell):
    path = card_file(shell.folder, "kvk")
    with shell.started("-m", "vcard", "serve", path, "--", sys.executable, "-c", PARENT) as served:
        assert "is in use" in refusal(shell.vcard("apdu", path, "00", status=1))
        psutil.Process(json.loads(shell.vcard("status", "--json").stdout)["pid"]).kill()
        eventually(lambda: not is_running(served.words[0]))
    assert "is running" in refusal(shell.vcard("status", status=1))
    shell.vcard("serve", path, "--", sys.executable, "-c", "")
    eventually(lambda: not list(shell.runtime.iterdir()))


@pytest.mark.skipif(os.name != "nt", reason="elsewhere the mode of a Unix socket does this")
def test_steering_needs_the_secret_that_only_the_owner_can_read(native_shell):
    with native_shell.started("-m", "vcard", "serve", "kvk", "--web-listen", "127.0.0.1:0"):
        control = Path(json.loads(native_shell.vcard("status", "--json").stdout)["control"])
        port, secret = control.read_bytes().split()
        answers = []
        for given in (b"", secret[::-1], secret):
            with socket.create_connection(("127.0.0.1", int(port))) as client, client.makefile("rb") as stream:
                client.sendall(given + b'{"action": "status"}'.ljust(64) + b"\n")
                try:
                    answers.append(b'"slots"' in stream.read())
                except ConnectionError:
                    answers.append(False)
        assert answers == [False, False, True]
        for path in (control, control.parent, card_file(native_shell.folder, "kvk")):
            assert is_private(path)


@pytest.mark.parametrize("arguments", ["exec kvk -- x", "run kvk --private", "pkcs11", "sweep kvk -- x"])
def test_what_needs_linux_is_refused_with_the_ways_round(foreign_shell, arguments):
    line = refusal(foreign_shell.vcard(*arguments.split(), status=1))
    assert all(each in line for each in ("needs Linux", "WSL", "container", "--host"))
