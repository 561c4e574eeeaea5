import subprocess
import sys

from tests.support.manual import text
from tests.support.shared import ROOT


def generate(*arguments):
    command = [sys.executable, ROOT / "scripts" / "caution_page.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_page_is_current():
    result = generate("--check")
    assert result.returncode == 0, result.stderr


def test_a_stale_page_is_noticed_and_mended(tmp_path):
    page = text("reference/cautions.md")
    copy = tmp_path / "cautions.md"
    copy.write_text(page.replace("N087.400", "N087.401"), "utf-8")
    assert "out of date: cautions.md" in generate("--check", "--page", copy).stderr
    generate("--page", copy)
    assert "N087.400" in copy.read_text("utf-8")
