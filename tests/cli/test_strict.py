"""`--strict` and `--allow`, and cautions in the trace."""

import json

import pytest

from tests.support.pcsc import refusal, require, vcard

LEANING = "00200001"  # VERIFY as a status query [N082.400b].
CONFORMING = "80200001"


@pytest.fixture(scope="module")
def caution(tmp_path_factory):
    trace = tmp_path_factory.mktemp("trace") / "trace.jsonl"
    vcard("apdu", "smcb", LEANING, CONFORMING, "--trace-file", trace)
    (only,), none = (json.loads(line)["cautions"] for line in trace.read_text().splitlines())
    assert "N082.400" in only["clause"] and only["advice"] and none == []
    assert only.keys() == {"name", "clause", "advice"}
    return only


def test_explain_shows_it(caution):
    assert f"  ? {caution['name']} [{caution['clause']}]: " in vcard("apdu", "smcb", "--explain", LEANING).stdout


def test_strict_sums_up_and_changes_no_answer(caution):
    result = vcard("apdu", "smcb", "--strict", LEANING, LEANING, check=False)
    assert (result.returncode, result.stdout) == (3, "63C3\n" * 2)
    assert caution["name"] in result.stderr and "2x, first at smcb: VERIFY PIN.SMC" in result.stderr


def test_a_conforming_or_allowed_command_passes(caution):
    assert vcard("apdu", "smcb", "--strict", CONFORMING).stderr == ""
    assert vcard("apdu", "smcb", "--strict", "--allow", caution["name"].upper(), LEANING).stderr == ""


def test_a_misspelt_name_is_refused(caution):
    result = vcard("apdu", "smcb", "--strict", "--allow", caution["name"] + "s", LEANING, check=False)
    assert f"did you mean {caution['name']}?" in refusal(result)


@pytest.mark.pcsc
@pytest.mark.parametrize(("apdu", "own_status", "status"), [(LEANING, 0, 3), (LEANING, 7, 7), (CONFORMING, 0, 0)])
def test_exec_fails_only_where_its_command_did_not(apdu, own_status, status):
    require("opensc-tool")
    script = f"opensc-tool -c default -s {apdu}; exit {own_status}"
    result = vcard("exec", "smcb", "--strict", "--", "sh", "-c", script, check=False)
    assert (result.returncode, "first at slot 0" in result.stderr) == (status, apdu == LEANING)
