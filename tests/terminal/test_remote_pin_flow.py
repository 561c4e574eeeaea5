"""The remote PIN of generation 2: a gSMC-KT sends, an SMC-B or HBA receives."""

import pytest

from profiles.pki.authorities import ti_cv
from tests.support.cards import fresh, ok, pin_block, send
from vcard import terminal
from vcard.storage.pki import open_pki
from vcard.terminal import Command, Connection, StatusError, TerminalError, open_pin_channel

VERIFY = Command(0x00, 0x20, 0x00, 0x01)
QES = bytes.fromhex("D27600006601")


@pytest.fixture
def gsmckt():
    return fresh("gsmckt")


def at_the_keypad(gsmckt, *pins):
    """What a card terminal sends to its gSMC-KT for PERFORM VERIFICATION with PSO ENCIPHER."""
    return ok(gsmckt, f"002A8680{8 * len(pins):02X}", *map(pin_block, pins), "00")


@pytest.mark.parametrize("profile", ["smcb", "hba"])
def test_the_pin_arrives_enciphered_and_unlocks_an_egk(gsmckt, profile):
    card, egk, received, sent = fresh(profile), Connection(fresh("egk")), [], []
    card.observers.append(received.append)
    gsmckt.observers.append(sent.append)
    open_pin_channel(Connection(card), Connection(gsmckt)).verify_pin(0x01, "123456")
    assert received[-1].secure
    assert not any(bytes.fromhex("26123456") in exchange.apdu for exchange in received)
    assert [exchange.cautions for exchange in received + sent if exchange.cautions] == []
    terminal.unlock_egk(egk, Connection(card))
    assert terminal.read_insured_data(egk).protected


def test_the_host_needs_only_the_cryptogram(gsmckt):
    card = fresh("smcb")
    channel = open_pin_channel(Connection(card), Connection(gsmckt))
    with pytest.raises(StatusError, match="63C2"):
        channel.send_enciphered(VERIFY, at_the_keypad(gsmckt, "999999"))
    channel.send_enciphered(Command(0x00, 0x24, 0x00, 0x01), at_the_keypad(gsmckt, "123456", "654321"))
    channel.send_enciphered(VERIFY, at_the_keypad(gsmckt, "654321"))
    assert channel.pin_status(0x01) == 0x9000
    channel.verify_pin(0x01, "654321")


def test_a_cryptogram_serves_once(gsmckt):
    card = fresh("smcb")
    channel = open_pin_channel(Connection(card), Connection(gsmckt))
    enciphered = at_the_keypad(gsmckt, "123456")
    channel.send_enciphered(VERIFY, enciphered)
    with pytest.raises(StatusError, match="6988"):
        channel.send_enciphered(VERIFY, enciphered)


@pytest.mark.parametrize("enciphered", ["", "01", "00" * 16, "02" + "00" * 16, "01" + "00" * 16 + "9000"])
def test_what_is_no_cryptogram_is_not_sent(gsmckt, enciphered):
    channel = open_pin_channel(Connection(fresh("smcb")), Connection(gsmckt))
    with pytest.raises(TerminalError, match="PSO ENCIPHER"):
        channel.send_enciphered(VERIFY, bytes.fromhex(enciphered))
    channel.verify_pin(0x01, "123456")


def test_an_hba_takes_the_pin_for_a_batch_only_from_a_terminal(gsmckt):
    hba = Connection(fresh("hba"))
    hba.select(QES)
    hba.restore_environment(2)
    with pytest.raises(StatusError, match="6982"):
        hba.verify_pin(0x81, "123456")
    channel = open_pin_channel(hba, Connection(gsmckt))
    channel.select(QES)
    channel.restore_environment(2)
    channel.verify_pin(0x81, "123456")


def test_the_terminal_signs_on_the_basic_channel_meanwhile(gsmckt):
    with Connection(gsmckt).open_channel() as own:
        channel = open_pin_channel(Connection(fresh("smcb")), own)
        for apdu in ("00A4040C06D27600014400", "002241B606840186800100", "002A9E9A20" + "11" * 32 + "00"):
            ok(gsmckt, apdu)
        channel.verify_pin(0x01, "123456")


def test_the_gsmckt_enciphers_only_for_a_receiver_of_pins(gsmckt):
    """An eGK negotiates session keys too, but its certificate lacks flag 53."""
    terminal.open_trusted_channel(
        Connection(fresh("egk")), Connection(gsmckt), card_certificate=0x06, module_certificate=0x0A
    )
    assert send(gsmckt, "002A868008", pin_block("123456"), "00") == "6982"


@pytest.mark.parametrize("settings", [{"issuer": "untrusted"}, {"validity": "expired"}])
def test_a_doubtful_gsmckt_is_refused(settings):
    with pytest.raises(StatusError, match=r"PSO VERIFY CERTIFICATE|MANAGE SECURITY"):
        open_pin_channel(Connection(fresh("smcb")), Connection(fresh("gsmckt", **settings)))


def test_cards_under_different_roots_need_links():
    cards = Connection(fresh("smcb")), Connection(fresh("gsmckt", cv_root=2))
    with pytest.raises(StatusError, match="link certificates"):
        open_pin_channel(*cards)
    open_pin_channel(*cards, links=ti_cv.links(open_pki())).verify_pin(0x01, "123456")


def test_swapped_cards_are_explained(gsmckt):
    with pytest.raises(StatusError, match="from a gSMC-KT"):
        open_pin_channel(Connection(gsmckt), Connection(fresh("smcb")))
