"""The card files, the PKI folder and the terminal's state as release 0.3 wrote them.

Each card had been used. The PINs were changed from the defaults, and one wrong PIN was tried on the health cards. The
eGK got another city, and the terminal was paired with the PKI's connector.
"""

import json
from pathlib import Path

import pytest

from tests.robustness.harness.releases import assert_kept, unpack
from tests.support.api import served
from tests.support.cards import ok, pin_block, send, stored
from tests.support.sicct import connector_of
from vcard import Card, terminal
from vcard.terminal import Connection, gateway, generation1

WITH_PIN = ("egk", "hba", "smcb", "egk-g1", "smcb-g1")
FORMAT_VERSIONS = {**dict.fromkeys((*WITH_PIN, "smca-g1", "gsmckt", "smgw"), 1), "kvk": 2}


@pytest.fixture(autouse=True)
def unpacked(tmp_path, monkeypatch):
    unpack("release-0.3.tar.xz", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VCARD_PKI", str(tmp_path / "pki"))


@pytest.mark.parametrize(("profile", "version"), FORMAT_VERSIONS.items())
def test_a_card_file_opens_whole(profile, version):
    written = json.loads(Path(f"{profile}.card").read_bytes())
    assert (written.pop("format"), written.pop("version"), written["profile"]) == ("vcard card file", version, profile)
    with Card.open(f"{profile}.card") as card:
        assert_kept(written, stored(card))


@pytest.mark.parametrize("profile", WITH_PIN)
def test_the_changed_pin_and_the_spent_try_are_kept(profile):
    with Card.open(f"{profile}.card") as card:
        assert [send(card, "80200001"), send(card, "0020000108" + pin_block("654321"))] == ["63C2", "9000"]


def test_the_memory_card_has_its_data():
    with Card.open("kvk.card") as card:
        ok(card, "00A4040006D27600000101")
        assert b"\x87\x06M}ller".hex().upper() in send(card, "00B0000000")  # DIN 66003 has ü in place of }.


def test_the_introduction_keys_are_kept():
    with Card.open("smcb-g1.card") as smcb, Card.open("smca-g1.card") as smca:
        channel = generation1.open_introduced_channel(Connection(smcb), Connection(smca))
        channel.verify_pin(0x01, "654321")
        assert channel.pin_status(0x01) == 0x9000


def test_the_pki_still_administers_its_cards():
    before = {path: path.read_bytes() for path in Path("pki").rglob("*") if path.is_file()}
    with Card.open("egk.card") as card:
        assert terminal.read_insured_data(terminal.open_admin_channel(Connection(card), "VSD")).find("Ort") == "Köln"
    with Card.open("smgw.card") as card:
        module = gateway.connect(card)
        module.pace("0987654321")
        gateway.SmPki().administrator().authenticate(module)
    assert {path: path.read_bytes() for path in before} == before


def test_the_terminal_still_knows_its_connector(tmp_path):
    before = Path("kt.json").read_bytes()
    with served("smcb.card", terminal=True, state=Path("kt.json")) as api, connector_of(api, tmp_path) as connector:
        connector.validate(Path("pairing-secret").read_bytes())
        assert connector.card(1).pin_status(0x01) == 0x63C2
    assert Path("kt.json").read_bytes() == before
