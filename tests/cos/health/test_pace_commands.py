"""PACE through the card, in both of its roles."""

import pytest

from cos.crypto.session import AesSession
from cos.model.access.rules import NO_RULES
from cos.model.keys import Algorithm, CanKey
from cos.wire import tlv
from tests.support.bare_card import play
from tests.support.key_cards import OPEN, card, data, dynamic, key_status, mse, status, step
from tests.support.keys import flipped
from tests.support.vectors import replay, vector

CARD_ROLE, TERMINAL_ROLE = ("id-PACE", "04007F000702020402"), ("id-PACE-PCD", "04007F000702030402")
LAST = "00860000"


def prepared(role, bits=128, can="123456", rules=OPEN, **options):
    algorithm = Algorithm(f"{role[0]}-ECDH-GM-AES-CBC-CMAC-{bits}")
    key = CanKey(name="SK.CAN", identifier=3, algorithm=algorithm, can=can, rules=rules, session_rules=OPEN)
    target = card(key, **options)
    mse(target, "C1A4", f"800A{role[1]}{bits // 64:02X} 830103")
    return target


def give_nonce(module, encrypted, can):
    return status(module, "10860000", tlv.encode(0x7C, tlv.encode(0x80, encrypted), tlv.encode(0xC0, can)))


def up_to_the_tokens(target, module, can=b"123456"):
    """Steps 1 to 5 of gemSpec_COS 15.4.2. Return the terminal's token."""
    encrypted, mapping = step(target, None, b"", 0x80), step(module, None, b"", 0x81)
    assert give_nonce(module, encrypted, can) == "9000"
    point = step(module, 0x82, step(target, 0x81, mapping, 0x82), 0x83)
    return step(module, 0x84, step(target, 0x83, point, 0x84), 0x85)


def test_the_bsi_example_replays_through_both_roles():
    case = vector("bsi_eac_worked_example_pace_ecdh_gm")
    secrets = "nonce", "card_mapping_private", "card_ephemeral_private"
    target = prepared(CARD_ROLE, random=replay(*map(case.get, secrets)))
    module = prepared(
        TERMINAL_ROLE, random=replay(case["terminal_mapping_private"], case["terminal_ephemeral_private"])
    )
    play(
        target,
        f"""
        10860000 02 7C00 00 -> 7C12 8010 {case["encrypted_nonce"]} 9000
        10860000 45 7C43 8141 {case["terminal_mapping_public"]} 00 -> 7C43 8241 {case["card_mapping_public"]} 9000
        10860000 45 7C43 8341 {case["terminal_ephemeral_public"]} 00 -> 7C43 8441 {case["card_ephemeral_public"]} 9000
        00860000 0C 7C0A 8508 {case["terminal_token"]} 00 -> 7C0A 8608 {case["card_token"]} 9000
        """,
    )
    assert key_status(target, session=AesSession(bytes.fromhex(case["k_enc"]), bytes.fromhex(case["k_mac"]))) == "9000"
    play(
        module,
        f"""
        10860000 02 7C00 00 -> 7C43 8141 {case["terminal_mapping_public"]} 9000
        10860000 1C 7C1A 8010 {case["encrypted_nonce"]} C006 {case["password"]} -> 9000
        10860000 45 7C43 8241 {case["card_mapping_public"]} 00 -> 7C43 8341 {case["terminal_ephemeral_public"]} 9000
        10860000 45 7C43 8441 {case["card_ephemeral_public"]} 00 -> 7C0A 8508 {case["terminal_token"]} 9000
        00860000 0C 7C0A 8608 {case["card_token"]} -> 9000
        002A8680 0F 830D44454356434141543030303031 00 -> 01 BE90237EEB4BA0FF253EA246AE31C8B8 9000
        """,
    )


def test_the_icao_example_replays_byte_for_byte():
    case = vector("icao9303_11_g1_pace_ecdh_gm")

    class Mrz(str):
        """The example's password is a hash, which no CAN can be."""

        def encode(self):
            return bytes.fromhex(case["password"])

    key = CanKey(name="SK.MRZ", identifier=1, can=Mrz("000000"), rules=OPEN)
    target = card(key, random=replay(case["nonce"], case["card_mapping_private"], case["card_ephemeral_private"]))
    play(target, "\n".join(f"{each['command']} -> {each['response']}" for each in case["apdus"]))


@pytest.mark.parametrize("bits", [128, 192, 256])
def test_a_security_module_opens_a_channel_to_a_card(bits):
    target, module = prepared(CARD_ROLE, bits), prepared(TERMINAL_ROLE, bits, can="0000")
    data(module, LAST, data(target, LAST, dynamic(0x85, up_to_the_tokens(target, module)), "00"))
    mac = data(module, "002A8E80", bytes.fromhex("01 0CA4040C"), "00")
    assert status(target, "0CA4040C", tlv.encode(0x8E, mac), "00") == key_status(module) == "9000"
    assert key_status(target) == "63CF"


def test_a_wrong_can_shows_in_the_tokens():
    target, module = prepared(CARD_ROLE), prepared(TERMINAL_ROLE)
    token = up_to_the_tokens(target, module, b"654321")
    assert status(target, LAST, dynamic(0x85, token), "00") == status(module, LAST, dynamic(0x86, token)) == "6300"
    for each in (target, module):
        assert (each.state.channels[0].grants, each.state.channels[0].session) == ([], None)


def test_each_token_gets_one_attempt_and_a_new_run_needs_no_mse():
    target, module = prepared(CARD_ROLE), prepared(TERMINAL_ROLE)
    token = up_to_the_tokens(target, module)
    assert [status(target, LAST, dynamic(0x85, each), "00") for each in (flipped(token), token)] == ["6300", "6A80"]
    token = up_to_the_tokens(target, prepared(TERMINAL_ROLE))
    assert status(target, LAST, dynamic(0x85, token), "00") == "9000"


@pytest.mark.parametrize("tag", [0x81, 0x83])
def test_bad_points(tag):
    good = step(prepared(TERMINAL_ROLE), None, b"", 0x81)
    for bad in (flipped(good), b"\x02" + good[1:33], b"\x00", b""):
        target = prepared(CARD_ROLE)
        step(target, None, b"", 0x80)
        if tag == 0x83:
            step(target, 0x81, good, 0x82)
        assert status(target, "10860000", dynamic(tag, bad), "00") == "6A80"


def test_steps_out_of_order_or_form():
    target, module = prepared(CARD_ROLE), prepared(TERMINAL_ROLE)
    point = step(module, None, b"", 0x81)
    assert give_nonce(module, bytes(16), bytes(17)) == "6A80"
    play(target, "00860000027C0000 -> 6985 \n 10860000027C00 -> 6700")
    step(target, None, b"", 0x80)
    assert status(target, "10860000", dynamic(0x83, point), "00") == "6A80"
    step(target, None, b"", 0x80)
    play(target, "00A4040C -> 9000")
    assert status(target, "10860000", dynamic(0x81, point), "00") == "6A80"
    for role in (CARD_ROLE, TERMINAL_ROLE):
        play(prepared(role, rules=NO_RULES), "10860000027C0000 -> 6982")


def test_a_last_step_that_is_refused_for_its_le_grants_nothing():
    target = prepared(CARD_ROLE)
    token = up_to_the_tokens(target, prepared(TERMINAL_ROLE))
    assert (status(target, LAST, dynamic(0x85, token), "0B"), key_status(target)) == ("6700", "63CF")
