"""The terminal library and the recorded terminal lean on no choice of this card's, beyond what the manual lists."""

import json

import pytest

from cos.model.files import TransparentFile
from tests.support.cards import fresh
from tests.support.channels import inject_keys
from tests.support.portability import noting
from tests.support.shared import shared
from vcard import terminal
from vcard.terminal import Connection

CHANNELS = [{"key": key, "asynchronous": asynchronous} for key in ("aes128", "elc") for asynchronous in (False, True)]


@pytest.fixture
def connect():
    """Connects to a new card, after PACE if it is contactless. The test fails if a card raises a caution."""
    noted = []

    def connect(profile, **settings):
        card = fresh(profile, **settings)
        noted.append(noting(card))
        return terminal.pace(Connection(card), "123123") if settings.get("contactless") else Connection(card)

    yield connect
    assert noted and not any(noted), noted


@pytest.mark.parametrize("contactless", [False, True])
@pytest.mark.parametrize("professional", ["smcb", "hba"])
def test_reading_insured_data(connect, professional, contactless):
    egk = connect("egk", contactless=contactless)
    terminal.unlock_egk(egk, connect(professional), "123456")
    assert terminal.read_insured_data(egk).protected
    egk.verify_pin(0x02, "123456")
    assert terminal.read_log(egk) == []


@pytest.mark.parametrize("contactless", [False, True])
@pytest.mark.parametrize("options", CHANNELS, ids=str)
def test_administering_an_egk(connect, options, contactless):
    channel = terminal.open_admin_channel(connect("egk", contactless=contactless), "VSD", **options)
    terminal.update_insured_data(channel, city="Bonn")
    channel = terminal.pace(channel.plain, "123123") if contactless else channel
    channel = terminal.open_admin_channel(channel, "CMS", key="elc")
    terminal.block_hca(channel)
    terminal.unblock_hca(channel)


@pytest.mark.parametrize("options", CHANNELS, ids=str)
def test_renewing_a_certificate(connect, options):
    card = connect("smcb")
    channel = terminal.open_admin_channel(card, "CUP", **options)
    channel.select(terminal.DF_ESIGN)
    terminal.replace_file(channel, 0xC500, b"x" * 1800)
    assert channel.read_file() == b"x" * 1800


@pytest.mark.parametrize("contactless", [False, True])
def test_channels_to_an_hba(connect, contactless):
    terminal.open_device_channel(connect("hba", contactless=contactless), 54).select()
    terminal.open_pin_channel(connect("hba", contactless=contactless), connect("gsmckt")).select()


def test_pins_and_logical_channels(connect):
    with connect("smcb", pin_state="transport").open_channel() as card:
        card.change_pin(0x01, "12345", "246810")
        card.unblock_pin(0x01, "12345678")
        card.verify_pin(0x01, "246810")
        assert card.pin_status(0x01) == 0x9000


@pytest.mark.parametrize("name", ["verify-pin", "change-pin-with-puk", "get-random", "read-vsd"])
def test_the_recordings_raise_only_step_le(name):
    card = fresh("egk", contactless=True)
    card.system.find("EF.VD", TransparentFile).body = bytes(560)
    raised = noting(card)
    _, *lines = map(json.loads, shared(f"recordings/{name}.jsonl").read_text().splitlines())
    keys = json.loads(shared("recordings/secure-messaging-keys.json").read_text())[f"{name}.jsonl"]
    for number, line in enumerate(lines):
        if number == 9:  # after PACE, whose last step fails with other random numbers
            inject_keys(card, bytes.fromhex(keys["k_enc"]), bytes.fromhex(keys["k_mac"]))
        answer = card.transmit(bytes.fromhex(line["tx"]))
        assert number == 8 or answer[-2:].hex() == line["rx"][-4:].lower()
    assert set(raised) == {"step-le"}


def role_check(card, connect):
    terminal.unlock_egk(card, connect("smcb"), "123456")
    return card


EARLIER = {
    "role": role_check,
    "aes": lambda card, _: terminal.open_admin_channel(card, "CMS").plain,
    "elc": lambda card, _: terminal.open_admin_channel(card, "CMS", key="elc").plain,
    "pace": lambda card, _: terminal.pace(card, "123123"),
}


@pytest.mark.parametrize("earlier", EARLIER)
@pytest.mark.parametrize("options", CHANNELS, ids=str)
def test_a_channel_after_another_authentication(connect, earlier, options):
    egk = EARLIER[earlier](connect("egk", contactless=earlier == "pace"), connect)
    terminal.update_insured_data(terminal.open_admin_channel(egk, "VSD", **options), city="Bonn")


def test_a_second_pin_channel(connect):
    card, sender = connect("smcb"), connect("gsmckt")
    terminal.open_admin_channel(card, "CUP")
    terminal.open_admin_channel(sender, "CUP")
    terminal.open_pin_channel(card, sender).verify_pin(0x01, "123456")
