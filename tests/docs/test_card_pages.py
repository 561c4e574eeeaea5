import subprocess
import sys

import pytest

from profiles import catalog
from tests.support.manual import text
from tests.support.shared import ROOT


def generate(*arguments):
    command = [sys.executable, ROOT / "scripts" / "card_pages.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("profile", catalog.names())
def test_the_page_is_current(profile):
    result = generate("--check", profile)
    assert result.returncode == 0, result.stderr


def test_a_stale_page_is_noticed_and_mended(tmp_path):
    page = text("reference/cards/smcb.md")
    copy = tmp_path / "smcb.md"
    copy.write_text(page.replace("FID 2F02", "FID 2F22"), "utf-8")
    assert "out of date: smcb.md" in generate("--check", "--pages", tmp_path, "smcb").stderr
    generate("--pages", tmp_path, "smcb")
    assert copy.read_text("utf-8") == page
