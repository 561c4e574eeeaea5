"""The clients' states and TERMINAL AUTHENTICATE [gemSpec_KT 3.7.2, 3.11]."""

import errno
from hashlib import sha256

import pytest

from tests.support.sicct import GSMCKT, KEY, SECRET, Bench, apdu, label, tlv
from vcard.slots.keypad import NoEntry

CHALLENGE = bytes(range(100, 116))
VALIDATE = apdu("81AA0002", tlv("D5", CHALLENGE.hex()), le="20")
CARD_COMMANDS = [
    "80110000",
    "80120100",
    "80150100",
    "8016500000",
    "80174001",
    apdu("801801D0", "5206 020600200001"),
    apdu("801901D0", "5207 02060E00240001"),
    "8027000E",
]


def create(secret=SECRET, text="OK?"):
    return apdu("81AA0001", tlv("D4", secret.hex()), label(text) if text else "", le="00")


def add(bench, secret=SECRET):
    challenge = bytes.fromhex(bench.send("81AA000320")[:-4])
    assert len(challenge) == 32
    return apdu("81AA0004", tlv("D6", sha256(challenge + secret).hexdigest()))


def secret_of(bench, key):
    """Which of the test's secrets the terminal proves to the connector with this key."""
    answer = Bench(key=key, device=bench.device).send(VALIDATE)
    secrets = [SECRET, *(bytes([n]) * 16 for n in range(4))]
    return next((each for each in secrets if answer == sha256(CHALLENGE + each).hexdigest().upper() + "9000"), None)


@pytest.mark.parametrize("key", [None, b"a stranger's key"])
def test_an_uncertified_or_unpaired_client_reaches_no_card(key):
    bench = Bench(key=key)
    assert {bench.send(command) for command in CARD_COMMANDS} == {"6900"}
    assert {bench.send("00A4040C", slot) for slot in (1, 2, 3, 4)} == {"6900"}
    assert bench.cards == {}
    assert bench.send("8013004600").endswith("9000")
    assert bench.send(VALIDATE) == ("6900" if key else "6901")


def test_an_uncertified_client_cannot_pair():
    bench = Bench(key=None, paired=False)
    assert {bench.send(each) for each in (create(), "81AA000310", apdu("81AA0004", tlv("D6", 32 * "00")))} == {"6901"}


def test_pairing_takes_effect_at_once():
    bench = Bench(paired=False)
    number = bench.start(create(text="KT:020000:ABCDEF MIT KON:konnektor-praxis PAIREN OK?"))
    assert bench.display == "KT:020000:ABCDEF MIT KON:konnektor-praxis PAIREN OK?"
    assert bench.send("80110100") == "6900"
    bench.press("")
    assert len(bench.responses[number]) == 2 * (64 + 2)
    assert (bench.send("80110100"), secret_of(bench, KEY), bench.cautions) == ("9001", SECRET, [])


def test_without_the_enter_key_nothing_is_stored():
    bench = Bench(paired=False)
    assert bench.send(create(), keys=[NoEntry.CANCELLED]) == "6401"
    number = bench.start(create())
    bench.wait(600)
    assert (bench.responses[number], bench.device.memory.blocks) == ("6400", ())


def test_a_gsmckt_or_a_disk_that_fails_pairs_nobody():
    def full(memory):
        raise OSError(errno.ENOSPC, "No space left on device")

    bench = Bench(paired=False)
    bench.device.store = full
    assert bench.send(create(), keys=[""]) == "6501"
    bench.device.store, bench.cards[GSMCKT] = None, bench.card(1)
    assert bench.send(create(), keys=[""]) == "6400"
    assert bench.device.memory.blocks == ()


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (create(), "6900"),
        (create(bytes(16), ""), "6A88"),
        (apdu("81AA0001", label(16 * "a"), le="00"), "6A88"),
        (create(bytes(15)), "6A80"),
        (create(bytes(17)), "6A80"),
        (create(bytes(16))[:-2], "6C00"),
        (apdu("81AA0002", label(16 * "a"), le="20"), "6A88"),
        (apdu("81AA0002", tlv("D5", 15 * "00"), le="20"), "6A80"),
        (apdu("81AA0002", tlv("D5", 128 * "00"), le="20"), "6A80"),
        (apdu("81AA0002", tlv("D4", 16 * "00"), le="20"), "6A80"),
        (VALIDATE[:-2] + "10", "6C00"),
        ("81AA00030F", "6C00"),
        ("81AA000380", "6C00"),
        (apdu("81AA0004", tlv("D6", 32 * "00")), "6900"),
        ("81AA000510", "6A00"),
        ("81AA010310", "6A00"),
    ],
)
def test_refusals(bench, command, status):
    assert bench.send(command) == status


def test_each_new_pairing_uses_up_a_block(bench):
    for number in range(2):
        assert bench.send(create(bytes([number]) * 16), keys=[""]).endswith("9000")
        assert secret_of(bench, KEY) == bytes([number]) * 16
    assert bench.send(create(bytes([2]) * 16)) == "6900"
    assert bench.send(add(bench)) == "9000"  # The first block has stayed, although it was empty.
    assert secret_of(bench, KEY) == SECRET


def test_a_full_block_drops_its_oldest_key(bench):
    for key in (b"second", b"third", KEY, b"fourth"):
        other = Bench(key=key, device=bench.device)
        assert other.send(add(other)) == "9000"
        assert other.send("80110100") == "9001"
    assert [secret_of(bench, key) for key in (KEY, b"second", b"third", b"fourth")] == [None, SECRET, SECRET, SECRET]


@pytest.mark.parametrize(
    ("between", "status"),
    [
        (lambda bench: bench.wait(29), "9000"),
        (lambda bench: bench.wait(30), "6900"),
        (lambda bench: bench.send("8013008000"), "6900"),
        (lambda bench: bench.send(apdu("81AA0004", tlv("D6", 32 * "00"))), "6900"),
        (lambda bench: bench.send("81AA000310"), "6400"),
    ],
)
def test_a_challenge_lasts_for_one_command_and_30_s(between, status):
    bench = Bench(key=b"second")
    proof = add(bench)
    between(bench)
    assert bench.send(proof) == status


def test_a_wrong_proof(bench):
    assert bench.send(add(bench, bytes(16))) == "6400"
    add(bench)
    assert bench.send(apdu("81AA0004", tlv("D6", 31 * "00"))) == "6A80"
    add(bench)
    assert bench.send("81AA0004") == "6A88"
