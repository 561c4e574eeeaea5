"""Published vectors, replayed through the module's commands with their secrets as its random numbers."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from cos.crypto.one_time import Unrepeatable
from cos.wire import tlv
from tests.support import gateway as tr
from tests.support.gateway import AT, Bench, apdu, do, mse
from tests.support.vectors import replay, vector


def test_pace_gives_the_bytes_of_the_worked_example():
    example = vector("bsi_eac_worked_example_pace_ecdh_gm")
    secrets = (example[name] for name in ("nonce", "card_mapping_private", "card_ephemeral_private"))
    bench = Bench.prepared("none", random=replay(*secrets))
    bench.find("PIN.GW").secret = bytes.fromhex(example["password"]).decode()  # shorter than a command could set it
    bench.ok(apdu("0022C1A4", do("80", example["protocol_oid"]) + "83010184010D"))
    for cla, request, answer in (
        ("10", "", do("80", example["encrypted_nonce"])),
        ("10", do("81", example["terminal_mapping_public"]), do("82", example["card_mapping_public"])),
        ("10", do("83", example["terminal_ephemeral_public"]), do("84", example["card_ephemeral_public"])),
        ("00", do("85", example["terminal_token"]), do("86", example["card_token"])),
    ):
        assert bench.ok(apdu(cla + "860000", do("7C", request), "00")) == do("7C", answer)


@pytest.mark.parametrize("curve", ["brainpoolP256r1", "brainpoolP384r1", "brainpoolP512r1"])
def test_the_four_key_agreements_give_the_bytes_of_rfc_7027(curve):
    (case,) = (each for each in vector("rfc7027_brainpool_ecdh")["cases"] if each["curve"] == curve)
    oid, shared_point = tr.CURVES[curve], case["shared_point"][2:]
    secret = do("82", shared_point[: len(shared_point) // 2])
    bench = Bench.prepared()
    bench.card.engine.state.random = replay(*[case["a_private"]] * 4)
    for protocol, key in ((tr.EG_RECIPIENT, "86"), (tr.DH_SERVER, "FE")):
        assert bench.ok(tr.generate(AT, key, oid)) == do("7F49", do("06", oid), do("86", case["a_public"]))
        assert bench.ok(mse("C1A4", protocol, key), tr.agree(case["b_public"])) == do("7C", secret)
    for protocol in (tr.EG_INITIATOR, tr.DH_CLIENT):
        answer = bench.ok(mse("C1A4", protocol), tr.agree(case["b_public"], oid))
        assert answer == do("7C", do("81", case["a_public"]), secret)


def test_the_library_stands_in_for_an_unrepeatable_source():
    bench = Bench.prepared("none", se=2, random=Unrepeatable(replay()))
    bench.ok(mse("C1A4", tr.DH_CLIENT))
    answers = [point_and_secret(bench.ok(tr.agree(curve=tr.P256))) for _ in range(2)]
    assert answers[0] != answers[1]
    for point, secret in answers:
        assert secret == tr.KEY.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(tr.KEY.curve, point))


def point_and_secret(response):
    return tlv.sequence(tlv.unwrap(bytes.fromhex(response), 0x7C), 0x81, 0x82)
