"""Every command on every object of DF.HCA and DF.ESIGN, against tables 19 to 43 of eGK Part 2."""

import pytest

from cos.model.keys import PrivateKey
from tests.support.cards import fresh, ok, send
from tests.support.generation1 import ESIGN, HCA, authenticate, extended, verify
from vcard.terminal import Connection
from vcard.terminal.generation1 import open_admin_channel

# Who may: all; home (PIN.home); ch:PROFILES (PIN.CH and one of the profiles); PROFILES (one of them, without PIN);
# a service's key; sm (any secure messaging). A command that is not listed is never allowed.
CMS, VSDD = "CMS VSDDCMS", "VSDD VSDDCMS"
PUBLIC_DATA = {"read": "all", "update": VSDD, "delete": CMS}
EMERGENCY = {
    "activate": "home ch:1",
    "deactivate": "home ch:1",
    "read": "27 ch:34",
    "update": "ch:2",
    "erase": "ch:234",
}
DISPLAY_MESSAGE = {"read": "sm", "update": "home"}
PRESCRIPTIONS = "home ch:19 2356"
TRANSPARENT = {
    (HCA, "D004"): DISPLAY_MESSAGE,
    (HCA, "D003"): {"read": f"home ch:17 2345689 {VSDD}", "update": VSDD, "delete": CMS},
    (HCA, "D00B"): EMERGENCY,
    (HCA, "D001"): PUBLIC_DATA,
    (HCA, "D00E"): EMERGENCY,
    (HCA, "D00D"): {"read": PRESCRIPTIONS, "update": f"home ch:19 {CMS}"},
    (HCA, "D00C"): PUBLIC_DATA,
    (HCA, "D002"): PUBLIC_DATA,
    (HCA, "D008"): {"read": PRESCRIPTIONS, "update": "2356", "delete": CMS},
    (ESIGN, "C500"): {"read": "all", "update": CMS},
    (ESIGN, "C509"): {"read": f"home ch:1 2345689 {CMS}", "update": CMS},
    (ESIGN, "C200"): {"read": "all", "update": CMS},
    (ESIGN, "C50A"): {"read": f"{PRESCRIPTIONS} {CMS}", "update": CMS},
    (ESIGN, "D004"): DISPLAY_MESSAGE,
}
RECORDS = {
    ("D00F", 15): {"read": "home ch:1 23456789", "update": "VSDD VSDDCMS CMS", "delete": CMS},
    ("D005", 69): {"show": "home ch:1234", "hide": "home ch:1234", "read": "home ch:12346", "update": "ch:234"},
    ("D006", 46): {"append": "ch:1 23456789", "read": "home ch:1", "search": "home ch:1"},
    ("D009", 20): {
        "show": "home ch:1234",
        "hide": "home ch:1234",
        "read": "home ch:123469",
        "search": "home ch:123469",
        "update": "home ch:12349",
    },
    ("D007", 165): {
        "show": "home ch:1",
        "hide": "home ch:1",
        "read": PRESCRIPTIONS,
        "search": PRESCRIPTIONS,
        "update": "2356",
        "erase": PRESCRIPTIONS,
    },
}
SIGNING_KEYS = {"82": "home ch:1234569", "86": "home ch:1 2345689"}
DECIPHERING_KEYS = {("83", "PrK.CH.ENC"): "home ch:123456", ("87", "PrK.CH.ENCV"): PRESCRIPTIONS}

LIFE_CYCLE = {"activate": "00440000", "deactivate": "00040000", "delete": "00E40000"}
BINARY_COMMANDS = {"read": "00B0000008", "update": "00D6000001AA", "erase": "000E0000", **LIFE_CYCLE}


def record_commands(length):
    record = f"{length:02X}" + "AA" * length
    return {
        "read": "00B2010400",
        "search": "00A20104010000",
        "update": "00DC0104" + record,
        "append": "00E20000" + record,
        "erase": "000C0104",
        "show": "00080104",
        "hide": "00060104",
        **LIFE_CYCLE,
    }


def cases(card):
    """Yield the commands that lead to an object, a command on it, and who may send that."""
    for name, apdu in LIFE_CYCLE.items():
        yield [HCA], apdu, "" if name == "delete" else CMS
        yield [ESIGN], apdu, ""
    for (folder, fid), rules in TRANSPARENT.items():
        for name, apdu in BINARY_COMMANDS.items():
            yield [folder, "00A4020C02" + fid], apdu, rules.get(name, "")
    for (fid, length), rules in RECORDS.items():
        for name, apdu in record_commands(length).items():
            yield [HCA, "00A4020C02" + fid], apdu, rules.get(name, "")
    for reference, who in SIGNING_KEYS.items():
        yield [ESIGN, f"002241A4068401{reference}800105"], f"0088000020{'AA' * 32}00", who
        yield [ESIGN, f"002241B6068401{reference}800105"], f"002A9E9A20{'AA' * 32}00", who
    for (reference, name), who in DECIPHERING_KEYS.items():
        key = card.system.find(name, PrivateKey).key.public
        cryptogram = b"\x00" + key.raw(b"\x00\x02" + b"\xff" * 252 + b"\x00M")
        recipient = f"A0820111 800101 7F49820109 81820100{key.n:X} 8203010001"
        transcipher = bytes.fromhex("A682010586820101") + cryptogram + bytes.fromhex(recipient)
        for header, data in (("002A8086", cryptogram), ("002A86B8", transcipher)):
            yield [ESIGN, f"002241B8068401{reference}800181"], extended(header, data, bytes(2)).hex(), who


def allows(who, profile, pin, service):
    for term in who.split():
        profiles = term.removeprefix("ch:") if pin == "ch" else term
        if term in ("all", pin, service) or (term == "sm" and service):
            return True
        if profiles.isdigit() and str(profile) in profiles:
            return True
    return False


def differences(card, terminal, profile=None, pin=None, service=None):
    """Writes are made to fail, so that a change that the rule allows answers 6581 and leaves the card as it is."""
    found = []
    with card.failing_writes():
        for preparation, apdu, who in cases(card):
            for step in preparation:
                ok(terminal, step)
            status = send(terminal, apdu)[-4:]
            if status not in (("9000", "6581") if allows(who, profile, pin, service) else ("6982",)):
                found.append((preparation[-1], apdu[:8], status))
    return found


@pytest.mark.parametrize("pin", [None, "ch", "home"])
@pytest.mark.parametrize("profile", [None, *range(10)])
def test_roles_and_pins(profile, pin):
    card = fresh("egk-g1")
    if profile is not None:
        authenticate(card, profile)
    if pin:
        assert verify(card, {"ch": 0x01, "home": 0x02}[pin]) == "9000"
    assert differences(card, card, profile, pin) == []


@pytest.mark.parametrize("service", ["CMS", "VSDD", "VSDDCMS"])
def test_services(service):
    card = fresh("egk-g1")
    assert differences(card, open_admin_channel(Connection(card), service), service=service) == []


def test_hidden_emergency_data_stay_hidden_from_a_physician_until_the_holder_shows_them():
    card = fresh("egk-g1")
    verify(card, 0x02)
    for apdu in (HCA, "00A4020C02D00B", "00040000"):
        ok(card, apdu)
    card.reset()
    authenticate(card, 2)
    ok(card, HCA)
    assert [send(card, apdu) for apdu in ("00A4020C02D00B", "00B0000002", "00440000")] == ["6283", "6982", "6982"]
    verify(card, 0x02)
    ok(card, "00440000")
    assert send(card, "00B0000002") == "00009000"


def test_a_blocked_application_gives_nothing_until_the_cms_activates_it():
    card = fresh("egk-g1", hca_blocked=True)
    verify(card, 0x02)
    assert [send(card, apdu) for apdu in (HCA, "00440000", "00B0810001", "00B0830001")] == ["6283"] + ["6982"] * 3
    cms = open_admin_channel(Connection(card), "CMS")
    assert [send(cms, apdu) for apdu in (HCA, "00440000", HCA)] == ["6283", "9000", "9000"]


def test_the_log_keeps_the_last_fifty_records():
    card = fresh("egk-g1")
    authenticate(card, 7)
    verify(card, 0x02)
    ok(card, HCA)
    for number in range(1, 52):
        ok(card, "00E200302E", bytes([number]) * 46)
    assert [send(card, f"00B2{number:02X}3400")[:4] for number in (1, 50, 51)] == ["3333", "0202", "6A83"]
