"""The stages of `smgw` [tables 3 to 5; 2.2.4.2], its settings, and its card file."""

import json
from functools import reduce
from operator import xor

import pytest

from cos.dialects.gateway.objects import Key
from cos.model.files import File
from cos.model.life_cycle import LifeCycle
from profiles.errors import ProfileError
from tests.support import gateway as tr
from tests.support.cards import fresh, stored
from tests.support.gateway import Bench
from vcard import Card, VcardError

PLAIN, SHA, EG, DH = tr.ECDSA, tr.ECDSA_SHA, tr.ECKA_EG, tr.ECKA_DH

# Path: FID, SFI
TABLE_3 = {
    "MF/EF.SecModTRInfo": (0x011A, 0x1A),
    "MF/EF.SecModAccess": (0x011B, 0x1B),
    "MF/EF.SecModCrypto": (0x011C, 0x1C),
    "MF/EF.SecModLifeCycle": (0x011D, 0x1D),
    **{f"MF/DF.SMGW/EF.SMPKIRoot_{x}": (0x0100 + x, x) for x in range(1, 11)},
    "MF/DF.SMGW/EF.GSCert_TLS": (0x0111, 0x11),
    "MF/DF.SMGW/EF.GSCert_SIG": (0x0112, 0x12),
    "MF/DF.SMGW/EF.GSCert_ENC": (0x0113, 0x13),
    "MF/DF.SMGW/EF.GWKeys": (0x0114, 0x14),
}
# Path: Key-ID or Key-Name, Key-Usage, Key-CryptoAlg, Key-SEID
TABLE_4 = {
    **{f"MF/Key.GWA_TLS_{x}": (f"000000{x}1", "DST", [PLAIN], (1,)) for x in (1, 2)},
    **{f"MF/Key.GWA_SIG_{x}": (f"000000{x}2", "DST", [PLAIN, SHA], (1,)) for x in (1, 2)},
    **{f"MF/Key.GWA_ENC_{x}": (f"000000{x}3", "AT", [EG], (1,)) for x in (1, 2)},
    **{f"MF/Key.GWA_AUT_{x}": (f"000000{x}0", "AT", [SHA], (1,)) for x in (1, 2)},
    "MF/Key.IMP_TRANS": ("31", "DST", [PLAIN], (2,)),
    "MF/Key.IMP_PUB_TRANS": ("00000031", "DST", [SHA], (2,)),
    "MF/Key.IMP": ("32", "DST", [PLAIN], (2,)),
    "MF/Key.IMP_PUB": ("00000032", "DST", [SHA], (2,)),
    "MF/DF.SMGW/Key.SMPKIRoot_1": ("00000001", "DST", [PLAIN], (1, 2)),
    **{f"MF/DF.SMGW/Key.SMPKIRoot_{x}": (f"000000{x:02X}", "DST", [PLAIN], (1,)) for x in range(2, 11)},
    "MF/DF.SMGW/Key.WAN_TLS_PRE": ("01", "DST", [PLAIN], (1, 2)),
    "MF/DF.SMGW/Key.WAN_SIG_PRE": ("02", "DST", [PLAIN], (1, 2)),
    "MF/DF.SMGW/Key.WAN_ENC_PRE": ("03", "AT", [EG, PLAIN], (1, 2)),
    "MF/DF.SMGW/Key.WAN_TLS": ("04", "DST", [PLAIN], (1,)),
    "MF/DF.SMGW/Key.WAN_SIG": ("05", "DST", [PLAIN], (1,)),
    "MF/DF.SMGW/Key.WAN_ENC": ("06", "AT", [EG, PLAIN], (1,)),
    **{f"MF/DF.SMGW/Key.CA_{x}": (f"000001{x:02X}", "DST", [PLAIN], (1, 2)) for x in range(1, 11)},
    "MF/DF.SMGW/Key.EPH_1": ("7E", "AT", [DH], (1,)),
    "MF/DF.SMGW/Key.EPH_2": ("7F", "AT", [DH], (1,)),
}
SEALS = {"EF.GSCert_TLS", "EF.GSCert_SIG", "EF.GSCert_ENC"}


def every(card, kind, where=lambda each: True):
    return [each for each in card.system.root.walk() if isinstance(each, kind) and where(each)]


def names(card, kind, where):
    return {each.name.removeprefix("Key.") for each in every(card, kind, where)}


def is_active(each):
    return each.life_cycle is LifeCycle.ACTIVE


def test_the_files_as_delivered():
    card = fresh("smgw", stage="initialised")
    assert {file.path: (file.fid, file.sfi) for file in every(card, File)} == TABLE_3
    assert names(card, File, lambda file: not is_active(file)) == SEALS
    assert bytes.fromhex(Bench(card).ok("00B201D400")) == b"TR-03109-2 v1.1"


def test_the_keys_as_delivered():
    card = fresh("smgw", stage="initialised")

    def row(key):
        reference = f"{key.identifier:02X}" if hasattr(key, "identifier") else key.reference.hex().upper()
        return reference, key.usage.name, [each.value.hex().upper() for each in key.algorithms], key.environments

    assert {key.path: row(key) for key in every(card, Key)} == TABLE_4
    assert names(card, Key, is_active) == {"IMP_TRANS", "IMP_PUB_TRANS", "EPH_1", "EPH_2"}
    counted = {"IMP_TRANS", "IMP_PUB_TRANS", "IMP", "IMP_PUB", "EPH_1", "EPH_2"}
    assert names(card, Key, lambda key: key.usage_limit) == counted
    assert card.secrets() == {}


def test_an_operational_module():
    card = fresh("smgw")
    assert names(card, Key, lambda key: key.key) == {
        "SMPKIRoot_1",
        "CA_1",
        *(f"GWA_{purpose}_1" for purpose in ("TLS", "SIG", "ENC", "AUT")),
        *(f"WAN_{purpose}{suffix}" for purpose in ("TLS", "SIG", "ENC") for suffix in ("", "_PRE")),
    }
    assert not names(card, Key, lambda key: "IMP" in key.name)
    assert names(card, File, is_active) >= SEALS
    assert card.secrets() == {"PIN.GW": "1234567890"}
    bench = Bench(card)
    assert bench.refusal("0022F302") == "6A88"
    assert bench.refusal(tr.SELECT_SMGW, "00B201A400") == "6982"


def test_a_pre_personalised_module_lacks_only_the_operational_keys():
    early, ready = (fresh("smgw", stage=stage) for stage in ("Pre-Personalized", "operational"))
    assert names(ready, Key, lambda key: key.key) ^ names(early, Key, lambda key: key.key) == {
        "WAN_TLS",
        "WAN_SIG",
        "WAN_ENC",
    }
    assert Bench(early).refusal("0022F302") == "6A88"


def test_each_module_has_its_own_keys():
    first, second = (Bench(Card.new("smgw")) for _ in range(2))
    assert first.find("Key.WAN_TLS").key != second.find("Key.WAN_TLS").key
    assert first.find("EF.GWKeys").records != second.find("EF.GWKeys").records
    assert first.find("Key.GWA_AUT_1").key == second.find("Key.GWA_AUT_1").key


def test_the_atr_is_sound_and_announces_extended_length():
    atr = fresh("smgw").atr
    historical = atr[-1 - (atr[1] & 0x0F) : -1]
    assert reduce(xor, atr[1:]) == 0
    assert historical[:2] == b"\x80\x73" and historical[4] & 0x40


def test_settings():
    bench = Bench(
        Card.new("smgw", stage="Operational", pin="0000 1111 2222", curve="p-384", device_id="e abc 00 12345678")
    )
    bench.pace("000011112222")
    assert tr.CURVES["secp384r1"] in bench.ok(tr.SELECT_SMGW, tr.export("85"))
    assert b"EABC0012345678.SMGW" in bench.find("EF.GSCert_SIG").body


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pin": "123456"}, "10 to 32 digits"),
        ({"stage": "new"}, "initialised, pre-personalised, operational"),
        ({"curve": "secp521r1"}, "brainpoolP256r1"),
        ({"stage": "initialized", "pin": "1234567890"}, "has no pin yet"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ProfileError, match=message):
        Card.new("smgw", **settings)


def test_what_is_created_at_run_time_survives_the_card_file(tmp_path):
    bench = Bench.prepared()
    bench.ok(tr.create_file("820138", "83023000"), tr.create_key(tr.DST, "10", PLAIN, counter="02"))
    bench.ok(tr.generate(tr.DST, "90"), tr.mse("41B6", PLAIN, "90"), tr.sign())
    bench.card.save(tmp_path / "module.json")
    with Card.open(tmp_path / "module.json") as card:
        assert stored(card) == stored(bench.card)
        bench = Bench(card)
        bench.pace()
        bench.ok(tr.SELECT_SMGW, "00A4010C023000", tr.mse("41B6", PLAIN, "90"))
        assert bench.refusal(tr.sign(), tr.sign()) == "6982"


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("Key.WAN_TLS", {"key": None}),
        ("Key.WAN_TLS", {"temporary": True}),
        ("Key.WAN_TLS", {"uses": 3}),
        ("Key.CA_2", {"life_cycle": "active"}),
        ("Key.CA_1", {"reference": "01"}),
        ("PIN.GW", {"secret": "1234"}),
    ],
)
def test_an_impossible_object_in_a_card_file_is_named(tmp_path, name, change):
    path = tmp_path / "module.json"
    fresh("smgw").save(path)
    document = json.loads(
        path.read_text(), object_hook=lambda each: each | change if each.get("name") == name else each
    )
    path.write_text(json.dumps(document))
    with pytest.raises(VcardError, match=name):
        Card.open(path)
