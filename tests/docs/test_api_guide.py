"""The examples in the guide to the API that are neither shell sessions nor Python."""

import json
import textwrap

from tests.support.api import served
from tests.support.manual import FENCE, text
from tests.support.pcsc import require, vcard
from tests.support.shared import ROOT


def examples(language):
    found = [block[2] for block in FENCE.finditer(text("guides/api.md")) if block[1] == language]
    assert found
    return found


def test_the_node_suite_passes(tmp_path):
    require("node")
    [source] = examples("js")
    (tmp_path / "cards.test.mjs").write_text(source, "utf-8")
    node = ("node", "--test", "--test-reporter=tap", "cards.test.mjs")
    assert "# pass 1\n" in vcard("serve", "smcb", "--slots", 2, "--", *node, cwd=tmp_path).stdout


def test_the_java_helper_is_that_of_the_junit_example():
    [helper] = examples("java")
    assert textwrap.indent(helper, "    ") in (ROOT / "examples/java/CardsTest.java").read_text("utf-8")


def test_every_request_succeeds():
    with served("smcb", "egk", terminal=True, trust=True) as client:
        for line in "".join(examples("http")).splitlines():
            method, path, *body = line.split(" ", 2)
            status, answer = client.ask(method, path, *map(json.loads, body))
            assert status == 200, (line, answer)
