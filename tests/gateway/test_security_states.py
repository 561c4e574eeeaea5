"""PACE, secure messaging, AUTH, the PIN, and the ends of SE 02 and of the module [3.3.1, 3.5, 4.6.2 to 4.11]."""

import hashlib
import itertools

import pytest

from cos.wire import secure
from cos.wire.apdu import Command
from tests.support import gateway as tr
from tests.support.cards import fresh, send
from tests.support.gateway import AT, DST, PIN, Bench, apdu, do, mse
from vcard import Card
from vcard.terminal import StatusError, pace

NEEDS_PACE = "00B201A400"
NEEDS_AUTH = "00D6820001AA"
CHOOSE_AUT = mse("81A4", tr.ECDSA_SHA256, "00000010")
CHOOSE_PACE = apdu("0022C1A4", do("80", tr.PACE_128) + "83010184010D")
IMPORT_KEYS = ("31", "32", "00000031", "00000032")


@pytest.fixture
def bench():
    return Bench.prepared("PACE")


def token(challenge):
    return apdu("00820000", tr.signature(challenge))


def test_a_wrong_pin_fails_and_blocks_nothing():
    bench = Bench.prepared("none")
    for _ in range(4):
        with pytest.raises(StatusError, match="6300"):
            bench.pace("0000000000")
    assert bench.status(NEEDS_PACE) == "6982"
    bench.pace()
    bench.ok(NEEDS_PACE)


@pytest.mark.parametrize(
    ("commands", "status"),
    [
        (["10860000027C0000"], "6985"),
        ([CHOOSE_PACE[:-12] + "83010284010D"], "6A88"),
        ([CHOOSE_PACE[:-2] + "0E"], "6A80"),
        ([apdu("0022C1A4", do("80", tr.PACE_128) + "830101")], "6A80"),
        ([CHOOSE_PACE.replace(tr.PACE_128, tr.PACE_128[:-2] + "01")], "6A80"),  # 3DES; table 135 has no 6A81
        ([CHOOSE_PACE[:-12] + "84010D830101"], "6A80"),  # not in the order of table 133
        ([CHOOSE_PACE, "00860000027C0000"], "6883"),
        ([CHOOSE_PACE, apdu("10860000", do("7C", do("81", tr.POINT)), "00")], "6A80"),
        ([CHOOSE_PACE, "10860000027C0000", "0084010008", apdu("10860000", do("7C", do("81", tr.POINT)), "00")], "6A80"),
        ([CHOOSE_PACE, "10860000027C0000", apdu("00860000", do("7C", do("85", "00" * 8)), "00")], "6A80"),
        (["0CB201A40D9701008E08" + "00" * 9], "6988"),
        (["01A4000C023F00"], "6881"),
        (["00840000000101"], "6700"),
        (["0084020010"], "6A86"),
    ],
)
def test_refusals(commands, status):
    assert Bench.prepared("none").refusal(*commands) == status


def protected(bench, command, **options):
    return secure.protect_command(bench.link.session, Command.parse(bytes.fromhex(command)), **options)


@pytest.mark.parametrize(
    ("spoil", "status"),
    [
        (lambda command: command._replace(data=command.data[:-10]), "6987"),
        (lambda command: command._replace(data=command.data[:-8] + bytes(8)), "6988"),
        (lambda command: command._replace(p1=2), "6988"),
        (lambda command: Command(0x00, 0x84, 0x01, 0x00, le=b"\x08"), "9000"),
    ],
)
def test_a_faulty_or_plain_command_ends_the_channel(bench, spoil, status):
    assert send(bench.card, bytes(spoil(protected(bench, NEEDS_PACE))))[-4:] == status
    bench.link.session.advance()
    assert bench.status(NEEDS_PACE) == "6988"


def test_command_data_must_be_encrypted(bench):
    assert send(bench.card, bytes(protected(bench, "00DC01A401AA", encrypt=False))) == "6988"


def test_a_command_cannot_be_replayed(bench):
    command = bytes(protected(bench, NEEDS_PACE))
    assert send(bench.card, command).startswith("87")
    assert send(bench.card, command) == "6988"


def test_auth_lasts_across_folders_and_ends_with_the_channel():
    bench = Bench.prepared()
    bench.ok(tr.SELECT_MF, tr.SELECT_SMGW, NEEDS_AUTH)
    bench.link = pace(bench.link, PIN, reference=1, curve="secp256r1")  # from inside the old channel
    assert bench.refusal(NEEDS_PACE, NEEDS_AUTH) == "6982"


def test_manage_channel_starts_afresh():
    bench = Bench.prepared(se=2)
    bench.ok("00704001")
    assert not bench.link.ended, "the response was protected"
    assert bench.status("0084010008") == "6988"
    bench.link = bench.card
    assert bench.status(NEEDS_PACE) == "6A82"  # in the MF
    assert bench.status(tr.SELECT_SMGW, NEEDS_PACE) == "6982"  # in SE 01


def test_the_challenge_outlives_what_a_tls_exchange_needs(bench):
    bench.fill("Key.WAN_TLS")
    challenge = bench.ok("0084000010")
    bench.ok(tr.SELECT_SMGW, mse("41B6", tr.ECDSA, "84"), tr.sign(), tr.verify(point=tr.POINT), "0084010020")
    bench.ok(CHOOSE_AUT, token(challenge), NEEDS_AUTH)


@pytest.mark.parametrize(
    ("event", "status"),
    [
        (lambda bench: bench.ok(tr.SELECT_MF), "6985"),
        (lambda bench: bench.ok("0084000010"), "6300"),
        (lambda bench: bench.ok("0084000008"), "6985"),
        (lambda bench: bench.pace(), "6985"),
        (lambda bench: (bench.card.reset(), bench.pace()), "6985"),
        (lambda bench: bench.status(CHOOSE_AUT, token("00")), "6985"),
    ],
    ids=["SELECT MF", "overwritten", "too short", "new PACE", "reset", "spent by a failure"],
)
def test_the_challenge_is_lost(bench, event, status):
    challenge = bench.ok("0084000010")
    event(bench)
    assert bench.refusal(CHOOSE_AUT, token(challenge)) == status
    assert bench.refusal(tr.SELECT_SMGW, NEEDS_AUTH) == "6982"


def test_only_a_kept_challenge_authenticates_and_only_once(bench):
    assert bench.refusal(CHOOSE_AUT, token(bench.ok("0084010010"))) == "6985"
    answer = token(bench.ok("0084000010"))
    assert bench.refusal(answer, answer) == "6985"


def test_a_failed_authentication_ends_auth():
    bench = Bench.prepared()
    assert bench.refusal("0084000010", token("00")) == "6300"
    assert bench.refusal(NEEDS_AUTH) == "6982"


def test_random_numbers_have_the_length_asked_for(bench):
    assert [len(bench.ok("00840100" + le)) // 2 for le in ("01", "20", "00")] == [1, 32, 256]


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (tr.change_pin(PIN, "123456789"), "6A87"),
        (tr.change_pin(PIN, ""), "6A87"),
        (tr.change_pin(PIN, "1" * 33), "6A87"),
        (tr.change_pin(PIN, "123456789x"), "6A80"),
        (apdu("00240002", "30" * 20), "6A88"),
        (apdu("00240201", "30" * 20), "6A86"),
    ],
)
def test_a_refused_change_of_pin(bench, command, status):
    assert bench.refusal(command) == status


def test_a_changed_pin_counts_from_the_next_pace(bench):
    bench.ok(tr.change_pin(PIN, "7" * 32), NEEDS_PACE)
    with pytest.raises(StatusError, match="6300"):
        bench.pace()
    bench.pace("7" * 32)
    assert bench.card.secrets() == {"PIN.GW": "7" * 32}


@pytest.mark.parametrize("last", IMPORT_KEYS)
def test_se_02_closes_with_the_last_import_key(last):
    bench = Bench.prepared("none", se=2)
    bench.ok(*(tr.manage("E4", DST, key) for key in IMPORT_KEYS if key != last), "0022F301", "0022F302", NEEDS_PACE)
    with bench.card.failing_writes():
        assert bench.refusal(tr.manage("E4", DST, last)) == "6581"
    assert bench.refusal("0022F302", tr.manage("E4", DST, last), "0022F302") == "6A88"


@pytest.mark.parametrize(
    "leave",
    [lambda bench: bench.ok("0022F301"), lambda bench: bench.ok("00704001"), lambda bench: bench.card.reset()],
    ids=["MSE RESTORE", "MANAGE CHANNEL", "reset"],
)
def test_a_closed_se_02_lasts_until_it_is_left(leave):
    """DELETE KEY does not change the SE [4.4.2, 4.6.2], so the gateway can still note the phase's end [3.6.1]."""
    bench = Bench.prepared("none", se=2)
    bench.ok(*(tr.manage("E4", DST, key) for key in IMPORT_KEYS), tr.SELECT_MF, "00DC01EC0101")
    leave(bench)
    assert bench.refusal("00DC01EC0102") == bench.refusal(tr.SELECT_SMGW, NEEDS_PACE) == "6982"
    assert bench.refusal("0022F302") == "6A88"


def test_the_integrator_can_replace_the_transport_key():
    bench = Bench(fresh("smgw", stage="initialised"))

    def import_key(signer, issuer, name, key):
        body = do("7F4E", "5F290171", key, do("5F20", name))
        signed = bench.ok(mse("41B6", tr.ECDSA, signer), tr.sign(hashlib.sha256(bytes.fromhex(body)).hexdigest()))
        return bench.status(mse("81B6", tr.ECDSA_SHA256, issuer), apdu("002A00BE", body + do("5F37", signed)))

    own = bench.ok("0022F302", tr.generate(DST, "32"))
    assert import_key("31", "00000031", "00000032", own) == "9000"
    assert import_key("31", "00000032", "00000010", own) == "6300"
    assert import_key("32", "00000032", "00000010", own) == "9000"
    bench.ok(tr.manage("04", AT, "00000010"))


def test_a_terminated_module_answers_6d00_to_everything_also_after_a_restart(tmp_path):
    path = tmp_path / "module.json"
    Bench.prepared("none").card.save(path)
    commands = [bytes([cla, ins, 0, 0]) for cla, ins in itertools.product((0x00, 0x0C, 0x81, 0xFF), range(256))]
    commands += [b"", b"\x00\xa4", *map(bytes.fromhex, (tr.SELECT_MF, CHOOSE_PACE, "00704001", "00B09B0000"))]
    with Card.open(path) as card:
        bench, atr = Bench(card), card.atr
        bench.pace()
        assert bench.authenticate() == bench.status("00FE0000") == "9000"
        assert not bench.link.ended, "the response was protected"
        assert {send(card, each) for each in commands} == {"6D00"}
    with Card.open(path) as card:
        assert card.reset() == atr
        assert {send(card, each) for each in commands} == {"6D00"}
