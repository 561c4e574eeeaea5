"""The connection and its secure-messaging layer."""

import os

import pytest

from cos.crypto.session import DesSession
from cos.engine.channel import SessionContext
from cos.model.files import TransparentFile
from cos.model.keys import Algorithm, CanKey
from cos.model.passwords import Password
from tests.support.cards import fresh
from tests.support.keys import flipped
from tests.support.pcsc import readers
from vcard.terminal import Command, Connection, SecureConnection, StatusError, TerminalError, pace, read_iccsn

DF_HPA, EF_HPD, PIN_CH = bytes.fromhex("D27600014602"), 0x01, 0x01


class Line:
    """Lies between terminal and card: keeps the traffic, and may change the responses."""

    def __init__(self, card):
        self.card = card
        self.traffic = []
        self.change = lambda response: response

    def transmit(self, apdu):
        self.traffic.append((apdu, self.card.transmit(apdu)))
        return self.change(self.traffic[-1][1])


def with_3des(plain, card):
    state = card.engine.state.channels[0]
    state.session = SessionContext(keys=DesSession.derive(b"secret"), grant=None, folder=card.system.root)
    return SecureConnection(plain, DesSession.derive(b"secret"))


LAYERS = {"plain": lambda plain, _: plain, "aes": lambda plain, _: pace(plain, "123123"), "3des": with_3des}


@pytest.fixture
def hba():
    return fresh("hba")


@pytest.mark.parametrize("extended", [True, False])
@pytest.mark.parametrize("layer", LAYERS)
def test_whole_files_of_every_awkward_length(hba, layer, extended):
    line = Line(hba)
    connection = LAYERS[layer](Connection(line, extended=extended), hba)
    file = hba.system.find("EF.HPD", TransparentFile)
    file.size = 32768
    connection.select(DF_HPA)
    connection.verify_pin(PIN_CH, "123456")
    rooms = (connection.command_room, connection.response_room)
    for length in {0, 1, 32768, *(min(room + step, 32768) for room in rooms for step in (-1, 0, 1))}:
        for write in (connection.update_file, connection.append_to_file):
            content = os.urandom(length)
            connection.empty_file(EF_HPD)
            write(content, EF_HPD)
            assert file.body == content
            assert connection.read_file(EF_HPD) == content
    if not extended:
        assert all(len(apdu) <= 5 or apdu[4] for apdu, _ in line.traffic)
        assert max(len(response) for _, response in line.traffic) <= 258


def test_content_that_no_file_holds_is_not_sent(hba):
    with pytest.raises(TerminalError, match="at most 32768 bytes"):
        Connection(hba).update_file(bytes(32769))


def test_a_refusal_names_command_and_status(hba):
    with pytest.raises(StatusError, match=r"^the card answered SELECT with 6A82 \(file not found\)$") as failure:
        Connection(hba).select_file(0xABCD)
    assert failure.value.status == 0x6A82


def test_pins():
    connection = Connection(fresh("hba", pin_state="transport"))
    assert connection.pin_status(PIN_CH) == 0x62C1
    connection.change_pin(PIN_CH, "12345", "11223344")
    for left in (2, 1, 0):
        with pytest.raises(StatusError, match=rf"\({left} tr(y|ies) left\)"):
            connection.verify_pin(PIN_CH, "123456")
    connection.unblock_pin(PIN_CH, "12345678")
    assert connection.pin_status(PIN_CH) == 0x63C3
    connection.unblock_pin(PIN_CH, "12345678", "654321")
    connection.verify_pin(PIN_CH, "654321")
    assert connection.pin_status(PIN_CH) == 0x9000
    with pytest.raises(StatusError, match="6A88"):
        connection.pin_status(0x1F)


def test_an_empty_pin_is_set_without_an_old_one(hba):
    connection = Connection(hba)
    connection.select(bytes.fromhex("D27600014603"))
    connection.change_pin(0x81, None, "24680")
    connection.verify_pin(0x81, "24680")
    assert connection.pin_status(0x81) == 0x9000


def test_an_empty_pin_of_generation_1_is_replaced_with_an_empty_block():
    card = fresh("smcb-g1", conf_pin_state="transport")
    pin, connection = card.system.find("PIN.CONF", Password), Connection(card)
    connection.select(pin.folder.aids[0])
    connection.change_pin(0x80 | pin.identifier, "", "246810")
    connection.verify_pin(0x80 | pin.identifier, "246810")
    assert connection.pin_status(0x80 | pin.identifier) == 0x9000


@pytest.mark.parametrize("pin", ["", "123", "12345a", "123456\n", "١٢٣٤٥٦", "1" * 13])
def test_a_malformed_pin_costs_no_try(hba, pin):
    connection = Connection(hba)
    with pytest.raises(TerminalError, match="4 to 12 digits"):
        connection.verify_pin(PIN_CH, pin)
    assert connection.pin_status(PIN_CH) == 0x63C3


def test_deactivated_records_are_left_out():
    connection = Connection(fresh("egk"))
    connection.select(bytes.fromhex("D27600000102"))
    connection.verify_pin(0x02, "123456")
    connection.update_record(3, bytes(range(20)), 0x09)
    connection.send(Command(0x00, 0x06, 2, 0x04))
    records = connection.read_records(0x09)
    assert list(records) == [1, *range(3, 11)] and records[3] == bytes(range(20))


def test_a_logical_channel_has_its_own_session_and_is_closed(hba):
    basic = pace(Connection(hba), "123123")
    with basic.open_channel() as further:
        pace(further, "123123").verify_pin(PIN_CH, "123456")
        assert basic.pin_status(PIN_CH) == 0x63C3
    assert further.transmit(bytes.fromhex("00A4040C")).hex() == "6881"


@pytest.mark.parametrize(("apdu", "cause"), [("00A4", "malformed"), ("02A4040C", "names channel 2")])
def test_transmit_refuses_what_it_cannot_send(hba, apdu, cause):
    with pytest.raises(TerminalError, match=cause):
        Connection(hba).transmit(bytes.fromhex(apdu))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda response: flipped(response, 3), "not authentic"),
        (lambda response: response[:5] + response[-2:], "not authentic"),
        (lambda response: response[-2:], "lacks secure messaging"),
    ],
)
def test_a_changed_response_ends_secure_messaging(hba, change, cause):
    line = Line(hba)
    channel = pace(Connection(line), "123123")
    line.change = change
    with pytest.raises(TerminalError, match=cause):
        channel.read_file(0x02)
    with pytest.raises(TerminalError, match="has ended"):
        channel.select()


def test_the_card_ends_secure_messaging_after_a_plain_command(hba):
    channel = pace(Connection(hba), "123123")
    channel.plain.select()
    with pytest.raises(StatusError, match="6988"):
        channel.select()
    assert channel.ended


def test_a_reset_of_the_channel_is_answered_in_plain(hba):
    channel = pace(Connection(hba), "123123")
    assert channel.transmit(bytes.fromhex("00704000")).hex() == "9000"
    assert channel.ended


def test_pace_inside_pace_replaces_the_keys(hba):
    first = pace(Connection(hba), "123123")
    assert read_iccsn(pace(first, "123123")).hex() == hba.iccsn
    assert first.ended


def test_the_key_size_implies_a_health_cards_curve(hba):
    hba.system.find("SK.CAN", CanKey).algorithm = Algorithm.PACE_256
    assert read_iccsn(pace(Connection(hba), "123123", key_bits=256)).hex() == hba.iccsn


@pytest.mark.parametrize(
    ("password", "options", "cause"),
    [
        ("123124", {}, "6300 .*check the CAN"),
        ("12312x", {}, "digits"),
        ("123123", {"curve": "P-256"}, "choose one of brainpoolP256r1"),
        ("123123", {"key_bits": 16}, "128, 192 or 256"),
    ],
)
def test_pace_names_what_is_wrong(hba, password, options, cause):
    with pytest.raises(TerminalError, match=cause):
        pace(Connection(hba), password, **options)


@pytest.mark.parametrize(("tag", "cause"), [(0x82, "not on brainpoolP256r1"), (0x86, "token is wrong")])
def test_pace_checks_the_card(hba, tag, cause):
    line = Line(hba)
    line.change = lambda response: flipped(response, -3) if response[2:3] == bytes([tag]) else response
    with pytest.raises(TerminalError, match=cause):
        pace(Connection(line), "123123")


@pytest.mark.pcsc
def test_on_a_pyscard_connection():
    client = """
        from smartcard.System import readers
        from vcard.terminal import Connection, pace, read_insured_data
        connection = readers()[0].createConnection()
        connection.connect()
        print(read_insured_data(pace(Connection(connection), "123123")).find("Nachname"))
    """
    with readers(fresh("egk", contactless=True)) as setup:
        assert setup.python(client).stdout == "Mustermann\n"
