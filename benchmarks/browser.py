"""The system's Chromium under Playwright: for the page's benchmark, its tests and its picture."""

import contextlib
import shutil
from collections.abc import Iterator

from playwright.sync_api import Browser, sync_playwright


def find_chromium() -> str | None:
    """Its path, under any of the names that distributions give it."""
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    """A headless one."""
    if not (path := find_chromium()):
        raise SystemExit("Chromium is not installed; run scripts/install dev")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--no-proxy-server"])
        with contextlib.closing(browser):
            yield browser
