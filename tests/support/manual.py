"""The pages of the manual, and the fenced blocks in them."""

import re

import pytest

from tests.support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def blocks(language, only=None):
    """Return the blocks in this language as test parameters, named by page and number."""
    found = [
        pytest.param(block[2], id=f"{page.stem}-{number}")
        for page in PAGES
        if only in (None, page.name)
        for number, block in enumerate(FENCE.finditer(text(page)), 1)
        if block[1] == language
    ]
    assert found, f"no {language} block in {only or 'the manual'}"
    return found
