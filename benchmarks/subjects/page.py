"""What an open page costs, and how it bears a long trace."""

import contextlib
import io
import statistics
import time
from collections.abc import Iterator
from typing import NamedTuple

from playwright.sync_api import Browser, Page

from benchmarks.browser import chromium
from benchmarks.frame import Figure, duration, ratio
from vcard import Instance, Options
from vcard.history import MAX_EXCHANGES
from vcard.trace import Tracer

SELECT_ROOT = bytes.fromhex("00A4040C")
QUIET = 0.25  # Seconds after which the page has nothing left to draw.
BURST = 2000
GROWTH = 1.25
# The promise gives the time of the first frame with a further line.
NEXT_LINE = """() => {
  window.shown = new Promise((resolve) => new MutationObserver((_, observer) => {
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.timeOrigin + performance.now())));
  }).observe(document.getElementById("trace-lines"), { childList: true }));
}"""


class Watched(NamedTuple):
    """A vcard with its page open."""

    instance: Instance
    page: Page

    def send(self, count: int) -> None:
        """Have so many exchanges, and wait until the page has the last."""
        for _ in range(count - 1):
            self.instance.rig.slots[0].transmit(SELECT_ROOT)
        self.instance.rig.slots[0].transmit(bytes.fromhex("80200001"))
        self.page.locator("#trace-lines li:last-child", has_text="GET PIN STATUS").wait_for()
        self.delay()

    def delay(self) -> float:
        """The seconds from an exchange to its line."""
        time.sleep(QUIET)
        self.page.evaluate(NEXT_LINE)
        start = time.time()
        self.instance.rig.slots[0].transmit(SELECT_ROOT)
        return float(self.page.evaluate("() => window.shown") / 1000 - start)

    def memory(self) -> tuple[float, int]:
        """The scripts' megabytes and the document's nodes, without garbage."""
        session = self.page.context.new_cdp_session(self.page)
        session.send("HeapProfiler.collectGarbage")
        return session.send("Runtime.getHeapUsage")["usedSize"] / 1e6, session.send("Memory.getDOMCounters")["nodes"]


def measure() -> Iterator[Figure]:
    with chromium() as browser:
        with _watched(browser) as empty, _watched(browser) as full:
            full.send(MAX_EXCHANGES)
            late, soon = map(statistics.median, zip(*((full.delay(), empty.delay()) for _ in range(11)), strict=True))
            yield ratio("a new line with 10,000 exchanges kept / with none", late, soon, at_most=2)
            megabytes, nodes = full.memory()
            for _ in range(2):
                full.send(MAX_EXCHANGES)
            later, nodes_later = full.memory()
            detail = f"{later:.1f} MB / {megabytes:.1f} MB, {nodes_later} / {nodes} nodes"
            growth = max(later / megabytes, nodes_later / nodes)
            yield Figure("the page's memory after 30,000 exchanges / after 10,000", growth, "x", detail, GROWTH)
        yield from _round_trips(browser)


def _round_trips(browser: Browser) -> Iterator[Figure]:
    """In this process, where nothing else hides the cost. The page is served later, which processor time shows."""
    with _instance() as plain, _instance() as traced, _watched(browser) as watched:
        traced.events.subscribe(Tracer(io.StringIO()).observe)
        rounds = [[_burst(each) for each in (plain, traced, watched.instance)] for _ in range(5)]
    for index, (name, bound) in enumerate((("a round trip", 1), ("processor time", None))):
        alone, trace, page = (statistics.median(each[index] for each in column) for column in zip(*rounds, strict=True))
        detail = f"{duration(page)} / {duration(trace)}; {duration(alone)} with neither"
        yield Figure(f"{name} with a page open / with the trace on", page / trace, "x", detail, at_most=bound)


def _burst(instance: Instance) -> tuple[float, float]:
    """A command's median seconds, and its share of the processor time until all is quiet again."""
    slot, timings, before = instance.rig.slots[0], [], time.process_time()
    for _ in range(BURST):
        start = time.perf_counter()
        slot.transmit(SELECT_ROOT)
        timings.append(time.perf_counter() - start)
    time.sleep(2 * QUIET)
    return statistics.median(timings), (time.process_time() - before) / BURST


def _instance() -> Instance:
    return Instance(Options(cards=["smcb:keys=ecc"], web=True))


@contextlib.contextmanager
def _watched(browser: Browser) -> Iterator[Watched]:
    with _instance() as instance, contextlib.closing(browser.new_page()) as page:
        page.goto(instance.service("web").page_url)
        page.get_by_text("Live", exact=True).wait_for()
        yield Watched(instance, page)
