"""The manual leaves nothing out, and its links lead somewhere."""

import re

import pytest

from cos.dialects import dialect
from tests.support.manual import FENCE, PAGES, text
from tests.support.shared import ROOT


def links(page):
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCE.sub("", text(page)))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for name, anchor in links(page):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert {ROOT / name for name, _ in links(PAGES[0])} >= set(PAGES[1:])


@pytest.mark.parametrize("name", ["health", "health-g1", "gateway", "memory"])
def test_the_conformance_page_has_every_command(name):
    page = text("internals/conformance.md")
    sections = dict(re.findall(r"^## [^\n]*`([\w-]+)`\n(.*?)(?=^## |\Z)", page, re.DOTALL | re.MULTILINE))
    listed = " ".join((sections[name] + (sections["health"] if name == "health-g1" else "")).split())
    names = {re.match(r"[A-Z]+(?: [A-Z]+\b)*", handler.name)[0] for handler in dialect(name).handlers}
    assert {each for each in names if each not in listed} == set()


def test_the_tests_that_the_manual_names_exist():
    named = {name for page in PAGES for name in re.findall(r"`(tests/[\w/.-]+)", text(page))}
    assert named
    assert {name for name in named if not (ROOT / name).exists()} == set()


def test_the_pages_that_the_code_names_exist():
    folders = ("benchmarks", "cos", "examples", "profiles", "scripts", "tests", "vcard")
    sources = [*(path for folder in folders for path in (ROOT / folder).rglob("*.py")), ROOT / "scripts" / "fuzz"]
    named = {name for path in sources for name in re.findall(r"\bdocs/[a-z0-9/-]+\.md", path.read_text("utf-8"))}
    assert named
    assert {name for name in named if not (ROOT / name).exists()} == set()
