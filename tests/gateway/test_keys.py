"""Key management and the cryptographic commands: what they refuse, and what they count [4.4 to 4.6]."""

import pytest
from cryptography.hazmat.primitives import hashes

from tests.support import gateway as tr
from tests.support.cards import stored
from tests.support.gateway import AT, DST, ECDSA, HASH, P256, POINT, SIGNATURE, Bench, agree, apdu, do, mse

SIGNING = mse("41B6", ECDSA, "84")
VERIFYING = mse("81B6", ECDSA, "00000012")
IMPORTING = mse("81B6", tr.ECDSA_SHA256, "00000012")
RECEIVING = mse("C1A4", tr.EG_RECIPIENT, "86")
SERVING = mse("C1A4", tr.DH_SERVER, "FE")
CA_1 = "00000101"
SECP256K1 = "2B8104000A"

BAD_POINTS = {
    "compressed": "02" + POINT[2:66],
    "hybrid": "06" + POINT[2:],
    "off the curve": POINT[:-2] + f"{int(POINT[-2:], 16) ^ 1:02X}",
    "infinity": "00",
    "zero": "04" + "00" * 64,
    "short": POINT[:-2],
    "long": POINT + "00",
}


@pytest.fixture
def bench():
    bench = Bench.prepared()
    bench.fill("Key.WAN_TLS")
    bench.fill("Key.WAN_ENC")
    return bench


def key_template(*objects):
    return apdu("00E08100", do("62", do("AD", *objects)))


def purpose(*templates):
    return do("7B", *(do(usage, do("80", algorithm)) for usage, algorithm in templates))


SIGNS = purpose((DST, ECDSA))


@pytest.mark.parametrize(
    ("commands", "status"),
    [
        # CREATE KEY
        ([tr.create_key(AT, "04", tr.ECKA_EG)], "6A89"),
        ([tr.create_key(AT, "00000012", tr.ECKA_EG)], "6A89"),  # in the MF, and of the other usage
        ([tr.create_key(DST, "90", ECDSA)], "6A80"),
        ([tr.create_key(DST, "AABBCC", ECDSA)], "6A80"),
        ([tr.create_key(DST, "AA" * 9, ECDSA)], "6A80"),
        ([tr.create_key(DST, "AA" * 90, ECDSA)], "6A80"),
        ([tr.create_key(DST, "10")], "6A80"),
        ([tr.create_key(DST, "10", tr.ECDSA_SHA256)], "6A80"),
        ([tr.create_key(DST, "10", ECDSA, ECDSA, ECDSA)], "6A80"),
        ([tr.create_key(DST, "10", ECDSA, counter="00")], "6A80"),
        ([tr.create_key("B8", "10", ECDSA)], "6A80"),
        ([key_template("830110", SIGNS)], "6A80"),
        ([key_template("830110", "A100", "A200", SIGNS)], "6A80"),
        ([key_template("830110", "A10100", SIGNS)], "6A80"),
        ([key_template("8304AABBCCDD", "A100", SIGNS)], "6A80"),
        ([key_template("830110", "A100", purpose((DST, ECDSA), (AT, ECDSA)))], "6A80"),
        ([key_template("A100", "830110", SIGNS)], "6A80"),  # not in the order of table 79
        ([key_template("830110", "A100", SIGNS, "960105")], "6A80"),
        # DELETE, ACTIVATE and DEACTIVATE KEY
        ([tr.manage("E4", DST, "90")], "6A88"),
        ([tr.manage("E4", DST, "04")], "6A88"),  # searched for in the MF
        ([tr.manage("04", AT, "84")], "6A88"),
        ([tr.SELECT_MF, tr.manage("E4", DST, CA_1)], "6A88"),
        ([tr.manage("44", "B8", "84")], "6A80"),
        ([tr.manage("E4", DST, "0101")], "6A80"),
        ([apdu("00E42100", "840184")], "6A80"),
        ([apdu("00E42100", do(DST, "850184"))], "6A80"),
        ([apdu("00E42100", do(DST, "84028484"))], "6A80"),
        ([apdu("00E42100", do(DST, "840184") * 2)], "6A80"),
        # GENERATE ASYMMETRIC KEY PAIR
        ([tr.generate(DST, "90")], "6A88"),
        ([tr.generate(AT, "85")], "6A88"),
        ([tr.generate(DST, "85", SECP256K1)], "6A80"),
        ([apdu("00478200", do(DST, "840185"), "00")], "6A80"),
        ([tr.generate(DST, "85")[:-2] + "10"], "6700"),
        ([tr.generate(DST, "85")[:-2]], "6700"),
        ([tr.generate(DST, "85", p1="84")], "6A86"),
        ([tr.export("90")], "6A88"),
        ([apdu("00478300", do(AT, "840186"), "00")], "6A80"),
        # MSE SET and RESTORE
        ([mse("41B6", ECDSA, "90")], "6A88"),
        ([mse("41B6", tr.ECDSA_SHA256, "84")], "6A81"),
        ([mse("81B6", tr.ECDSA_SHA, "00000012")], "6A81"),
        ([mse("81B6", tr.ECDSA_SHA256, CA_1)], "6A81"),
        ([mse("81A4", ECDSA, "00000010")], "6A81"),
        ([mse("C1A4", tr.DH_SERVER, "86")], "6A81"),
        ([mse("C1A4", tr.EG_RECIPIENT, "FE")], "6A81"),
        ([mse("41B6", ECDSA)], "6A80"),
        ([mse("41B6", ECDSA, CA_1)], "6A80"),
        ([mse("C1A4", tr.DH_CLIENT, "FE")], "6A80"),
        ([mse("C1A4", tr.EG_RECIPIENT)], "6A80"),
        ([apdu("002241B6", "840184")], "6A80"),
        ([apdu("002241B6", "840184" + do("80", ECDSA))], "6A80"),  # not in the order of table 124
        ([mse("41B8", ECDSA, "84")], "6A86"),
        (["0022F303"], "6A88"),
        # Without MSE SET, or after what it chose has gone
        ([tr.sign()], "6985"),
        ([tr.verify()], "6985"),
        ([tr.certificate(CA_1)], "6985"),
        ([apdu("00880000", HASH, "00")], "6985"),
        ([SIGNING, "0022F301", tr.sign()], "6985"),
        (["0022F301", agree()], "6985"),
        ([SIGNING, tr.SELECT_MF, tr.sign()], "6985"),
        ([SIGNING, tr.manage("E4", DST, "84"), tr.sign()], "6A88"),
        # Signatures
        ([SIGNING, tr.sign(HASH[:-2])], "6A80"),
        ([SIGNING, tr.sign("AA" * 48)], "6A80"),
        ([SIGNING, tr.sign()[:-2] + "3F"], "6700"),
        ([VERIFYING, tr.verify(digest="AA" * 32)], "6300"),
        ([VERIFYING, tr.verify(signed="00" * 64)], "6300"),
        ([VERIFYING, tr.verify(signed=SIGNATURE[2:])], "6A80"),
        ([VERIFYING, tr.verify(digest="")], "6A80"),
        ([IMPORTING, tr.verify()], "6A81"),
        ([tr.verify(digest="AA" * 32, point=POINT)], "6300"),
        ([tr.verify(point=POINT, curve=SECP256K1)], "6A80"),
        ([tr.verify(point=POINT, curve=tr.CURVES["secp256r1"])], "6A80"),
        # Certificates
        ([VERIFYING, tr.certificate(CA_1)], "6A81"),
        ([IMPORTING, tr.certificate("AABBCCDD")], "6A88"),
        ([IMPORTING, tr.certificate("00000012")], "6982"),
        ([IMPORTING, tr.certificate(CA_1, profile="70")], "6A80"),
        ([IMPORTING, tr.certificate(CA_1, curve=SECP256K1)], "6A80"),
        ([IMPORTING, tr.certificate(CA_1, hash_function=hashes.SHA384)], "6300"),
        ([IMPORTING, tr.certificate(CA_1).replace(CA_1 + "5F37", "00000102" + "5F37")], "6300"),
        # Key agreement
        ([RECEIVING, agree(curve=P256)], "6A80"),
        ([RECEIVING, agree("")], "6A80"),
        ([RECEIVING, "1" + agree()[1:]], "6883"),
        ([mse("C1A4", tr.DH_CLIENT), agree()], "6A80"),
        ([mse("C1A4", tr.EG_INITIATOR), agree("")], "6A80"),
        ([IMPORTING, tr.certificate("00000013"), mse("C1A4", tr.EG_INITIATOR, "00000013"), agree(curve=P256)], "6A80"),
        ([SERVING, agree()], "6400"),
    ],
)
def test_refusals(bench, commands, status):
    assert bench.refusal(*commands) == status


@pytest.mark.parametrize("point", BAD_POINTS.values(), ids=BAD_POINTS)
def test_no_command_takes_a_bad_point(bench, point):
    for commands in (
        [tr.verify(point=point)],
        [IMPORTING, tr.certificate(CA_1, point)],
        [RECEIVING, agree(point)],
        [mse("C1A4", tr.EG_INITIATOR), agree(point, P256)],
        [mse("C1A4", tr.DH_CLIENT), agree(point, P256)],
        [tr.generate(AT, "FE"), SERVING, agree(point)],
        [
            apdu("0022C1A4", do("80", tr.PACE_128) + "83010184010D"),
            "10860000027C0000",
            apdu("10860000", do("7C", do("81", point)), "00"),
        ],
    ):
        assert bench.refusal(*commands) == "6A80"


@pytest.mark.parametrize(
    ("choice", "command"),
    [
        (SIGNING, tr.create_key(AT, "AABBCCDD", tr.ECKA_EG, counter="05")),
        (SIGNING, tr.create_file("82050441000403", "83023000", "80020005", "8801A8")),
        (SIGNING, tr.manage("04", DST, "84")),
        (SIGNING, tr.generate(DST, "85")),
        (SIGNING, mse("C1A4", tr.EG_RECIPIENT, "86")),
        (VERIFYING, tr.verify()),
        (VERIFYING, tr.verify(point=POINT)),
        (IMPORTING, tr.certificate(CA_1)),
        (RECEIVING, agree()),
    ],
    ids=lambda command: command[:8],  # The signatures in the data differ between workers.
)
def test_a_template_cut_short_anywhere_is_refused(bench, choice, command):
    size = int(command[8:10], 16)
    data, le = command[10 : 10 + 2 * size], command[10 + 2 * size :]
    bench.ok(choice)
    before = stored(bench.card)
    assert {bench.status(apdu(command[:8], data[: 2 * cut], le)) for cut in range(1, size)} == {"6A80"}
    assert stored(bench.card) == before
    bench.ok(command)


@pytest.mark.parametrize(
    ("algorithm", "function"), [(tr.ECDSA_SHA384, hashes.SHA384), (tr.ECDSA_SHA512, hashes.SHA512)]
)
def test_the_module_truncates_its_own_hashes(bench, algorithm, function):
    bench.ok(mse("81B6", algorithm, "00000012"), tr.certificate(CA_1, hash_function=function))
    bench.ok(mse("81B6", ECDSA, CA_1), tr.verify())
    token = tr.signature(bench.ok("0084000010"), function)
    bench.ok(mse("81A4", algorithm, "00000010"), apdu("00820000", token))


def test_a_key_pair_counts_its_uses_until_it_is_filled_anew(bench):
    bench.ok(tr.create_key(DST, "10", ECDSA, counter="02"), tr.generate(DST, "90"), mse("41B6", ECDSA, "90"))
    assert bench.refusal(tr.sign("AA")) == "6A80"
    assert bench.refusal(tr.sign(), tr.export("90"), tr.sign(), tr.sign()) == "6982"
    assert bench.refusal(tr.manage("04", DST, "90"), tr.manage("44", DST, "90"), tr.sign()) == "6982"
    assert bench.refusal(tr.manage("04", DST, "90"), tr.generate(DST, "90"), tr.sign(), tr.sign(), tr.sign()) == "6982"


def test_a_public_key_counts_failed_verifications_too(bench):
    bench.ok(tr.create_key(DST, "AABBCCDD", ECDSA, counter="0002"), IMPORTING, tr.certificate("AABBCCDD"))
    assert bench.status(mse("81B6", ECDSA, "AABBCCDD"), tr.verify(digest="AA" * 32)) == "6300"
    assert bench.refusal(tr.verify(), tr.verify()) == "6982"


def test_a_local_search_goes_up_and_a_global_one_stays_in_the_mf(bench):
    outer = bench.ok(tr.export("84"))
    bench.ok(tr.create_file("820138", "83023000"))
    assert bench.ok(tr.export("84")) == outer
    inner = bench.ok(tr.create_key(DST, "04", ECDSA), tr.generate(DST, "84"))
    assert bench.ok(tr.export("84")) == inner != outer
    assert bench.refusal(tr.export("04")) == "6A88"


def test_an_ephemeral_key_serves_once_and_is_never_stored(bench):
    before = stored(bench.card)
    with bench.card.failing_writes():
        bench.ok(tr.generate(AT, "FE"), tr.generate(AT, "FF"), SERVING)
        assert stored(bench.card) == before
        assert bench.status(agree(BAD_POINTS["off the curve"])) == "6A80"
        assert bench.status(agree()[:-2] + "01") == "6700"
        assert bench.refusal(agree(), agree()) == "6400"
        bench.ok(mse("C1A4", tr.DH_SERVER, "FF"), agree())


@pytest.mark.parametrize("reset", [False, True])
def test_an_ephemeral_key_goes_with_its_channel(bench, reset):
    bench.ok(tr.generate(AT, "FE"))
    if reset:
        bench.card.reset()
    bench.pace()
    assert bench.refusal(tr.SELECT_SMGW, SERVING, agree()) == "6400"


@pytest.mark.parametrize("ins", ["E4", "44", "04"])
def test_no_rule_opens_a_temporary_key_to_management(bench, ins):
    """3.4.5: these commands are for persistent keys."""
    bench.find("Key.EPH_1").rules = bench.find("Key.WAN_ENC").rules
    assert bench.refusal(tr.manage(ins, AT, "FE")) == "6982"
