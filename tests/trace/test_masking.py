import json

import pytest

from cos.crypto.session import AesSession
from cos.engine import Exchange
from cos.wire import secure
from cos.wire.apdu import Command, Response
from tests.support.cards import fresh
from vcard.terminal import Connection, generation1, pace
from vcard.trace import as_record, explain

PIN = "739184"
BLOCK = f"26{PIN}FFFFFFFF"
ASCII = b"7391845520".hex()


def observed(card, apdu):
    exchanges = []
    card.observers.append(exchanges.append)
    card.transmit(bytes.fromhex(apdu))
    return exchanges[-1]


def accepted(apdu, data="", *, protect=False):
    """The exchange of a card that carried the command out, whichever card that is."""
    command, response = Command.parse(bytes.fromhex(apdu)), Response(bytes.fromhex(data), 0x9000)
    session = AesSession(bytes(16), bytes(16))
    return Exchange(
        apdu=bytes(secure.protect_command(session, command, encrypt=False) if protect else command),
        answer=bytes(secure.protect_response(session, response, encrypt=False) if protect else response),
        command=command,
        response=response,
        secure=protect,
        name="COMMAND",
        target=None,
        reason=None,
    )


def assert_masked(exchange, secret):
    for render in (explain, lambda *given, **options: json.dumps(as_record(*given, **options))):
        assert secret not in render(exchange)
        assert secret in render(exchange, show_pins=True)


@pytest.mark.parametrize(
    "apdu",
    [
        f"0020000108{BLOCK}",
        f"00200001000008{BLOCK}",  # extended
        f"0020000108{BLOCK}00",  # with an Le that VERIFY does not take
        f"0020007F08{BLOCK}",  # no such PIN
        f"0320000108{BLOCK}",  # a closed channel
        f"4520000108{BLOCK}",
        f"FF20000108{BLOCK}",  # no such class
        f"8020000108{BLOCK}",  # GET PIN STATUS' class
        f"0020000109{BLOCK}",  # wrong Lc
        f"00200001{BLOCK}",  # no Lc
        f"00200001{PIN}",
        f"0020000103{PIN}",  # no format-2 block
        f"0021000103{PIN}",
        f"20000108{BLOCK}",  # no CLA
        f"002F000108{BLOCK}",  # wrong INS
        f"00A4040C08{BLOCK}",  # the reason quotes the data
        f"002400011026123456FFFFFFFF{BLOCK}",
        f"002C000110{BLOCK}{BLOCK}",
        f"0026000108{BLOCK}",
        f"0028000108{BLOCK}",
        f"0C2000010F8103{PIN}8E08{'00' * 8}00",  # secure messaging without a session
        f"0C2A86800F8103{PIN}8E08{'00' * 8}00",
    ],
)
def test_a_pin_is_masked_whatever_the_card_makes_of_the_command(apdu):
    assert_masked(observed(fresh("smcb"), apdu), PIN)


@pytest.mark.parametrize("apdu", [f"002401010A{ASCII}", f"002401010B{ASCII}", f"2401010A{ASCII}", f"002301010A{ASCII}"])
def test_the_ascii_pin_of_the_gateway_is_masked(apdu):
    assert_masked(observed(fresh("smcb"), apdu), ASCII[:8])


@pytest.mark.parametrize("protect", [False, True])
@pytest.mark.parametrize(
    ("apdu", "data"),
    [
        (f"0020000103{PIN}", ""),
        (f"002A868008{BLOCK}00", "01" + "AB" * 16),  # PSO ENCIPHER
        (f"002A86800426{PIN}00", "01" + "AB" * 8),
        (f"002A8E800D0C200001800000008103{PIN}00", "AB" * 8),  # PSO COMPUTE CRYPTOGRAPHIC CHECKSUM
        (f"002A8E800E010C200001800000008103{PIN}00", "AB" * 8),  # with the flag byte of AES
        (f"002A00A215800D0C200001800000008103{PIN}8E04AABBCCDD", ""),
        (f"00C300001052080020000103{PIN}7D04BA028E0000", "7D0A8E08" + "AB" * 8),  # ENVELOPE
        (f"002A80860901{'AB' * 8}00", f"26{PIN}"),  # PSO DECIPHER
        ("00C30000047D02870000", f"7D0A8008{BLOCK}"),
        (f"10EA000003{PIN}", ""),  # a piece of LOAD APPLICATION
    ],
)
def test_a_pin_is_masked_in_unencrypted_secure_messaging_and_on_its_way_through_a_card(apdu, data, protect):
    assert_masked(accepted(apdu, data, protect=protect), PIN)


def test_the_plain_text_of_an_encrypted_verify_is_masked():
    card = fresh("egk", contactless=True)
    channel = pace(Connection(card), "123123")
    card.observers.append((exchanges := []).append)
    channel.transmit(bytes.fromhex(f"0020000208{BLOCK}"))
    record = as_record(exchanges[0])
    assert record["command"] == "0020000208" + "**" * 8
    assert record["wire_command"] == exchanges[0].apdu.hex().upper()


@pytest.mark.parametrize("envelope", [False, True])
def test_a_remote_pin_is_masked_on_both_cards(envelope):
    receiver, sender = fresh("smcb-g1", pin=PIN), fresh("smca-g1")
    channel = generation1.open_pin_channel(Connection(receiver), Connection(sender), envelope=envelope)
    at_receiver, at_sender = [], []
    receiver.observers.append(at_receiver.append)
    sender.observers.append(at_sender.append)
    channel.verify_pin(0x01, PIN)
    assert_masked(at_receiver[0], PIN)
    assert_masked(at_sender[0], PIN)
    assert not any(PIN in explain(exchange) for exchange in at_sender)


@pytest.mark.parametrize("apdu", ["00B0820000", "80200001", "00A4040C06D27600014606", "00D60000083132333435363738"])
def test_nothing_else_is_masked(apdu):
    exchange = observed(fresh("smcb"), apdu)
    assert explain(exchange) == explain(exchange, show_pins=True)


def test_only_the_data_field_is_masked():
    assert as_record(accepted(f"00200001000008{BLOCK}0000"))["command"] == "00200001000008" + "**" * 8 + "0000"
