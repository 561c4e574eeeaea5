"""Access rules: their text, their evaluation, and secure messaging's part in them [gemSpec_COS 10, 12, 13]."""

import os

import pytest

from cos.crypto.session import AesSession, DesSession
from cos.engine import Engine
from cos.engine.channel import Grant, SessionContext
from cos.model.access.conditions import ALWAYS, SM_CMD_ENC, SM_RSP_ENC, Aut, FlagList, Flags, Pwd, Role, SmMac
from cos.model.access.modes import READ_BINARY, UPDATE_BINARY, Mode, parse_mode
from cos.model.access.parser import parse_condition
from cos.model.access.rules import Interface, Rules, Scope
from cos.model.errors import ModelError
from cos.model.keys import CanKey
from cos.wire import secure
from cos.wire.apdu import Command, Response
from tests.support.bare_card import OPEN, allow, card, folder, password, play, transparent
from tests.support.cards import pin_block, send

ROLE = Role(bytes.fromhex("D2760000400002"))
SM = SmMac(Aut("SK"))


def ti(*numbers):
    return Flags.of(FlagList.TI, *numbers)


@pytest.mark.parametrize(
    ("text", "condition"),
    [
        ("PWD(A) OR PWD(B) AND flagTI.29+33", Pwd("A") | Pwd("B") & ti(29, 33)),
        ("(AUT(K) OR CHA.D2760000400002) AND SmRspEnc", (Aut("K") | ROLE) & SM_RSP_ENC),
        ("SmMac(SK) AND SmCmdEnc OR SmMac(flagCMS.8)", SM & SM_CMD_ENC | SmMac(Flags(FlagList.CMS, 0x80 << 40))),
    ],
)
def test_conditions_are_printed_and_read(text, condition):
    assert str(condition) == text
    assert parse_condition(text) == condition


@pytest.mark.parametrize(
    "text", ["", "PWD(A) OR", "(ALWAYS", "ALWAYS NEVER", "flagTI.56", "PWD()", "(" * 9 + "ALWAYS" + ")" * 9]
)
def test_a_malformed_condition(text):
    with pytest.raises(ModelError):
        parse_condition(text)


@pytest.mark.parametrize(
    ("text", "mode"),
    [
        ("CHANGE REFERENCE DATA P1=00", Mode(0, 0x24, 0)),
        ("PSO DECIPHER", Mode(0, 0x2A, 0x80, 0x86)),
        ("CLA=80 INS=F0 P2=01", Mode(0x80, 0xF0, None, 1)),
    ],
)
def test_modes_are_printed_and_read(text, mode):
    assert (str(mode), parse_mode(text)) == (text, mode)


def test_the_rule_depends_on_interface_se_and_parameters():
    rules = Rules(
        {
            Scope(Interface.CONTACT, se=1): {READ_BINARY.only(p2=1): ALWAYS},
            Scope(Interface.CONTACTLESS, se=2): {READ_BINARY: ALWAYS},
        }
    )
    contact = card(transparent(rules=rules))
    contactless = Engine(contact.state.system, contact.state.dialect, os.urandom, interface=Interface.CONTACTLESS)
    play(contact, "00B0810101 -> 02 9000\n00B0810001 -> 6982")
    play(contactless, "00B0810101 -> 6982")
    for engine, answer in ((contact, "6982"), (contactless, "029000")):
        engine.state.channels[0].environments[engine.state.system.root] = 2
        assert send(engine, "00B0810101") == answer


@pytest.mark.parametrize(
    ("condition", "held", "allowed"),
    [
        (ti(30), [ti(29, 30)], True),
        (ti(29, 30), [ti(30)], False),
        (ti(30), [Flags.of(FlagList.CMS, 30)], False),
        (ti(30), [ti(30), ti(29)], False),  # the list of flags has one entry
        (ROLE, [ROLE, ti(1)], True),
        (ROLE, [Role(bytes(7))], False),
        (SmMac(ROLE), [ROLE], False),
    ],
)
def test_authenticated_rights(condition, held, allowed):
    engine = card(transparent(rules=allow(READ_BINARY, condition)))
    for rights in held:
        engine.state.channels[0].grant(Grant(rights, engine.state.system.root))
    assert send(engine, "00B0810001") == ("019000" if allowed else "6982")


def test_a_refusal_says_what_is_lacking():
    engine = card(password(), transparent(rules=allow(READ_BINARY, Pwd("PIN.1") & ti(29) | ti(30))))
    seen = []
    engine.observers.append(seen.append)
    play(engine, f"0020000108{pin_block('123456')} -> 9000\n00B0810000 -> 6982\n00D6000001AA -> 6982")
    assert [exchange.reason for exchange in seen] == [
        None,
        "EF.1 READ BINARY needs PIN.1 and flagTI.29, or flagTI.30; this channel has only PIN.1",
        "EF.1 UPDATE BINARY is never allowed on the contact interface in SE 1",
    ]


@pytest.mark.parametrize(
    ("condition", "reason"),
    [
        ("PWD(PIN.1)", "PIN.1; this channel does not have it"),
        ("flagTI.30 OR PWD(PIN.1) OR NEVER", "flagTI.30 or PIN.1; this channel has neither"),
        ("PWD(PIN.1) AND (AUT(SK) OR flagTI.3)", "PIN.1 and (SK or flagTI.3); this channel has none of these"),
        ("SmMac(SK) AND SmRspEnc", "secure messaging with SK; this channel does not have it"),
        (
            "(SmMac(SK) OR SmMac(flagCMS.8)) AND SmCmdEnc",
            "(secure messaging with SK or flagCMS.8) and encrypted command data; this channel has none of these",
        ),
    ],
)
def test_a_refusal_puts_the_rule_into_words(condition, reason):
    engine, seen = card(password(), transparent(rules=allow(READ_BINARY, parse_condition(condition)))), []
    engine.observers.append(seen.append)
    play(engine, "00B0810000 -> 6982")
    assert seen[0].reason == f"EF.1 READ BINARY needs {reason}"


class Secured:
    """A card with a session on its basic channel, and the terminal's half of it."""

    def __init__(self, *children, keys=lambda: AesSession(bytes(16), bytes(range(16))), inside=None):
        key = CanKey(name="SK", identifier=2, can="123123", rules=OPEN)
        self.engine = card(*children, folder(inside, key) if inside else key)
        channel = self.engine.state.channels[0]
        channel.select(key.folder)
        grant = Grant(key, key.folder)
        channel.grant(grant)
        channel.session = SessionContext(keys=keys(), grant=grant, folder=key.folder)
        self.keys = keys()

    def protect(self, apdu, encrypt=True):
        return secure.protect_command(self.keys, Command.parse(bytes.fromhex(apdu)), encrypt=encrypt)

    def send(self, apdu, encrypt=True):
        self.raw = self.engine.transmit(bytes(self.protect(apdu, encrypt)))
        return bytes(secure.unprotect_response(self.keys, Response.parse(self.raw))).hex().upper()


@pytest.mark.parametrize("keys", [lambda: AesSession(bytes(32), bytes(32)), lambda: DesSession.derive(b"secret")])
def test_the_rule_decides_on_encryption(keys):
    rules = Rules({Scope(): {READ_BINARY: ALWAYS | SM & SM_RSP_ENC, UPDATE_BINARY: SM & SM_CMD_ENC}})
    secured = Secured(transparent(rules=rules), transparent(3), keys=keys)
    assert (secured.send("00B0810001"), secured.raw[0]) == ("019000", 0x87)
    assert (secured.send("00B0830001"), secured.raw[0]) == ("019000", 0x81)
    assert (secured.send("00D6810001AA", encrypt=False), secured.raw[-2:]) == ("6982", b"\x69\x82")
    assert secured.send("00D6810001AA") == "9000"


def test_a_plain_command_ends_the_session_and_its_status_and_is_executed():
    secured = Secured(transparent(rules=allow(READ_BINARY, Aut("SK"))), transparent(3))
    assert secured.send("00B0810001") == "019000"
    play(secured.engine, "00B0830001 -> 01 9000\n00B0810001 -> 6982")
    assert send(secured.engine, bytes(secured.protect("00B0830001"))) == "6988"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda command: command._replace(data=command.data[:-1] + bytes([command.data[-1] ^ 1])),
        lambda command: command._replace(data=command.data[:-10]),
        lambda command: command._replace(data=command.data + b"\x97\x01\x00"),
        lambda command: command._replace(data=command.data[-10:]),
        lambda command: command._replace(data=b""),
        lambda command: command._replace(p2=1),
        lambda command: command._replace(le=b""),  # N033.300
        lambda command: command._replace(le=b"\x0e"),
    ],
)
def test_a_fault_gets_a_bare_6988_and_ends_the_session(spoil):
    secured = Secured(transparent())
    assert send(secured.engine, bytes(spoil(secured.protect("00D6810001AA")))) == "6988"
    assert secured.engine.state.channels[0].session is None
    play(secured.engine, "00B0810002 -> 0102 9000")


def test_a_replayed_command_is_refused():
    secured = Secured(transparent())
    apdu = bytes(secured.protect("00B0810001"))
    assert send(secured.engine, apdu).endswith("9000")
    assert send(secured.engine, apdu) == "6988"


def test_a_protected_response_keeps_to_the_buffer():
    secured = Secured(transparent(body="AB" * 2000, size=2000, rules=allow(READ_BINARY, SM & SM_RSP_ENC)))
    assert secured.send("00B08100000000") == "AB" * 1007 + "9000"
    assert len(secured.raw) <= 1033
    assert secured.send("00B081000003F0") == "6700"


def test_a_response_without_encryption_may_fill_the_buffer():
    """N027.000b"""
    secured = Secured(transparent(body="AB" * 2000, size=2000))
    assert (secured.send("00B081000003F5"), len(secured.raw)) == ("AB" * 1013 + "9000", 1033)
    assert secured.send("00B081000003F6") == "6700"


@pytest.mark.parametrize(("le", "expected"), [("00", "AB" * 223 + "9000"), ("DF", "AB" * 223 + "9000"), ("E0", "6700")])
def test_a_short_outer_le_gets_at_most_256_bytes(le, expected):
    """N027.200b"""
    secured = Secured(transparent(body="AB" * 300, size=300, rules=allow(READ_BINARY, SM & SM_RSP_ENC)))
    response = Response.parse(secured.engine.transmit(bytes(secured.protect(f"00B08100{le}")._replace(le=b"\0"))))
    assert len(response.data) <= 256
    assert bytes(secure.unprotect_response(secured.keys, response)).hex().upper() == expected


@pytest.mark.parametrize(("protected", "expected"), [(True, "9000"), (False, "6A80")])
def test_a_chain_that_begins_with_protection_cannot_go_on_without(protected, expected):
    """N029.870a"""
    secured, description = Secured(), b'{"kind":"transparent","name":"EF.1","fid":"EF01","size":1}'
    assert secured.send(f"10EA000008{description[:8].hex()}") == "9000"
    last = f"00EA0000{len(description) - 8:02X}{description[8:].hex()}"
    assert (secured.send(last) if protected else send(secured.engine, last)) == expected


def test_leaving_the_keys_folder_ends_the_session_before_the_response():
    secured = Secured(inside=1)
    assert send(secured.engine, bytes(secured.protect("00A4030C"))) == "9000"


def test_deleting_the_sessions_key_is_still_answered_with_protection():
    secured = Secured()
    assert secured.send("00E42002") == "9000"
    assert secured.engine.state.channels[0].session is None
