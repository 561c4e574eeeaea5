"""The published AES vectors, sent to a whole card."""

import pytest

from cos.crypto.session import AesSession
from cos.wire import secure
from tests.support.cards import fresh, ok, send
from tests.support.channels import inject_keys
from tests.support.keys import flipped
from tests.support.vectors import replay, vector
from vcard.terminal import Command

BSI, GEMATIK = "sm_aes128_bsi_worked_example", "sm_aes128_gematik_cases"
COMMANDS = [(BSI, 0), *((GEMATIK, index) for index in range(7))]


def keys_of(name):
    return bytes.fromhex(vector(name)["k_enc"]), bytes.fromhex(vector(name)["k_mac"])


def card_before(name, case):
    card = fresh("hba", contactless=True)
    ok(card, "0070000001")
    inject_keys(card, *keys_of(name), channel=int(case["header"][:2], 16), ssc=case["ssc"] - 1)
    return card


@pytest.mark.parametrize(("name", "index"), COMMANDS)
def test_the_card_unwraps_the_command(name, index):
    case = vector(name)["commands"][index]
    card, seen = card_before(name, case), []
    card.observers.append(seen.append)
    send(card, case["protected"])
    (exchange,) = seen
    assert exchange.secure
    plain = (exchange.command.header, exchange.command.data, exchange.command.le)
    assert plain == tuple(bytes.fromhex(case[part]) for part in ("header", "data", "le"))


@pytest.mark.parametrize(("name", "index"), COMMANDS)
def test_one_changed_bit_in_the_header_is_refused(name, index):
    case = vector(name)["commands"][index]
    assert send(card_before(name, case), flipped(bytes.fromhex(case["protected"]), 3)) == "6988"


@pytest.mark.parametrize(("name", "index"), [(BSI, 0), (GEMATIK, 0), (GEMATIK, 1)])
def test_the_card_wraps_the_response(name, index):
    case = vector(name)["responses"][index]
    before = (case["ssc"] - 2) % 2**128
    card = fresh("hba", contactless=True)
    inject_keys(card, *keys_of(name), ssc=before)
    card.engine.state.random = replay(case["data"])
    command = Command.parse(bytes.fromhex("8084000006" if case["data"] else "00A4040C"))
    protected = secure.protect_command(AesSession(*keys_of(name), before), command)
    assert send(card, bytes(protected)) == case["protected"]
