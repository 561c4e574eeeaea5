"""The PIN commands and the status they set [gemSpec_COS 12.5, 14.6]."""

import pytest

from cos.engine import StoreError
from cos.model.access.conditions import Pwd
from cos.model.access.modes import READ_BINARY
from cos.model.access.rules import NO_RULES
from cos.model.passwords import MultiReferencePassword, Transport
from tests.support.bare_card import OPEN, allow, card, folder, password, play, transparent
from tests.support.cards import pin_block, send

PIN, WRONG, NEW, PUK = (pin_block(digits) for digits in ("123456", "654321", "7777777", "12345678"))


def guarded(number=1, by="PIN.1"):
    return transparent(number, "AB", rules=allow(READ_BINARY, Pwd(by)))


def test_verify_counts_tries_and_blocks():
    play(
        card(password(), guarded()),
        f"""
        00B0810000 -> 6982
        0020000208 {PIN} -> 6A88
        0020008108 {PIN} -> 6A88    # a DF-specific search leaves out the root
        0020000108 {WRONG} -> 63C2
        80200001 -> 63C2
        0020000108 {PIN} -> 9000
        80200001 -> 9000
        00B0810000 -> AB 9000
        0020000108 {WRONG} -> 63C2
        00B0810000 -> 6982
        0020000108 {WRONG} -> 63C1
        0020000108 {WRONG} -> 63C0
        0020000108 {PIN} -> 6983
        0024000110 {PIN}{NEW} -> 6983
        0026000108 {PIN} -> 6983
        80200001 -> 63C0
        """,
    )


@pytest.mark.parametrize(
    ("apdu", "status"),
    [
        ("0020000100", "6700"),
        ("0020000108 20FFFFFFFFFFFFFF", "6A80"),
        ("0020000108 23123FFFFFFFFFFF", "6A80"),
        ("0020000108 2D1234567890123F", "6A80"),
        ("0026000108 23123FFFFFFFFFFF", "6A80"),
        ("0028000108 2E12345678901234", "6A80"),
        (f"0024000110 20FFFFFFFFFFFFFF {NEW}", "6A80"),
        (f"0024000110 {WRONG} 23123FFFFFFFFFFF", "6A80"),
        ("002C010108 23123FFFFFFFFFFF", "6A80"),
        (f"002C000110 2D1234567890123F {NEW}", "6A80"),
        ("0020000106313233343536", "6700"),
        ("0020000108 3132333435363738", "6A80"),
        ("0020000108 27123456FFFFFFFF", "6A80"),
        ("0020000108 2612345AFFFFFFFF", "6A80"),
        ("0020000108 26123456FFFFFF00", "6A80"),
        (f"0020010108 {WRONG}", "6A86"),
        (f"0024000108 {WRONG}", "6700"),
        (f"0024020108 {WRONG}", "6A86"),
        (f"002C040108 {WRONG}", "6A86"),
        (f"002C030108 {WRONG}", "6700"),
        (f"0024000110 {WRONG} {pin_block('12345')}", "6985"),
        (f"002C000110 {WRONG} {pin_block('123456789')}", "6985"),
    ],
)
def test_a_malformed_command_costs_no_try(apdu, status):
    pin = password()
    assert send(card(pin), apdu) == status
    assert (pin.retries, pin.puk_uses) == (3, 10)


@pytest.mark.parametrize(
    "apdu", [f"0020000108{PIN}", f"0024010108{NEW}", "002C0301", "00260101", "00280101", "80200001"]
)
def test_every_pin_command_asks_the_rule(apdu):
    assert send(card(password(rules=NO_RULES)), apdu) == "6982"


def test_changing_the_pin_does_not_verify_it():
    play(
        card(password(), guarded()),
        f"""
        0024000110 {WRONG}{NEW} -> 63C2
        0024000110 {PIN}{NEW} -> 9000
        80200001 -> 63C3
        00B0810000 -> 6982
        0020000108 {PIN} -> 63C2
        0020000108 {NEW} -> 9000
        """,
    )


def test_each_puk_attempt_costs_a_use():
    play(
        card(password(retries=0, puk_uses=3)),
        f"""
        002C010108 {WRONG} -> 63C2
        80200001 -> 63C0
        002C010108 {PUK} -> 9000
        0020000108 {PIN} -> 9000
        002C000110 {PUK}{NEW} -> 9000
        80200001 -> 63C3
        002C010108 {PUK} -> 6983
        0020000108 {PIN} -> 63C2
        002C0301 -> 9000
        80200001 -> 63C3
        002C020108 {PIN} -> 9000
        0020000108 {PIN} -> 9000
        """,
    )


def test_a_transport_pin_must_be_changed():
    play(
        card(password(secret="12345", transport=Transport.TRANSPORT_PIN)),
        f"""
        80200001 -> 62C1
        0020000108 {pin_block("12345")} -> 6985
        0026000108 {pin_block("12345")} -> 6985
        0024000110 {pin_block("12345")}{NEW} -> 9000
        0020000108 {NEW} -> 9000
        """,
    )
    play(card(password(retries=0, transport=Transport.TRANSPORT_PIN)), f"80200001 -> 63C0\n0020000108 {PIN} -> 6983")


def test_an_empty_pin_is_set_once():
    play(
        card(password(secret="", transport=Transport.EMPTY_PIN)),
        f"""
        80200001 -> 62C7
        0024010108 {NEW} -> 9000
        0024010108 {PIN} -> 6982    # N015.610
        0020000108 {NEW} -> 9000
        """,
    )


def test_a_disabled_pin_opens_what_it_guards():
    play(
        card(password(), guarded()),
        f"""
        0026000108 {WRONG} -> 63C2
        00B0810000 -> 6982
        0026000108 {PIN} -> 9000
        80200001 -> 62D0
        00B0810000 -> AB 9000
        0028000108 {PIN} -> 9000
        80200001 -> 63C3
        00B0810000 -> 6982
        00260101 -> 9000
        80200001 -> 62D0
        """,
    )


def test_a_switch_that_changes_nothing_checks_the_pin_all_the_same():
    """N076.100a, N077.300a"""
    enabled, disabled, blocked = password(1), password(2, enabled=False), password(3, retries=0)
    play(
        card(enabled, disabled, blocked),
        f"""
        0028000108 {WRONG} -> 63C2
        0026000208 {WRONG} -> 63C2
        0028000308 {PIN} -> 6983
        00280103 -> 9000
        0026000308 {PIN} -> 6983
        """,
    )
    assert [(each.enabled, each.retries) for each in (enabled, disabled, blocked)] == [(True, 2), (False, 2), (True, 0)]
    play(card(enabled, disabled), f"0028000108 {PIN} -> 9000\n0026000208 {PIN} -> 9000")
    assert [(each.enabled, each.retries) for each in (enabled, disabled)] == [(True, 3), (False, 3)]


def test_verify_without_data_tells_the_status_and_changes_nothing():
    play(
        card(password(), guarded()),
        f"""
        00200001 -> 63C3
        00200001 -> 63C3
        00200002 -> 6A88
        00B0810000 -> 6982
        0020000108 {PIN} -> 9000
        00200001 -> 9000
        00B0810000 -> AB 9000
        """,
    )


def test_a_blocked_pin_says_so_even_if_disabled_or_verified():
    """N078.350, N078.800b"""
    play(card(password(retries=0, enabled=False)), "80200001 -> 63C0")
    other = MultiReferencePassword(name="MRPIN", identifier=2, target="PIN.1", rules=OPEN)
    play(
        card(password(start_retries=1, retries=1), other),
        f"""
        0020000108 {PIN} -> 9000
        0020000208 {WRONG} -> 63C0
        80200001 -> 63C0
        """,
    )


def test_a_multi_reference_pin_shares_secret_and_counter_but_not_status():
    other = MultiReferencePassword(name="MRPIN", identifier=2, target="PIN.1", rules=OPEN)
    play(
        card(password(), other, guarded(), guarded(3, by="MRPIN")),
        f"""
        0020000208 {WRONG} -> 63C2
        80200001 -> 63C2
        0024000210 {PIN}{NEW} -> 9000
        0020000208 {NEW} -> 9000
        00B0830000 -> AB 9000
        00B0810000 -> 6982
        0020000108 {NEW} -> 9000
        00E41001 -> 6985
        """,
    )


def test_a_verification_is_used_up():
    play(
        card(password(start_ssec={1: 2}), guarded()),
        f"""
        0020000108 {PIN} -> 9000
        00B0810000 -> AB 9000
        00B0810000 -> AB 9000
        00B0810000 -> 6982
        80200001 -> 63C3
        """,
    )


def test_leaving_a_folder_drops_its_pin_but_not_the_roots():
    play(
        card(password(), folder(1, password(2), guarded(1), guarded(3, by="PIN.2"), folder(2)), folder(3)),
        f"""
        0020000108 {PIN} -> 9000
        00A4010C02DF01 -> 9000
        0020000208 {PIN} -> 6A88
        00A4010C02DF02 -> 9000
        0020008208 {PIN} -> 9000
        00A4030C -> 9000
        00B0830000 -> AB 9000
        00A4040C05A000000003 -> 9000
        00A4040C05A000000001 -> 9000
        00B0830000 -> 6982
        00B0810000 -> AB 9000
        """,
    )


def test_the_fifth_verified_pin_displaces_the_first():
    engine = card(*(password(number) for number in range(1, 6)))
    for number in range(1, 6):
        assert send(engine, f"0020000{number}08", PIN) == "9000"
    assert [send(engine, f"8020000{number}") for number in range(1, 6)] == ["63C3", "9000", "9000", "9000", "9000"]


def test_channels_have_their_own_status_and_reset_drops_it():
    engine = card(password(), guarded())
    play(
        engine,
        f"""
        0020000108 {PIN} -> 9000
        0070000001 -> 01 9000
        0070000001 -> 02 9000
        0070000001 -> 03 9000
        0070000001 -> 6981
        01B0810000 -> 6982
        0220000108 {PIN} -> 9000
        02B0810000 -> AB 9000
        02704000 -> 9000
        02B0810000 -> 6982
        00B0810000 -> AB 9000
        02708000 -> 9000
        02B0810000 -> 6881
        00708000 -> 6A86
        0070000001 -> 02 9000
        00704001 -> 9000
        01B0810000 -> 6881
        00B0810000 -> 6982
        0020000108 {PIN} -> 9000
        """,
    )
    engine.reset()
    play(engine, "00B0810000 -> 6982")


def test_a_card_that_cannot_write_tells_nothing_about_the_pin():
    def store(system):
        raise StoreError("full")

    play(
        card(password(), guarded(), store=store),
        f"""
        0020000108 {WRONG} -> 6581
        0020000108 {PIN} -> 6581
        0028000108 {WRONG} -> 6581
        0028000108 {PIN} -> 6581
        002C010108 {WRONG} -> 6581
        002C010108 {PUK} -> 6581
        00B0810000 -> 6982
        80200001 -> 63C3
        """,
    )
