"""Programs with one planted bug for each verdict, and their careful twins, behind a real pcscd."""

import json
import sys
from pathlib import Path

import pytest

from tests.support.command_line import card_file
from tests.support.pcsc import require, run, vcard

pytestmark = pytest.mark.pcsc

HERE = Path(__file__).parent
PULLS = [f"0.{position}.pull-{when}" for position in (1, 2, 3) for when in ("before", "after")]
STRUCK = {
    "wrong": ["0.2.reset", "0.3.reset", "0.3.status-6F00"],
    "crashed": PULLS,
    "damaged": ["0.2.status-6F00", "0.2.fail-write"],
}


@pytest.fixture(scope="module")
def egk(tmp_path_factory):
    require()
    return card_file(tmp_path_factory.mktemp("card"), "egk")


@pytest.fixture(scope="module", params=["python", "java"])
def program(request, tmp_path_factory):
    if request.param == "python":
        return [sys.executable, HERE / "planted.py"]
    require("java", "javac")
    folder = tmp_path_factory.mktemp("classes")
    run("javac", "-d", folder, HERE / "Planted.java")
    return ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-cp", folder, "Planted"]


def sweep(egk, *arguments):
    ended = vcard("sweep", egk, "--json", "--jobs", "2", *arguments, check=False)
    assert ended.returncode in (0, 4), ended.stderr
    return ended.returncode, json.loads(ended.stdout)


def test_the_careful_twin_has_no_finding(egk, program):
    status, report = sweep(egk, "--", *program)
    assert (status, report["findings"]) == (0, [])
    assert [each["id"] for each in report["trials"] if each["verdict"] == "reported"] == PULLS
    assert report["counts"]["recovered"] == 7
    expected = {"slot": 0, "position": 2, "command": "VERIFY", "object": "PIN.CH", "fault": "status 6F00"}
    assert report["trials"][7].items() >= expected.items()


@pytest.mark.parametrize("bug", STRUCK)
def test_a_bug_is_one_finding(egk, program, bug):
    status, report = sweep(egk, "--", *program, bug)
    assert (status, [(each["verdict"], each["trials"]) for each in report["findings"]]) == (4, [(bug, STRUCK[bug])])


def test_a_hang_is_one_finding_unless_the_card_comes_back(egk, program):
    status, report = sweep(egk, "--fault=pull-after", "--jobs", "3", "--timeout", "4", "--", *program, "hung")
    assert (status, [(each["verdict"], len(each["trials"])) for each in report["findings"]]) == (4, [("hung", 3)])
    status, report = sweep(egk, "--only", "0.2.pull-after", "--reinsert", "0.1", "--", *program, "hung")
    assert (status, report["counts"]["recovered"]) == (0, 1)


def test_a_pulled_card_comes_back_through_vpcd(egk):
    arguments = ["--driver", "vpcd", "--only", "0.1.pull-after", "--check", "true"]
    # The twin's failure is hidden, so that the card must go back in for the check.
    status, report = sweep(egk, *arguments, "--", "sh", "-c", f"{sys.executable} {HERE / 'planted.py'}; true")
    assert (status, report["counts"]["recovered"]) == (0, 1)
