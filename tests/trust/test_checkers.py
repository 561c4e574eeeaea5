"""The guide's commands for outside checkers, as they stand there, before and after a revocation."""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support.manual import FENCE, text
from tests.support.pcsc import VCARD, require, run
from tests.support.processes import background
from tests.support.shared import ROOT, unavailable
from vcard.slots.steering.client import running_instances

_SECTIONS = re.split(r"^#+ (.*)\n", text("guides/trust.md"), flags=re.MULTILINE)
COMMANDS = {
    heading: block[2]
    for heading, body in zip(_SECTIONS[1::2], _SECTIONS[2::2], strict=True)
    if (block := FENCE.search(body)) and block[1] == "sh"
}
PREPARATION = "Check a certificate with common tools"
# What each prints for a good and for a revoked certificate, and its status for the latter.
VERDICTS = {
    "OpenSSL": ("ecc.pem: good.*Response verify OK", "ecc.pem: revoked.*Response verify OK", 0),
    "GnuTLS": ("(Status: good.*Response: Success.*){2}", "Status: revoked.*Response: Success", 0),
    "NSS": ("Chain is good", "Certificate has been revoked", 1),
    "Java": ("^good", "^REVOKED", 1),
    "Java with brainpool": ("^good", "^REVOKED", 1),
    "pyHanko": ("^VALID", "was revoked.*INVALID", 1),
}


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    """Runs commands as the guide's shell does, after its first block."""
    require("openssl", "ocsptool", "vfychain", "java")
    if not find_spec("pyhanko") or not Path("/usr/share/java/bcprov.jar").exists():
        unavailable("pyHanko or Bouncy Castle (libbcprov-java) is not installed")
    folder = tmp_path_factory.mktemp("checkers")
    (folder / "examples").symlink_to(ROOT / "examples")
    with background(*VCARD, "trust", "serve", "--port", 0) as process:
        variables = dict(re.findall(r"(VCARD_\w+)=(\S+)", process.banner))
        variables["VCARD_CONTROL"] = running_instances()[str(process.pid)]
        variables |= {"no_proxy": "*", "TMPDIR": folder}
        variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

        def execute(commands, check=True):
            result = run("bash", "-ec", commands, cwd=folder, env=variables, check=check)
            return result.returncode, result.stdout + result.stderr

        execute(COMMANDS[PREPARATION])
        yield execute


@pytest.fixture(scope="module", params=[False, True], ids=["good", "revoked"])
def revoked(request, shell):
    shell("vcard trust revoke" if request.param else "vcard trust restore")
    return request.param


def test_every_command_of_the_guide_is_run():
    assert set(COMMANDS) == {*VERDICTS, PREPARATION, "pyHanko with the qualified list"}


@pytest.mark.parametrize("checker", VERDICTS)
def test_a_checker_tells_good_from_revoked(shell, revoked, checker):
    good, bad, refusal = VERDICTS[checker]
    code, output = shell(COMMANDS[checker], check=False)
    assert re.search(bad if revoked else good, output, re.DOTALL), output
    assert code == (refusal if revoked else 0), output


def test_pyhanko_trusts_a_withdrawn_ca_only_for_the_time_before(shell):
    command = COMMANDS["pyHanko with the qualified list"].strip()
    assert shell(command)[1].startswith("INTACT:TRUSTED")
    shell("vcard trust fault ca-revoked-after")
    assert shell(f"{command} $(date -Is -d -1hour)")[1].startswith("INTACT:TRUSTED")
    assert shell(f"{command} $(date -Is -d +1min)", check=False)[1].startswith("INTACT:UNTRUSTED")
    shell("vcard trust fault clear")
