"""PSO VERIFY CERTIFICATE [N095.900] and the key cache [N021.633]."""

from dataclasses import replace
from datetime import date
from os import urandom

import pytest

from cos.crypto.curves import BRAINPOOL_P512
from cos.crypto.elc import ElcPrivateKey
from cos.engine import StoreError
from cos.model import codec
from cos.model.access import modes
from cos.model.access.conditions import ALWAYS, FlagList
from cos.model.access.rules import NO_RULES
from cos.model.keys import PublicKey
from tests.support.bare_card import allow, folder, play
from tests.support.key_cards import ALL_FLAGS, PEER, ROOT, TODAY, card, certificate, data, flags, mse, root, status

CA = b"DESUBCA1"
CA_KEY = ElcPrivateKey.generate(BRAINPOOL_P512, urandom)
CA_FLAGS, NO_FLAGS = "BF0000000000F0", "00000000000000"


def send(target, signed, signer=None):
    mse(target, "81B6", "8308" + (signer or signed.content.car).hex())
    return status(target, "002A00BE", signed.value)


def imported(target, reference):
    return target.state.public_key(target.state.system.root, reference)


def persistent(target):
    return [key.reference for key in target.state.system.root.walk() if isinstance(key, PublicKey) and key.cached]


def end_entity(letter, year=2030):
    return certificate(letter * 12, NO_FLAGS, valid_until=date(year, 1, 1))


def test_flags_are_anded_and_rules_handed_down_the_chain():
    for_ca, for_holder = allow(modes.PSO_VERIFY_CERTIFICATE, ALWAYS), allow(modes.EXTERNAL_AUTHENTICATE, ALWAYS)
    target = card(root(rights=flags("FFFFFFFFFFFF3F"), ca_rules=for_ca, end_entity_rules=for_holder))
    assert send(target, certificate(CA, CA_FLAGS, key=CA_KEY)) == "9000"
    assert send(target, certificate(PEER, "01FF00000000FF", signer=CA_KEY, car=CA)) == "9000"
    target.reset()
    ca, holder = imported(target, CA), imported(target, PEER)
    assert (ca.rights, ca.rules) == (flags("BF000000000030"), for_ca)
    assert (holder.rights, holder.rules, holder.expires) == (flags("01000000000030"), for_holder, date(2030, 1, 1))
    assert b"\xa4\x0e\x83\x0c" + PEER in data(target, "80CA0100", le="0000")


@pytest.mark.parametrize(
    ("holder", "bits", "content", "expected"),
    [
        (PEER, NO_FLAGS, {"signer": CA_KEY}, "6A80"),
        (PEER, NO_FLAGS, {"flag_list": FlagList.CMS.oid}, "6A80"),
        (PEER, NO_FLAGS, {"valid_from": date(2030, 1, 2)}, "6A80"),
        (PEER, NO_FLAGS, {"valid_until": date(2035, 1, 2)}, "6A80"),
        (CA, CA_FLAGS, {"valid_until": date(2035, 1, 2)}, "6A80"),
        (PEER, NO_FLAGS, {"valid_from": date(2020, 1, 1), "valid_until": date(2024, 12, 31)}, "6983"),
        (PEER, NO_FLAGS, {"car": CA, "valid_from": date(2026, 1, 1)}, "6A88"),
        (PEER, CA_FLAGS, {}, "6A80"),
        (CA, NO_FLAGS, {}, "6A80"),
    ],
)
def test_a_refused_certificate_changes_nothing(holder, bits, content, expected):
    target = card(root())
    before = codec.encode(target.state.system)
    assert send(target, certificate(holder, bits, **content), ROOT) == expected
    assert (codec.encode(target.state.system), imported(target, holder)) == (before, None)


def test_refusals_before_and_after_the_check():
    def store(system):
        raise StoreError("the disk is full")

    good = certificate(PEER, NO_FLAGS, valid_from=date(2026, 1, 1))
    assert status(card(root()), "002A00BE", good.value) == "6985"
    assert send(card(root(rules=NO_RULES)), good) == "6982"
    assert send(card(root()), replace(good, content=replace(good.content, flags=b"\1" * 7))) == "6A80"
    for slots in (0, 5):
        target = card(root(), store=store, cache_slots=slots)
        assert send(target, good) == "6581"
        assert (imported(target, PEER), target.state.system.point_in_time) == (None, TODAY)
    assert status(target, "002A00BE", good.encode()) == "6A80"


def test_time_moves_only_forward_and_expires_a_ca():
    target = card(root())
    assert send(target, certificate(CA, CA_FLAGS, key=CA_KEY, valid_from=date(2020, 1, 1), valid_until=TODAY)) == "9000"
    assert target.state.system.point_in_time == TODAY
    below_ca = certificate(PEER, NO_FLAGS, signer=CA_KEY, car=CA, valid_until=TODAY)
    assert send(target, below_ca) == "9000"
    assert send(target, certificate(b"N" * 12, NO_FLAGS, valid_from=date(2025, 1, 2))) == "9000"
    assert target.state.system.point_in_time == date(2025, 1, 2)
    assert send(target, below_ca) == "6983"


@pytest.mark.parametrize("until", [date(2021, 1, 1), date(2045, 1, 1)])
def test_link_certificates_ignore_all_expiry(until):
    target = card(root(expires=date(2022, 1, 1)))
    assert (
        send(target, certificate(CA, ALL_FLAGS, key=CA_KEY, valid_from=date(2020, 1, 1), valid_until=until)) == "9000"
    )
    assert imported(target, CA).expires == until


def test_the_key_joins_its_signer_s_folder():
    target = card(folder(1, root()))
    play(target, "00A4010C02DF01 -> 9000")
    assert send(target, end_entity(b"A")) == "9000"
    play(target, f"00A4040C -> 9000 \n 002281A411830C{'41' * 12}800100 -> 6A88")


def test_importing_again_replaces_but_never_the_card_s_own_root():
    writes = []
    target = card(root(rights=flags("FF00000000000F")), store=writes.append)
    for signed in (
        end_entity(b"A"),
        end_entity(b"A"),
        end_entity(b"A", 2031),
        certificate(ROOT, ALL_FLAGS, key=CA_KEY),
    ):
        assert send(target, signed) == "9000"
    assert (len(writes), persistent(target), imported(target, b"A" * 12).expires) == (2, [b"A" * 12], date(2031, 1, 1))
    assert imported(target, ROOT).key == root().key


def test_a_full_cache_drops_expired_keys_then_unselected_end_entities():
    target = card(root(), cache_slots=3)
    for signed in (certificate(CA, CA_FLAGS, valid_until=TODAY), end_entity(b"A", 2028), end_entity(b"B", 2029)):
        assert send(target, signed) == "9000"
    play(target, f"0070000001 -> 019000 \n 012281A411830C{'41' * 12}800100 -> 9000")
    assert send(target, end_entity(b"C")) == "9000"
    assert persistent(target) == [CA, b"A" * 12, b"C" * 12]
    assert send(target, certificate(b"D" * 12, NO_FLAGS, valid_from=date(2026, 1, 1))) == "9000"
    assert persistent(target) == [b"A" * 12, b"C" * 12, b"D" * 12]


@pytest.mark.parametrize("limit", [{"cache_slots": 1}, {"memory": 96}])
def test_roots_stay_and_what_finds_no_room_lasts_until_reset(limit):
    target = card(root(), **limit)
    assert send(target, certificate(CA, ALL_FLAGS)) == send(target, end_entity(b"A")) == "9000"
    assert persistent(target) == [CA]
    select = f"002281A411830C{'41' * 12}800100"
    play(target, f"{select} -> 9000 \n 000421000E830C{'41' * 12} -> 6981")
    target.reset()
    play(target, f"{select} -> 6A88")
