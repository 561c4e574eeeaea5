"""The page in a real browser, found as a person would: by roles and words."""

import sys
from pathlib import Path

from playwright.sync_api import expect

from tests.support.shared import unavailable

AXE = Path(sys.prefix) / "node_modules" / "axe-core" / "axe.min.js"
TIMEOUT = 60_000  # milliseconds, for a loaded machine

expect.set_options(timeout=TIMEOUT)


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def slot(page, number):
    return page.get_by_role("article", name=f"Slot {number}")


def lines(page):
    return page.get_by_role("group", name="Lines of the trace").get_by_role("listitem")


def show(page, api):
    page.goto(f"{api.url}/#token={api.token}")
    expect(page.get_by_role("banner")).to_contain_text("Live")


def tab_to(page, locator):
    """Move the focus there with the Tab key alone."""
    target = locator.element_handle()
    for _ in range(60):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {locator}")


def judge(page):
    """axe-core finds nothing, and nothing is wider than the window: wide and light, and on a dark phone."""
    if not AXE.exists():
        unavailable("axe-core is not installed")
    if not page.evaluate("() => 'axe' in window"):
        page.evaluate(f"() => {{ {AXE.read_text('utf-8')} }}")
    for scheme, width in (("dark", 320), ("light", 1440)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 900})
        found = page.evaluate("() => axe.run({resultTypes: ['violations']}).then((all) => all.violations)")
        assert [(each["id"], each["nodes"][0]["html"], each["nodes"][0]["failureSummary"]) for each in found] == []
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width
