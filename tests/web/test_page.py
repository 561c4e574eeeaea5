"""The page in Chromium, against a real vcard and real clients."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from benchmarks.browser import chromium, find_chromium
from tests.support.api import served
from tests.support.browser import TIMEOUT, judge, lines, press, show, slot, tab_to
from tests.support.cards import fresh
from tests.support.pcsc import require, run
from tests.support.processes import background
from tests.support.shared import unavailable
from tests.support.sicct import connector_of
from vcard.events import Notice
from vcard.slots.faults import Kind
from vcard.slots.keypad import NoEntry
from vcard.terminal import TerminalError

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    """Not for the session, since Playwright keeps an event loop running in this thread."""
    if not find_chromium():
        unavailable("chromium is not installed")
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """No script may fail, the policy may have nothing to block, and no request may go elsewhere."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(TIMEOUT)
        page, problems, origins = context.new_page(), [], set()
        page.on("pageerror", problems.append)
        page.on("console", lambda message: "Failed to load" in message.text or problems.append(message.text))
        page.on("request", lambda request: origins.add(re.search(r"//([^/]+)", request.url)[1]))
        yield page
    assert (problems, len(origins)) == ([], 1)


@pytest.fixture
def terminal():
    with served(fresh("smcb"), fresh("gsmckt"), slots=3, terminal=True, trust=True) as api:
        yield api


def test_a_connector_is_paired_and_served_with_the_mouse_and_the_keyboard(page, terminal, tmp_path):
    show(page, terminal)
    expect(slot(page, 0)).to_contain_text(re.compile("terminal slot 1.*SMC-B.*Praxis Mustermann.*3 tries left"))
    panel, keypad = page.get_by_role("region", name="Card terminal"), page.get_by_role("region", name="Display and")
    expect(panel).to_contain_text("not connected")
    expect(keypad.get_by_role("button", name="OK")).to_be_disabled()
    with ThreadPoolExecutor() as pool, connector_of(terminal, tmp_path) as connector:
        pairing = pool.submit(connector.pair, MARKUP)
        expect(page.get_by_role("banner").get_by_role("alert")).to_contain_text(f"The keypad is waiting. {MARKUP}")
        expect(page).to_have_title(re.compile("waiting"))
        press(keypad, "OK")
        pairing.result()
        expect(panel.get_by_text("paired", exact=True)).to_be_visible()

        connector.card(1)
        wrong = pool.submit(connector.verify_pin, 1, 0x01)
        expect(keypad).to_contain_text("Type 4 to 12 digits")
        for key in ("1", "2", "OK"):
            press(keypad, key)
        expect(keypad).to_contain_text("The entry is too short")
        for key in (*"654321", "9", "Delete", "OK"):
            press(keypad, key)
        with pytest.raises(TerminalError, match="63C2"):
            wrong.result()
        expect(slot(page, 0)).to_contain_text("2 tries left")

        for keys, error in ((["1", "Escape"], "6401"), ([*"123x456", "Enter"], "None")):
            expect(page).to_have_title("vcard")
            entry = pool.submit(connector.verify_pin, 1, 0x01)
            expect(page.get_by_label("Keypad entry")).to_be_focused()
            for key in keys:
                page.keyboard.press(key)
            assert error in str(entry.exception())
        expect(slot(page, 0)).to_contain_text("3 tries left")
        expect(lines(page).filter(has_text="Connector paired")).to_have_count(1)
        page.get_by_label("Send an APDU").scroll_into_view_if_needed()
        expect(lines(page).last).to_be_in_viewport()

        press(panel, "Unpair 1")
        expect(panel).to_contain_text(re.compile("unpaired.*none yet"))
    press(panel, "Hang")
    expect(panel).to_contain_text("answers nothing")
    assert terminal.ask("GET", "/api/status?check")[0] == 409
    press(panel, "Reboot")
    expect(panel).to_contain_text("running")
    with pytest.raises((TerminalError, OSError)), connector_of(terminal, tmp_path) as connector:
        expect(panel).to_contain_text("unpaired")
        press(panel, "Drop connection")
        expect(panel).to_contain_text("not connected")
        connector.occupied_slots()
    with ThreadPoolExecutor() as pool:
        # The terminal's own prompts last 30 seconds, which axe-core could use up on a loaded machine.
        entry = pool.submit(terminal.instance.rig.keypad.read, "Wait", timeout=120, right=None, abandoned=lambda: False)
        expect(keypad).to_contain_text("Do as the display says")
        judge(page)
        press(keypad, "Cancel")
        assert entry.result() is NoEntry.CANCELLED


def test_certificates_are_revoked_and_restored(page, terminal):
    def revoked():
        return len(terminal("GET", "/api/status")["trust"]["revoked"])

    show(page, terminal)
    card = slot(page, 0)
    card.get_by_text("6 certificates").click()
    press(card, "Revoke EF.C.HCI.AUT.E256")
    expect(card).to_contain_text("1 revoked")
    expect(card.get_by_role("button", name="Restore EF.C.HCI.AUT.E256")).to_be_focused()
    assert revoked() == 1
    press(card, "Restore all")
    press(card, "Revoke all")
    expect(card).to_contain_text("6 revoked")
    press(page, "Reset all")
    expect(card).to_contain_text(re.compile(r"6 certificatesuntil \d{4}-"))
    assert revoked() == 0


def test_a_trust_fault_is_added_and_cleared(page, terminal):
    show(page, terminal)
    panel = page.get_by_role("region", name="Trust services")
    press(panel, "Add trust fault")
    expect(page.get_by_label("Seconds")).to_be_hidden()
    page.get_by_label("Kind").select_option("list-expired")
    page.get_by_label("Seconds").fill("90")
    page.get_by_role("dialog").get_by_label("Slot").select_option("Slot 0")
    press(page, "Add the fault")
    expect(page.get_by_role("dialog")).to_contain_text("name no card")
    page.get_by_role("dialog").get_by_label("Slot").select_option("All cards")
    press(page, "Add the fault")
    expect(panel).to_contain_text("Fault: list-expired 90 s")
    press(panel, "Clear faults")
    expect(panel).not_to_contain_text("Fault:")
    assert terminal("GET", "/api/status")["trust"]["faults"] == []


@pytest.mark.pcsc
def test_a_pcsc_client_meets_the_cards_and_faults_of_the_page(page):
    require("opensc-tool")
    with served(fresh("smcb"), readers=True, private=True) as api:

        def serial_number():
            result = run(
                "opensc-tool", "-c", "default", "-r", 0, "-s", "00B0820000", env=api.instance.environment, check=False
            )
            return result.stdout + result.stderr

        show(page, api)
        press(slot(page, 0), "Add fault")
        expect(page.get_by_label("Kind").get_by_role("option")).to_have_text(list(Kind))
        page.get_by_label("Kind").select_option("status")
        press(page, "Add the fault")
        expect(page.get_by_label("Value")).to_have_accessible_description(re.compile("^status takes a status word"))
        page.get_by_label("Value").fill("6A82")
        page.get_by_label("On command").fill("READ BINERY")
        press(page, "Add the fault")
        expect(page.get_by_label("On command")).to_have_attribute("aria-invalid", "true")
        judge(page)
        page.get_by_label("On command").fill("READ BINARY")
        page.get_by_label("Times").fill("2")
        press(page, "Add the fault")
        expect(slot(page, 0)).to_contain_text("Fault: status 6A82 on READ BINARY")
        assert all("SW1=0x6A, SW2=0x82" in serial_number() for _ in range(2))
        expect(slot(page, 0)).not_to_contain_text("Fault:")
        expect(lines(page).filter(has_text="injected fault")).to_have_class(["bad", "bad"])

        press(slot(page, 0), "Add fault")
        page.get_by_label("No smartcard").check()
        press(page, "Add the fault")
        expect(slot(page, 0)).to_contain_text("Fault: pull-before")
        assert api.instance.rig.slots[0].faults[0].no_smartcard
        press(slot(page, 0), "Clear faults")
        press(slot(page, 0), "Eject")
        expect(slot(page, 0).get_by_role("button", name="Put the SMC-B back")).to_be_focused()
        api("GET", "/api/status?check")  # It waits for the end of that action.
        assert "not present" in serial_number()
        page.keyboard.press("Enter")
        expect(slot(page, 0)).to_contain_text("Praxis Mustermann")
        api("GET", "/api/status?check")
        assert "5A 0A 80 27 6" in serial_number()


def test_cards_come_from_samples_settings_and_files(page, api, folder):
    show(page, api)
    press(slot(page, 1), "Insert a card")
    page.get_by_label("Find a sample").fill("kvk no-first")
    page.get_by_role("dialog").get_by_role("listitem").click()
    expect(slot(page, 1)).to_contain_text(re.compile("KVK.*Contohwati"))

    press(slot(page, 1), "Swap")
    page.get_by_label("Card files").check()
    expect(page.get_by_role("dialog")).to_contain_text("There is no card file in")
    page.get_by_label("New card").check()
    page.get_by_label("Keys", exact=True).select_option("ecc")
    page.get_by_label("PIN state").select_option("blocked")
    page.get_by_label("Last name").fill(MARKUP)
    page.get_by_label("Birth date").fill("tomorrow")
    page.get_by_label("Find a setting").fill("name")
    press(page, "Insert")
    expect(page.get_by_label("Birth date")).to_be_focused()
    expect(page.get_by_label("Birth date")).to_have_accessible_description(re.compile("^birth_date cannot be 'tomo"))
    judge(page)
    page.get_by_label("Birth date").fill("1.2.1980")
    page.keyboard.press("Enter")
    expect(slot(page, 1)).to_contain_text(re.compile(f"Erika {re.escape(MARKUP)}.*PIN.CH123456blocked"))

    press(slot(page, 1), "Contents")
    page.get_by_text("DF.HCA", exact=True).click()
    page.get_by_role("button", name="EF.PD").click()
    chosen = page.get_by_role("region", name="The chosen object")
    expect(chosen).to_contain_text(re.compile(f"Geburtsdatum19800201.*Nachname{re.escape(MARKUP)}"))
    expect(chosen.get_by_role("row", name="READ BINARY")).to_have_text("READ BINARYALWAYS")
    judge(page)
    page.keyboard.press("Escape")

    fresh("kvk", first_name="Jo").save(folder / "egk")
    (folder / "cut.json").write_bytes((folder / "egk").read_bytes()[:200])
    press(slot(page, 2), "Insert a card")
    page.get_by_label("Card files").check()
    press(page, "cut.json")
    expect(page.get_by_role("dialog").get_by_role("listitem").first).to_contain_text(re.compile("cut.json.*JSON"))
    judge(page)
    press(page.get_by_role("dialog"), "egk")
    expect(slot(page, 2)).to_contain_text("Jo Mustermann")


def test_the_trace_opens_filters_pauses_clears_and_downloads(page, api):
    show(page, api)
    expect(page.get_by_text("Nothing has happened yet")).to_be_visible()
    box = page.get_by_label("Send an APDU")
    tab_to(page, box)
    for text, answer in (
        ("00 a4 0", "An APDU must be pairs of hex"),
        ("0020000108 26654321FFFFFFFF", "Response: 63 C2"),
    ):
        box.fill(text)
        page.keyboard.press("Enter")
        expect(page.get_by_text(answer)).to_be_visible()
    expect(lines(page)).to_have_class(["bad"])
    tab_to(page, lines(page).locator("summary"))
    page.keyboard.press("Enter")
    expect(lines(page)).to_contain_text(re.compile(r"Command00 20 00 01 08 \*\* .*Reason.*ClausegemSpec_COS 14\.6\.6"))

    api.transmit(0, "00A4000C023F00")
    api("PUT", "/api/slots/1/card", {"card": "kvk"})
    expect(lines(page)).to_have_class(["bad", "warn", "notice"])
    expect(lines(page).nth(1)).to_contain_text("caution")
    judge(page)
    page.get_by_label("Filter by slot").select_option("Slot 1")
    expect(lines(page)).to_contain_text(["kvk inserted"])
    page.get_by_label("Filter by text").fill("3f 00")
    expect(page.get_by_text("No line matches")).to_be_visible()
    page.get_by_label("Filter by slot").select_option("All slots")
    expect(lines(page)).to_have_text([re.compile("SELECT")])
    page.get_by_label("Filter by text").fill("")

    press(page, "Pause")
    api.transmit(0, "00A4040C")
    expect(page.get_by_role("button", name="Resume (1 new)")).to_be_visible()
    assert lines(page).count() == 3
    press(page, "Resume (1 new)")
    expect(lines(page)).to_have_count(4)
    with page.expect_download() as download:
        press(page, "Download")
    saved = [json.loads(line) for line in download.value.path().read_text("utf-8").splitlines()]
    assert saved == api("GET", "/api/exchanges?notices")["exchanges"]
    press(page, "Clear")
    expect(lines(page)).to_have_count(0)
    assert len(api("GET", "/api/exchanges")["exchanges"]) == 3


def test_a_long_trace_stays_within_its_limits(page, api):
    show(page, api)
    for number in range(10_050):
        api.instance.events.publish(Notice("test", "filler", f"line {number}"))
    expect(lines(page).last).to_contain_text("Line 10049")
    expect(lines(page).last).to_be_in_viewport()
    expect(page.get_by_text("50 older records did not fit")).to_be_attached()
    assert lines(page).count() == 100
    page.get_by_role("button", name="Show earlier lines").click()
    expect(lines(page)).to_have_count(600)
    page.get_by_label("Filter by text").fill("line 1234")
    expect(lines(page)).to_have_count(1)


def test_it_says_when_the_token_is_wrong_or_vcard_has_gone_and_recovers(page):
    def vcard(card, address, token):
        command = (sys.executable, "-m", "vcard", "serve", card, "--web-listen", address)
        return background(*command, env={"VCARD_WEB_TOKEN": token})

    with vcard("kvk", "127.0.0.1:0", "a&b+c") as first:
        address, url = re.search(r"The page is at (http://(.*)/#.*)", first.banner).group(2, 1)
        page.goto(f"http://{address}/")
        expect(page.get_by_role("heading", name="This page needs a token")).to_be_visible()
        page.get_by_label("Token", exact=True).fill("wröng")
        press(page, "Connect")
        expect(page.get_by_role("heading", name="The token is wrong")).to_be_visible()
        judge(page)
        page.get_by_label("Token", exact=True).fill(url)
        press(page, "Connect")
        expect(slot(page, 0)).to_contain_text("KVK")
    expect(page.get_by_role("heading", name="vcard does not answer")).to_be_visible()
    press(page, "Clear")  # The trace stays in use.
    with vcard("smgw", address, "a&b+c"):
        expect(slot(page, 0)).to_contain_text("SMGW")
        expect(page.get_by_text("vcard has restarted")).to_be_visible()
        press(slot(page, 0), "Eject")
        expect(lines(page)).to_contain_text(["Card removed"])


def test_the_files_need_no_token_and_nothing_else_is_served(api):
    response = api.send("GET", "/", headers={"Authorization": ""})
    assert b"<title>vcard</title>" in response.read()
    policy = response.getheader("Content-Security-Policy")
    assert policy.startswith("default-src 'none';") and "unsafe" not in policy
    for path in ("/page/", "/page/../api.py", "/page/%2e%2e/api.py", "/page/index.html"):
        assert api.ask("GET", path)[0] == 404
    assert api.ask("POST", "/")[0] == 405
    assert api.ask("GET", "/", headers={"Host": "elsewhere.invalid"})[0] == 400
