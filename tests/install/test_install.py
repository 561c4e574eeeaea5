"""Installing from a wheel, from a git URL and as the image does: outside the checkout, with a compiler or none."""

import json
import re
import shutil
import sys

import pytest

from tests.support.pcsc import VCARD, require, run
from tests.support.processes import background
from tests.support.shared import ROOT

pytestmark = pytest.mark.pcsc

APART = {"PYTHONPATH": ""}
NO_COMPILER = APART | {"CC": "/bin/false"}


@pytest.fixture
def source(tmp_path):
    """A copy of what `.dockerignore` lets into the image's build."""
    require("curl", "git", "opensc-tool")
    folder = tmp_path / "source"
    for name in re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.M):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
        else:
            shutil.copy(ROOT / name, folder / name)
    return folder


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", source, env=APART)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Snapshot"]):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize(("package", "driver"), [(wheel, "native"), (git_url, "vpcd")])
def test_an_installed_vcard_has_every_profile_and_serves_a_card(package, driver, source, tmp_path):
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", package(source), env=NO_COMPILER)
    shutil.rmtree(source)

    def installed(*arguments):
        return run(tmp_path / "venv/bin/vcard", *arguments, cwd=tmp_path, env=APART).stdout

    for listing in ("--help", "profiles"):
        assert installed(listing) == run(*VCARD, listing).stdout
    assert "5A 0A 80 27 6" in installed("exec", "smcb", "--", "opensc-tool", "-r", 0, "-s", "00B0820000")
    script = installed("serve", "kvk", "--", "sh", "-c", 'curl -s --noproxy "*" $VCARD_WEB_URL/page/main.js')
    assert script == (ROOT / "vcard/services/web/page/main.js").read_text()
    diagnosis = installed("doctor")
    assert f"with the {driver} driver" in diagnosis
    assert ("each insertion and removal takes up to 0.4 s" in diagnosis) == (driver == "vpcd")


def test_the_images_install_command_and_health_check(source, tmp_path_factory):
    dockerfile = (ROOT / "Dockerfile").read_text()
    script, level = re.search(r"/src/(\S+) (\w+)", dockerfile).groups()
    start = json.loads(re.search(r"^CMD (.+)", dockerfile, re.M)[1])
    _, *check = json.loads(re.search(r"^HEALTHCHECK .* CMD (.+)", dockerfile, re.M)[1])
    image = tmp_path_factory.mktemp("i")
    run(source / script, level, env=APART | {"VCARD_VENV": image / "venv"})
    shutil.rmtree(source)

    vcard = image / "venv/bin/vcard"
    start = [part.replace("/run/vcard", str(image)).replace("0.0.0.0:8471", "127.0.0.1:0") for part in start]
    with background(vcard, *start, cwd=image, env=APART | {"VCARD_WEB_TOKEN": "chosen"}) as main:
        url = re.search("VCARD_WEB_URL=(.+)", main.banner)[1]
        assert "egk" in run(vcard, "status", "--instance", url, env=APART | {"VCARD_WEB_TOKEN": "chosen"}).stdout
        health = (vcard, *check, "--instance", main.pid)
        assert "egk" in run(*health, env=APART).stdout
        assert (image / "pcscd.comm").stat().st_mode & 0o666 == 0o666
        listing = run("opensc-tool", "-l", env={"PCSCLITE_CSOCK_NAME": image / "pcscd.comm"}).stdout
        assert listing.count("Yes") == 2
    assert "with the native driver" in run(vcard, "doctor", env=APART).stdout
    assert run(*health, env=APART, check=False).returncode == 1
