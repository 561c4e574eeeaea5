"""The API on the command line and in the plugin, and suites in other languages."""

import contextlib
import json
import re
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

from tests.plugin.conftest import project, runtime, smcb_file  # noqa: F401
from tests.support.api import Client
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import VCARD, refusal, require, run, vcard
from tests.support.processes import background, own_machine, require_root
from tests.support.shared import ROOT, unavailable

JARS = Path("/usr/share/java")


@pytest.mark.parametrize("command", ["serve", "exec --web", "sicct --web"])
def test_a_command_finds_the_api(command):
    require("curl")
    script = 'curl -sSf --noproxy "*" -H "Authorization: Bearer $VCARD_WEB_TOKEN" $VCARD_WEB_URL/api/status'
    status = json.loads(vcard(*command.split(), "smgw", "--", "sh", "-c", script).stdout)
    assert status["slots"][0]["card"]["profile"] == "smgw"


def test_the_steering_commands_act_over_http(api, folder, monkeypatch):
    def steer(*arguments, check=True):
        return invoke(*arguments, "--instance", api.url + "/", check=check)

    assert "VCARD_WEB_TOKEN" in refusal(steer("status", check=False))
    monkeypatch.setenv("VCARD_WEB_TOKEN", "wrong")
    assert "token is missing or wrong" in refusal(steer("status", check=False))
    monkeypatch.setenv("VCARD_WEB_TOKEN", api.token)
    assert steer("insert", card_file(folder, "smgw").name).stdout.startswith("1  in process: smgw")
    assert "slots 0, 1 all hold a card" in refusal(steer("eject", check=False))
    assert "empty" in steer("eject", "smgw").stdout
    assert "fault: status 6A82 on SELECT" in steer("fault", "status", "6A-82", "--on", "SELECT").stdout
    assert steer("transmit", "00 A4 04 0C").stdout == "6A82\n"
    assert steer("exchanges", "--after", 3).stdout == "4  slot 0: SELECT  > 00A4040C  < 6A82\n"
    assert "2 typed ahead" in steer("keypad", "1234", "--cancel").stdout
    assert "typed ahead" not in steer("fault", "clear").stdout
    assert "no slot 'a/b'" in refusal(steer("fault", "clear", "--slot", "a/b", check=False))
    assert "runs no trust services" in refusal(steer("trust", "revoke", check=False))
    assert json.loads(steer("reset", "--json").stdout) == json.loads(steer("status", "--check", "--json").stdout)
    monkeypatch.setenv("VCARD_WEB_URL", api.url)
    assert "smcb" in invoke("status").stdout


def test_a_url_without_a_vcard(monkeypatch):
    monkeypatch.setenv("VCARD_WEB_TOKEN", "any")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        assert "no vcard answers" in refusal(invoke("status", "--instance", url, check=False))
    assert "write http://127" in refusal(invoke("status", "--instance", url.removeprefix("http://"), check=False))
    assert "give a URL like" in refusal(invoke("status", "--instance", "http://", check=False))


@pytest.mark.parametrize(
    ("option", "line"),
    [
        ("--cards=absent", "no folder"),
        ("--web-listen=localhost:abc", "no port 'abc'"),
        ("--web-listen=8471", "give 127.0.0.1:8471"),
    ],
)
def test_a_wrong_option(option, line):
    assert line in refusal(vcard("serve", "--slots", 1, option, "--", "true", check=False))


def test_told_to_listen_everywhere_it_takes_any_host_but_no_foreign_origin():
    require("curl")
    with (
        own_machine() as machine,
        machine.background(*VCARD, "serve", "--slots", 1, "--web-listen", "0.0.0.0") as serving,
    ):
        assert "VCARD_WEB_URL=http://127.0.0.1:8471\n" in serving.banner

        def status(*headers):
            fields = [part for each in ("Host: cards:8471", *headers) for part in ("-H", each)]
            curl = ("curl", "-s", "--noproxy", "*", "-o", "/dev/null", "-w", "%{http_code}")
            return machine.run(*curl, *fields, "127.0.0.1:8471/api/status").stdout

        token = "Authorization: Bearer " + re.search("VCARD_WEB_TOKEN=(.+)", serving.banner)[1]
        assert (status(), status(token), status(token, "Origin: http://other")) == ("401", "200", "400")


@pytest.mark.parametrize("isolated", [False, True])
def test_the_fixtures_serve_the_api_and_the_steering_commands(project, smcb_file, isolated):  # noqa: F811
    require()
    source = """
        def steer(*arguments):
            subprocess.run([sys.executable, "-m", "vcard", *arguments], check=True)

        @pytest.mark.parametrize("round", [1, 2])
        def test_readers(vcard_pcsc, vcard_web, round):
            assert os.environ["VCARD_WEB_TOKEN"] == vcard_web.token
            steer("insert", os.path.basename(CARD), "--instance", vcard_web.url)
            assert connect(vcard_pcsc.slots[0]).transmit(PIN_STATUS)[1:] == (0x63, 0xC3)
            steer("reset", "--instance", vcard_web.url)
            assert not vcard_pcsc.slots[0].card

        def test_the_card_files_are_listed(vcard_pcsc, vcard_web):
            import json, urllib.request

            headers = {"Authorization": f"Bearer {vcard_web.token}"}
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            listed = json.load(opener.open(urllib.request.Request(f"{vcard_web.url}/api/cards", headers=headers)))
            assert os.path.samefile(listed["folder"], os.path.dirname(CARD))
            assert os.path.basename(CARD) in listed["files"]

        def test_terminal(vcard_trust, vcard_web, vcard_sicct):
            vcard_sicct.insert(CARD)
            steer("trust", "revoke", "smcb")
            assert vcard_trust.report()["trust"]["revoked"]
            steer("trust", "restore", "--instance", vcard_web.url)
            assert not vcard_trust.report()["trust"]["revoked"]

        def test_in_process(vcard_local, vcard_trust):
            vcard_local.insert(CARD)
            steer("trust", "revoke")
            assert vcard_trust.report()["trust"]["revoked"]

        def test_trust_alone_leaves_the_steering_alone(vcard_trust, request):
            assert os.environ.get("VCARD_CONTROL") == request.config.control

        @pytest.mark.vcard(pinpad="manual")
        def test_a_keypad(vcard_web):
            steer("keypad", "123456")

        @pytest.fixture(scope="module", autouse=True)
        def control(request):
            request.config.control = os.environ.get("VCARD_CONTROL")

        def test_nothing_is_left():
            assert "VCARD_WEB_URL" not in os.environ
    """
    project(source, cards=smcb_file.parent, isolated=isolated).ends_with("8 passed")


def test_the_node_example():
    require("node")
    example = ROOT / "examples/node/cards.test.mjs"
    output = vcard("serve", "smcb", "--slots", 2, "--", "node", "--test-reporter=tap", example).stdout
    assert "# pass 4\n# fail 0" in output


def test_the_junit_example_passes_in_any_order_as_another_user():
    """That user gets the socket's name, the API's address and its token, and can read no file of vcard's."""
    require("javac", "setpriv")
    require_root()
    if not (JARS / "junit-platform-console.jar").exists():
        unavailable("junit5 is not installed")
    names = ("junit-jupiter-*", "junit-platform-*", "opentest4j*", "apiguardian*", "picocli*", "open-test-*")
    jars = ":".join({str(jar.resolve()) for name in names for jar in JARS.glob(f"{name}.jar")})
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        shared = Path(name)
        shared.chmod(0o755)
        run("javac", "-cp", jars, "-d", shared, ROOT / "examples/java/CardsTest.java", umask=0o022)
        start = ("run", "smcb", "--slots", 2, "--socket", shared / "pcscd.comm", "--web-listen", "127.0.0.1:0")
        with background(*VCARD, *start, "--trust-port", 0) as serving:
            given = re.findall(r"export ((?:PCSCLITE|VCARD_WEB)\S+)", serving.banner)
            nobody = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "env", "-i", *given)
            for seed in (1, 2, 3):
                order = (
                    "junit.jupiter.testmethod.order.default=org.junit.jupiter.api.MethodOrderer$Random",
                    f"junit.jupiter.execution.order.random.seed={seed}",
                )
                junit = (shutil.which("java"), "-cp", f"{jars}:{shared}", "org.junit.platform.console.ConsoleLauncher")
                output = run(*nobody, *junit, "-c", "CardsTest", *(f"--config={each}" for each in order), cwd=shared)
                assert " 10 tests successful" in output.stdout
            url, token = (re.search(f"VCARD_WEB_{name}=(.+)", serving.banner)[1] for name in ("URL", "TOKEN"))
            with contextlib.closing(Client(url, token)) as api:
                api("GET", "/api/status?check=true")
