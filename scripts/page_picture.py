"""Makes the README's picture of the page, from a real terminal and connector: python -m scripts.page_picture."""

import contextlib
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.browser import chromium
from vcard import Instance, Options
from vcard.terminal import TerminalError
from vcard.terminal.sicct import SicctClient

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "page.png"
SMCB, EGK, PIN_SMC = 1, 2, 0x01


def connect(instance: Instance, folder: Path) -> SicctClient:
    """The test PKI's connector."""
    given = instance.dispatch("terminal-connector")
    for name in ("certificate", "key", "ca"):
        (folder / name).write_text(given[name])
    return SicctClient(given["address"], folder / "certificate", folder / "key", ca=folder / "ca")


def visit(instance: Instance, connector: SicctClient) -> None:
    """Read the patient's card, be refused its protected data, and mistype the practice's PIN."""
    instance.dispatch("keypad", {"key": "ok"})
    connector.pair()
    patient = connector.card(EGK)
    for apdu in ("00A4040C06D27600000102", "00B0810000", "00B0830000"):
        patient.transmit(bytes.fromhex(apdu))
    connector.card(SMCB)
    instance.dispatch("keypad", {"digits": ["111111"]})
    with contextlib.suppress(TerminalError):
        connector.verify_pin(SMCB, PIN_SMC)


def main(folder: Path) -> None:
    """Write the picture while the connector asks for the PIN again."""
    options = Options(cards=["smcb", "egk"], terminal=True, trust=True, web=True, pki=folder / "pki")
    with Instance(options) as instance, connect(instance, folder) as connector, chromium() as browser:
        visit(instance, connector)
        page = browser.new_page(viewport={"width": 1280, "height": 900}, device_scale_factor=1.25)
        page.goto(instance.service("web").page_url)
        with ThreadPoolExecutor() as pool:
            pool.submit(connector.verify_pin, SMCB, PIN_SMC)
            page.get_by_label("Keypad entry").fill("1234")
            page.wait_for_timeout(500)
            page.screenshot(path=PICTURE)
            instance.dispatch("keypad", {"key": "cancel"})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
