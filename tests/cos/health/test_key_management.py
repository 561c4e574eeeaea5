"""MSE, GENERATE ASYMMETRIC KEY PAIR, LIST PUBLIC KEY, the random numbers and FINGERPRINT."""

import pytest

from cos.engine import StoreError
from cos.model.access import modes
from cos.model.access.conditions import Pwd
from cos.model.access.rules import NO_RULES
from cos.model.keys import Algorithm, CanKey, PublicKey
from cos.model.objects import Folder
from cos.wire import tlv
from tests.support.bare_card import ROOT_AID, allow, folder, password, play
from tests.support.key_cards import PEER, ROOT, ROOT_KEY, ask, card, data, mse, peer, private, root, status, symmetric

SIGN = "002A9E9A", bytes(32), "00"
CURVE = "brainpoolP256r1"
PACE_128 = "800A04007F00070202040202"


@pytest.mark.parametrize(
    ("parameters", "objects", "expected"),
    [
        ("41B6", "840102 800100", "9000"),
        ("41B6", "800100 840102", "9000"),
        ("41B6", "840109 800100", "6A88"),
        ("41B6", "840182 800100", "6A88"),
        ("41B6", "840102 800105", "6A81"),
        ("41B6", "840103 800100", "6A81"),
        ("41A4", "840102 800100", "6A81"),
        ("41B8", "840102 80010B", "6A81"),
        ("41B6", "830102 800100", "6A80"),
        ("41B6", "830102 840102 800100", "6A80"),
        ("41B6", "84020002 800100", "6A80"),
        ("41B6", "840102", "6A80"),
        ("41B6", "", "6700"),
        ("41AA", "840102 800100", "6A86"),
        ("81A4", "830103 800154", "9000"),
        ("81A4", "830103 800174", "6A81"),
        ("81A4", f"830C{PEER.hex()} 800100", "9000"),
        ("81A4", f"830C{PEER.hex()} 800154", "6A81"),
        ("81A4", f"830C{'00' * 12} 800100", "6A88"),
        ("81B8", f"830C{PEER.hex()} 80010B", "6A81"),
        ("81B6", f"8308{ROOT.hex()}", "9000"),
        ("81B6", f"8308{'00' * 8}", "6A88"),
        ("81B6", "830102", "6A80"),
        ("C1A4", f"{PACE_128} 830104", "9000"),
        ("C1A4", f"{PACE_128} 830104 84010D", "9000"),
        ("C1A4", f"{PACE_128} 830104 84010C", "6A80"),
        ("C1A4", "800A04007F00070202040204 830104", "6A81"),
        ("C1A4", f"{PACE_128} 830103", "6A81"),
        ("F304", "", "9000"),
        ("F305", "", "6A86"),
    ],
)
def test_mse(parameters, objects, expected):
    can = CanKey(name="SK.CAN", identifier=4, can="123123")
    target = card(private(CURVE, "signECDSA"), symmetric("aesSessionkey4SM"), can, root(), peer(ROOT_KEY))
    assert status(target, "0022" + parameters, bytes.fromhex(objects)) == expected


def test_a_failed_mse_keeps_the_slot_and_each_channel_has_its_own():
    target = card(private(CURVE, "signECDSA"))
    mse(target, "41B6", "840102 800100")
    play(target, "002241B606840109800100 -> 6A88 \n 0070000001 -> 019000")
    assert status(target, *SIGN) == "9000"
    assert status(target, "012A9E9A", *SIGN[1:]) == "6985"


@pytest.mark.parametrize(("reference", "after_leaving"), [("02", "9000"), ("82", "6985")])
def test_leaving_a_folder_empties_the_slots_that_point_into_it(reference, after_leaving):
    target = card(private(CURVE, "signECDSA"), folder(1, private(CURVE, "signECDSA")))
    play(target, "00A4010C02DF01 -> 9000")
    mse(target, "41B6", f"8401{reference} 800100")
    assert status(target, *SIGN) == "9000"
    play(target, "00A4040C -> 9000")
    assert status(target, *SIGN) == after_leaving


def test_restore_changes_the_algorithms_and_clears_only_the_current_folder():
    key = private(CURVE, algorithms={2: (Algorithm.SIGN_ECDSA,)})
    target = card(password(1), folder(1, key, password(2)))
    play(
        target,
        """
        00A4010C02DF01 -> 9000
        002000010826123456FFFFFFFF -> 9000
        002000820826123456FFFFFFFF -> 9000
        002241B606840182800100 -> 6A81
        0022F302 -> 9000
        80200001 -> 9000
        80200082 -> 63C3
        002241B606840182800100 -> 9000
        0022F302 -> 9000
        """,
    )
    assert status(target, *SIGN) == "6985"


def test_a_deleted_key_is_not_found_through_its_slot():
    target = card(private(CURVE, "signECDSA"))
    mse(target, "41B6", "840102 800100")
    play(target, "00E42002 -> 9000")
    assert status(target, *SIGN) == "6A88"


def test_generation_reads_keeps_and_overwrites():
    key = private(CURVE, "signECDSA", key=None)
    target = card(key)
    play(
        target,
        """
        0046810200 -> 6400
        0046810000 -> 6985
        0046810300 -> 6A88
        0046820200 -> 6A86
        00468002 -> 6700
        0046840200 -> 6700
        00468402 -> 9000
        00468402 -> 6985
        0046800200 -> 6985
        """,
    )
    first = data(target, "00468102", le="00")
    assert first == bytes.fromhex("7F49438641") + key.key.public.point
    mse(target, "41B6", "840102 800100")
    assert first != data(target, "0046C000", le="00") == data(target, "00468100", le="00")
    key.key.public.verify(bytes(32), data(target, *SIGN))


def test_an_rsa_key_is_generated_only_if_it_can_be_returned():
    key = private("rsa2048", "signPSS", key=None)
    target = card(key)
    assert (status(target, "00468002", le="00"), key.key) == ("6700", None)
    modulus, exponent = tlv.sequence(tlv.unwrap(data(target, "00468002", le="0000"), 0x7F49), 0x81, 0x82)
    assert (modulus, exponent) == (key.key.public.n.to_bytes(256), b"\1\0\1")


def test_generation_obeys_the_rule_and_survives_a_failed_write():
    def store(system):
        raise StoreError("the disk is full")

    key = private(CURVE, rules=allow(modes.GENERATE_ASYMMETRIC_KEY_PAIR.only(p1=0xC4), Pwd("PIN.1")))
    before = key.key
    play(card(key, password(1)), "0046C402 -> 6982")
    play(card(key, password(1, enabled=False), store=store), "0046810200 -> 6982 \n 0046C402 -> 6581")
    assert key.key is before


def test_list_public_key():
    recipient = PublicKey(name="PuK.ENC", reference=b"E" * 12, oid=b"", key=ROOT_KEY.public)
    inner = Folder(name="DF.b", fid=0xDF0B, children=(recipient,))
    target = card(root(), folder(1, peer(ROOT_KEY), Folder(name="DF.a", fid=0xDF0A, children=(inner,))))
    entries = [
        bytes.fromhex(f"E014 4F06{ROOT_AID} B60A8308{ROOT.hex()}"),
        bytes.fromhex(f"E017 4F05A000000001 A40E830C{PEER.hex()}"),
        bytes.fromhex(f"E01D 4F05A000000001 5104DF0ADF0B B80E830C{'45' * 12}"),
    ]
    assert ask(target, "80CA0100", le="0000") == (b"".join(entries), 0x9000)
    assert ask(target, "80CA0100", le="40") == (b"".join(entries[:2]), 0x6200)
    play(card(), "80CA0100000000 -> 9000 \n 80CA0101000000 -> 6A86")


def test_random_numbers():
    play(
        card(random=lambda size: b"\x5a" * size),
        f"""
        0084000008 -> {"5A" * 8} 9000
        0084000010 -> {"5A" * 16} 9000
        0084000020 -> 6700
        0084000000 -> 6700
        0084010010 -> 6A86
        8084000001 -> 5A 9000
        8084000000 -> {"5A" * 256} 9000
        80840000000101 -> 6700
        """,
    )
    play(card(rules=NO_RULES, random=bytes), f"8084000008 -> 6982 \n 0084000008 -> {'00' * 8} 9000")


def test_the_fingerprint_depends_on_the_prefix_and_not_on_the_objects():
    fingerprint = data(card(), "80FA0000", bytes(128), "00")
    assert len(fingerprint) == 32
    assert fingerprint == data(card(root()), "80FA0000", bytes(128), "00") != data(card(), "80FA0000", b"1" * 128, "00")
    assert status(card(), "80FA0000", bytes(127), "00") == "6700"
    assert status(card(rules=NO_RULES), "80FA0000", bytes(128), "00") == "6982"
