"""A user's project that has a top-level `profiles` or `cos` of its own."""

import sys
from pathlib import Path

import pytest

from tests.support.pcsc import VCARD, require, run
from tests.support.shared import ROOT

SCRIPT = Path(sys.executable).with_name("vcard")


@pytest.fixture(params=["profiles/__init__.py", "cos.py"])
def project(request, tmp_path):
    module = tmp_path / request.param
    module.parent.mkdir(exist_ok=True)
    module.write_text("OWNER = 'user'\n")

    def run_there(*command, **options):
        return run(*command, cwd=tmp_path, env={"PYTHONPATH": f"{tmp_path}:{ROOT}"}, **options)

    run_there.name = Path(request.param).parts[0].removesuffix(".py")
    return run_there


@pytest.mark.linux
def test_the_command_line_is_immune(project):
    assert project(SCRIPT, "apdu", "smgw", "00A4000C023F00").stdout == "9000\n"
    assert "no profile 'x'" in project(*VCARD, "apdu", "x", check=False).stderr


def test_its_children_are_immune_and_the_users_command_gets_the_users_package(project):
    require()
    source = f"import {project.name} as mine; print(mine.OWNER)"
    assert project(*VCARD, "exec", "smgw", "--", sys.executable, "-c", source).stdout == "user\n"
    assert project(sys.executable, "-m", "vcard.storage.cardfile").stderr == ""


@pytest.mark.parametrize("source", ["from vcard import Exchange", "import {}, vcard.terminal"])
def test_a_python_program_is_told_cause_and_cure(project, source):
    last = project(sys.executable, "-c", source.format(project.name), check=False).stderr.splitlines()[-1]
    assert f"your '{project.name}' (" in last and "rename yours" in last


@pytest.mark.linux
def test_so_is_one_whose_package_ours_has_hidden(tmp_path):
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles/__init__.py").touch()
    source = f"from vcard import Card; import sys; sys.path.insert(0, '{tmp_path}'); import profiles.models"
    assert "rename yours" in run(sys.executable, "-c", source, check=False).stderr


def test_a_mere_folder_is_no_clash(tmp_path):
    (tmp_path / "profiles").mkdir()
    source = "from vcard import Card; print(Card.new('smgw').profile)"
    assert run(sys.executable, "-c", source, cwd=tmp_path, env={"PYTHONPATH": ""}).stdout == "smgw\n"


def test_pytest_fails_only_the_tests_that_ask_for_cards(project, tmp_path):
    (tmp_path / "test_user.py").write_text(
        f"import {project.name} as mine\n"
        "def test_cards(vcard_local): pass\n"
        "def test_readers(vcard_pcsc): pass\n"
        "def test_mine(): assert mine.OWNER == 'user'\n"
    )
    output = project(sys.executable, "-m", "pytest", check=False).stdout
    assert "1 passed, 2 errors" in output and "rename yours" in output and "_siblings" not in output
