"""What this module accepts and another may refuse. Each case has a twin that every module must accept."""

import hashlib
from functools import partial

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from cos.engine import Engine
from cos.terminal.gateway import references
from cos.wire import tlv
from cos.wire.apdu import Command
from tests.support import gateway as tr
from tests.support.cards import fresh, send
from tests.support.gateway import AT, DST, ECDSA, SELECT_MF, SELECT_SMGW, Bench, apdu, do, mse
from tests.support.portability import noting
from vcard import Card
from vcard.terminal import gateway
from vcard.terminal.gateway import CryptoAlg, KeyReference, Purpose, Usage

P384 = tr.CURVES["brainpoolP384r1"]
CHOOSE, SIGN = mse("41B6", ECDSA, "85"), tr.sign()
CHOOSE_ISSUER = mse("81B6", tr.ECDSA_SHA256, "00000012")
CHOOSE_AUT = mse("81A4", tr.ECDSA_SHA256, "00000010")
CHOOSE_GWA_SIG = mse("81B6", ECDSA, "00000012")
CHOOSE_PACE = apdu("0022C1A4", do("80", tr.PACE_128) + "83010184010D")
FIRST_STEP = "10860000027C0000"
ON_P384 = [tr.generate(DST, "84", P384), mse("41B6", ECDSA, "84")]
ENC_ON_P384 = [tr.generate(AT, "86", P384), mse("41A4", ECDSA, "86")]
READ_VERSION = "00B201D400"
DEACTIVATE, ACTIVATE = tr.manage("04", DST, "85"), tr.manage("44", DST, "85")
PACE = Bench.pace


def challenge(bench):
    bench.token = tr.signature(bench.ok("0084000010"))


def answer(bench):
    bench.ok(apdu("00820000", bench.token))


def leave_channel(bench):
    bench.link = bench.card


def close_se_2(bench):
    bench.card.system.environments = (1,)


def with_large_key(name, hash_function):
    """Put a key on brainpoolP384r1 into a public key object, and return what signs with it."""
    key = ec.generate_private_key(ec.BrainpoolP384R1())

    def install(bench):
        found = bench.find(name)
        found.key = type(found.key).from_native(key.public_key())

    def sign(message):
        return gateway.plain_signature(key.sign(message, ec.ECDSA(hash_function())), key.curve).hex()

    return install, sign


def authenticating(oid, hash_function):
    install, sign = with_large_key("Key.GWA_AUT_1", hash_function)

    def prove(bench):
        bench.ok(apdu("00820000", sign(bytes.fromhex(bench.ok("0084000010")))))

    return [SELECT_MF, install, mse("81A4", oid, "00000010"), prove]


def certifying(oid, hash_function):
    install, sign = with_large_key("Key.GWA_SIG_1", hash_function)
    body = do("7F4E", do("5F29", "71"), do("7F49", do("06", tr.P256), do("86", tr.POINT)), do("5F20", "00000101"))
    return [install, mse("81B6", oid, "00000012"), apdu("002A00BE", body + do("5F37", sign(bytes.fromhex(body))))]


def verifying(padding):
    install, sign = with_large_key("Key.GWA_SIG_1", tr.hashes.SHA256)
    return [SELECT_MF, install, CHOOSE_GWA_SIG, tr.verify(padding + tr.HASH, sign(b"message"))]


# The name, steps that raise it, and steps to the same end that do not. All start in DF.SMGW, with PACE and AUTH.
CASES = [
    ("hash-shorter-than-curve", [*ON_P384, SIGN], [*ON_P384, tr.sign("5A" * 48)]),
    (
        "hash-shorter-than-curve",
        [*ENC_ON_P384, apdu("00880000", tr.HASH, "00")],
        [*ENC_ON_P384, apdu("00880000", "5A" * 48, "00")],
    ),
    ("hash-shorter-than-curve", verifying(""), verifying("00" * 16)),
    *(
        ("hash-shorter-than-curve", steps(tr.ECDSA_SHA256, tr.hashes.SHA256), steps(tr.ECDSA_SHA384, tr.hashes.SHA384))
        for steps in (authenticating, certifying)
    ),
    ("mse-before-pace", [leave_channel, CHOOSE, PACE, SIGN], [leave_channel, PACE, CHOOSE, SIGN]),
    ("mse-before-pace", [CHOOSE, PACE, SIGN], [CHOOSE, SIGN, SIGN]),
    (
        "mse-before-select",
        [SELECT_MF, CHOOSE_GWA_SIG, SELECT_SMGW, tr.verify()],
        [SELECT_MF, CHOOSE_GWA_SIG, tr.verify()],
    ),
    (
        "mse-before-select",
        [CHOOSE_ISSUER, SELECT_MF, tr.certificate("00000011")],
        [SELECT_MF, CHOOSE_ISSUER, SELECT_SMGW, tr.certificate("00000101")],
    ),
    ("search-in-parent-df", [CHOOSE_GWA_SIG, tr.verify()], [SELECT_MF, CHOOSE_GWA_SIG, tr.verify()]),
    ("search-in-parent-df", [tr.manage("04", DST, "00000012")], [SELECT_MF, tr.manage("04", DST, "00000012")]),
    ("search-in-parent-df", [CHOOSE_ISSUER, tr.certificate("00000011")], [CHOOSE_ISSUER, tr.certificate("00000101")]),
    ("search-in-parent-df", [CHOOSE_PACE.replace("830101", "830181")], [CHOOSE_PACE]),
    (
        "search-in-parent-df",
        [SELECT_MF, tr.create_key(DST, "40", ECDSA), SELECT_SMGW, tr.generate(DST, "C0")],
        [SELECT_MF, tr.create_key(DST, "40", ECDSA), SELECT_SMGW, tr.generate(DST, "40")],
    ),
    # The twin is the sequence of 4.7.1, which cannot return to the MF.
    (
        "search-in-parent-df",
        [challenge, CHOOSE_AUT, answer],
        [challenge, CHOOSE, SIGN, CHOOSE_GWA_SIG, tr.verify(), CHOOSE_AUT, answer],
    ),
    *(
        (
            "command-after-challenge",
            [SELECT_MF, challenge, between, CHOOSE_AUT, answer],
            [SELECT_MF, between, challenge, CHOOSE_GWA_SIG, tr.verify(), CHOOSE_AUT, answer],
        )
        for between in ("0084010010", READ_VERSION, "00A4020C02011A")
    ),
    ("random-not-16-bytes", ["0084010020"], ["0084010010"]),
    ("random-not-16-bytes", ["0084000000"], ["0084000010"]),
    ("pace-inside-channel", [CHOOSE_PACE, FIRST_STEP], [leave_channel, CHOOSE_PACE, FIRST_STEP]),
    ("mse-for-deactivated-key", [DEACTIVATE, CHOOSE, ACTIVATE, SIGN], [DEACTIVATE, ACTIVATE, CHOOSE, SIGN]),
    ("mse-restore-in-operation", [close_se_2, "0022F301"], ["0022F302", close_se_2, "0022F301"]),
    ("key-algorithm-not-relevant", [tr.create_key(DST, "40", tr.ECDSA_SHA)], [tr.create_key(DST, "40", ECDSA)]),
    (
        "key-algorithm-not-relevant",
        [tr.create_key(AT, "00004000", tr.ECKA_EG, ECDSA)],
        [tr.create_key(AT, "00004000", tr.ECKA_EG)],
    ),
    ("pin-longer-than-10", [tr.change_pin(tr.PIN, "1" * 11)], [tr.change_pin(tr.PIN, "1" * 10)]),
    (
        "channel-after-pin-change",
        [tr.change_pin(tr.PIN, tr.PIN), "00B201A400"],
        [tr.change_pin(tr.PIN, tr.PIN), "00704001", leave_channel, SELECT_SMGW, PACE, "00B201A400"],
    ),
    ("select-with-le", [SELECT_MF + "00"], [SELECT_MF]),
    ("select-p1-00-not-mf", ["00A4000C020114"], ["00A4020C020114"]),
    ("select-p1-00-not-mf", [SELECT_MF, "00A4000C021001"], [SELECT_MF, "00A4010C021001"]),
    ("create-file", ["00E000000D620B8201018302300080020100"], ["00D6820001AA"]),
    ("le-past-the-end", ["00D6820001AA", "00B0820002"], ["00D6820001AA", "00B0820001", "00B0820000"]),
    ("le-past-the-end", ["00B201A421"], ["00B201A420", "00B201A400"]),
    ("append-record", ["00E200A001AA"], ["00DC01A401AA"]),
    ("gateway-key-too-long", [apdu("00DC01A4", "AA" * 33)], [apdu("00DC01A4", "AA" * 32)]),
]


def cautions_of(steps):
    bench = Bench.prepared()
    bench.fill("Key.WAN_SIG")
    raised = noting(bench.card)
    for step in steps:
        if callable(step):
            step(bench)
        else:
            assert bench.status(step) in ("9000", "6282"), step
    return raised


@pytest.mark.parametrize(("name", "leaning", "portable"), CASES, ids=[case[0] for case in CASES])
def test_caution_and_its_twin(name, leaning, portable):
    assert cautions_of(leaning) == [name]
    assert cautions_of(portable) == []


@pytest.mark.parametrize(("tag", "indicator", "status"), [(0x87, b"\x01", "9000"), (0x85, b"", "6988")])
def test_an_odd_instruction_has_the_data_objects_of_an_even_one(tag, indicator, status):
    """3.5"""
    bench = Bench.prepared("PACE")
    bench.fill("Key.WAN_SIG")
    session, header = bench.link.session, bytes.fromhex("0C478300")
    session.advance()
    objects = tlv.encode(tag, indicator, session.encrypt(bytes.fromhex("B603840185"))) + bytes.fromhex("970100")
    mac = tlv.encode(0x8E, session.mac(header + b"\x80" + bytes(11) + objects))
    assert send(bench.card, apdu(header.hex(), (objects + mac).hex(), "00"))[-4:] == status


@pytest.mark.parametrize("curve", tr.CURVES)
def test_personalisation_runs_clean(curve, monkeypatch):
    raised, transmit = [], Engine.transmit

    def watched(engine, command):
        engine.observers[:] = [lambda exchange: raised.append(exchange.cautions)]
        return transmit(engine, command)

    monkeypatch.setattr(Engine, "transmit", watched)
    Card.new("smgw", curve=curve)
    assert raised and not any(raised)


def test_the_example_runs_clean(monkeypatch, capsys):
    example = pytest.importorskip("examples.gateway_life_cycle", reason="it needs pyscard")
    card = fresh("smgw", stage="initialised")
    raised = noting(card)
    monkeypatch.setattr(example, "connect", partial(gateway.connect, card))
    example.main()
    assert "terminated" in capsys.readouterr().out
    assert raised == []


@pytest.fixture
def module():
    card = fresh("smgw")
    raised = noting(card)
    module = gateway.connect(card)
    module.pace(tr.PIN)
    yield module
    assert raised == []


def test_the_rest_of_the_client_runs_clean(module):
    administrator, own = gateway.SmPki().administrator(), KeyReference(Usage.DST, b"\xc0")
    assert len(module.random(37)) == 37
    assert module.connection.read_file(1).startswith(b"\x30\x82")
    assert len(module.connection.read_records(references.EF_GW_KEYS)) == 2
    module.agree_as_initiator(references.administrator_key(Purpose.ENC))
    administrator.authenticate(module)
    module.create_key(own, CryptoAlg.ECDSA_PLAIN_SIGNATURES)
    key, digest = module.generate_key(own, "brainpoolP384r1"), hashlib.sha256(b"message").digest()
    administrator.import_key(module, references.ca_key(2), key)
    assert module.verify(references.ca_key(2), digest, module.sign(own, bytes(16) + digest))
    module.change_pin(tr.PIN, "0987654321")
    module.pace("0987654321")
    module.select_master_file()
    assert module.connection.read_file(0x1B)[0] == 0x31


@pytest.mark.parametrize("curve", [ec.BrainpoolP384R1(), ec.BrainpoolP512R1()], ids=lambda curve: curve.name)
def test_an_administrator_with_larger_keys_takes_a_longer_hash(module, curve):
    first = gateway.SmPki().administrator()
    second = gateway.Administrator({purpose: ec.generate_private_key(curve) for purpose in Purpose}, {})
    first.authenticate(module)
    for purpose, key in second.keys.items():
        first.import_key(module, references.administrator_key(purpose, 2), key.public_key())
    module.pace(tr.PIN)
    second.authenticate(module, 2)
    second.import_key(module, references.ca_key(2), tr.KEY.public_key(), 2)


def test_the_challenge_can_travel_in_signed_messages(module):
    """4.7.1. The file that was current before is current afterwards."""
    administrator = gateway.SmPki().administrator()
    digest = hashlib.sha256(b"message").digest()

    def ask_the_administrator(challenge):
        module.sign(references.WAN_SIG, digest)
        signature = administrator.signer(Purpose.SIG)(b"message")
        assert module.verify(references.administrator_key(Purpose.SIG), digest, signature)
        return administrator.signer(Purpose.AUT)(challenge)

    root = module.connection.read_file(1)
    module.authenticate(references.administrator_key(Purpose.AUT), ask_the_administrator)
    assert module.connection.read_file() == root


def test_the_client_stays_in_a_folder_of_the_callers():
    module, administrator = gateway.connect(fresh("smgw")), gateway.SmPki().administrator()
    module.pace(tr.PIN)
    administrator.authenticate(module)
    module.connection.send(Command(0x00, 0xE0, 0x00, 0x00, bytes.fromhex("6207 820138 83022000")))
    administrator.authenticate(module)
    module.connection.send(Command(0x00, 0xE4, 0x00, 0x00))  # DF.SMGW could not be deleted
    assert module.connection.exchange(Command(0x00, 0xA4, 0x01, 0x0C, b"\x20\x00")).status == 0x6A82
