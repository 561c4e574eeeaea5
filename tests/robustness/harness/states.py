"""Every profile on each of its interfaces, and the real protocols that lead into its deep states."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from cos.crypto import CryptoError
from cos.crypto.mutual import AES, StaticKeys
from cos.model.access.conditions import FLAG_COUNT, Aut, FlagList, Flags, Role
from cos.model.passwords import Password
from cos.wire import tlv
from cos.wire.apdu import Command
from tests.support import gateway
from tests.support.cards import fresh
from vcard import Card, terminal
from vcard.storage.cardfile import dumps, loads
from vcard.terminal import Connection, generation1

# Unlike any number in a certificate or in the insured data.
PIN, PUK, NEW_PIN, GATEWAY_PIN = "73915264", "80461937", "59027481", "6402859173"
PINS = (PIN, PUK, NEW_PIN, GATEWAY_PIN)

_USUAL_PIN, _CAN = "123456", "123123"
_PHYSICIAN, _PIN_SENDER, _PIN_RECEIVER = (Role(bytes.fromhex(f"D27600004000{each:02X}")) for each in (2, 54, 55))


class State(NamedTuple):
    """`enter` takes a connection to the card, and `credit`, which it first tells what it is going to prove."""

    profile: str
    name: str
    enter: Callable
    contactless: bool = False
    settings: tuple = ()

    def __str__(self):
        return f"{self.profile}{'-contactless' * self.contactless}-{self.name}"

    def card_file(self):
        return _card_file(self.profile, self.settings)

    def card(self):
        return Card(loads(self.card_file(), self.profile), contactless=self.contactless)


@cache
def _card_file(profile, settings):
    card = fresh(profile, **dict(settings))
    for each in card.system.root.walk():
        if isinstance(each, Password):
            each.secret, each.puk = each.secret and PIN, each.puk and PUK
        elif each.kind == "PIN" and each.secret:
            each.secret = GATEWAY_PIN
    if profile == "smgw":
        for name in ("Key.GWA_AUT_1", "Key.GWA_SIG_1"):
            gateway.Bench(card).fill(name)
    return dumps(card.system)


def _peer(profile):
    return Connection(fresh(profile, iccsn="80276000000000000777"))


def _plain(card, credit):
    pass


def _pace(card, credit):
    credit(Aut("SK.CAN"))
    return terminal.pace(card, _CAN)


def _credit_certificate(credit, peer, *sfi):
    credit(Flags(FlagList.TI, int.from_bytes(terminal.read_chain(peer, *sfi)[-1].content.flags)))


def _role(card, credit):
    smcb = _peer("smcb")
    _credit_certificate(credit, smcb)
    terminal.unlock_egk(card, smcb, _USUAL_PIN)


def _role_in_pace(card, credit):
    _role(_pace(card, credit), credit)


def _administration(service, key, asynchronous=False):
    def enter(card, credit):
        credit(Flags(FlagList.CMS, 2**FLAG_COUNT - 1) if key == "elc" else Aut(f"SK.{service}.{key.upper()}"))
        terminal.open_admin_channel(card, service, key=key, asynchronous=asynchronous)

    return f"{service}-{key}{'-asynchronous' * asynchronous}", enter


def _device(card, credit):
    credit(Flags.of(FlagList.TI, 54, 55))
    terminal.open_device_channel(card, 54, 55)


def _remote_pin(card, credit):
    credit(Flags.of(FlagList.TI, 53))
    terminal.open_pin_channel(_peer("smcb"), card).verify_pin(0x01, _USUAL_PIN)


def _trusted_channel(card, credit):
    """No profile has a key for one, so the card management system loads it first."""
    keys, reference = StaticKeys(AES, b"encryption key..", b"checksum key...."), b"\x1c"
    rules = {"any": dict.fromkeys(("PSO", "INTERNAL AUTHENTICATE", "EXTERNAL AUTHENTICATE"), "ALWAYS")}
    key = {"kind": "symmetric key", "name": "SK.TC", "identifier": reference.hex(), "algorithm": "aesSessionkey4TC"}
    key |= {"enc_key": keys.enc_key.hex(), "mac_key": keys.mac_key.hex(), "rules": rules, "session_rules": rules}
    credit(Aut("SK.CMS.AES128"), Aut("SK.TC"))
    terminal.load_application(terminal.open_admin_channel(card, "CMS"), key)
    for p1 in (0x41, 0x81):
        card.set_environment(p1, 0xA4, {0x83: reference, 0x80: b"\x74"})
    own_token, own_part = bytes(24), bytes(64)
    try:
        card_token, card_part = keys.open(card.send(Command(0x00, 0x88, 0x00, 0x00, own_token, b"\0")), own_token)
    except CryptoError as error:  # The token was spoiled on its way, which ends the library's flows likewise.
        raise terminal.TerminalError(str(error)) from None
    card.send(Command(0x00, 0x82, 0x00, 0x00, keys.seal(own_token, card_token, own_part)))
    session = keys.session(own_part, card_part)
    session.advance()
    card.send(Command(0x00, 0x2A, 0x00, 0xA2, tlv.encode(0x80, b"any") + tlv.encode(0x8E, session.mac(b"any"))))


def _rsa_role(card, credit):
    credit(_PHYSICIAN)
    smcb = _peer("smcb-g1")
    generation1.authorise(card, smcb, _USUAL_PIN)


def _egk_channel(card, credit):
    credit(_PHYSICIAN)
    generation1.open_egk_channel(card, _peer("smcb-g1"), _USUAL_PIN)


def _des_administration(service):
    def enter(card, credit):
        if service == "CAMS":
            _rsa_role(card, credit)
        credit(Aut(f"SK.{service}"))
        generation1.open_admin_channel(card, service)

    return service, enter


def _pin_sender(card, credit):
    credit(_PIN_RECEIVER)
    generation1.open_pin_channel(_peer("smcb-g1"), card).verify_pin(0x01, _USUAL_PIN)


def _introduced(card, credit):
    credit(_PIN_SENDER)
    sender = _peer("smca-g1")
    generation1.introduce(card, sender)
    generation1.open_introduced_channel(card, sender)


def _pre_personalisation(card, credit):
    card.restore_environment(2)


def _gateway(card, credit):
    credit(Aut("PIN.GW"))
    return terminal.pace(card, GATEWAY_PIN, reference=1, curve="brainpoolP256r1")


def _gateway_administrator(card, credit):
    channel = _gateway(card, credit)
    credit(Aut("Key.GWA_AUT_1"))
    channel.select(bytes.fromhex("E80704007F00070304"))
    token = gateway.signature(channel.get_challenge(16).hex())
    for apdu in (gateway.mse("81A4", gateway.ECDSA_SHA256, "00000010"), gateway.apdu("00820000", token)):
        channel.send(Command.parse(bytes.fromhex(apdu)))


def _memory_application(card, credit):
    card.send(Command(0x00, 0xA4, 0x04, 0x00, bytes.fromhex("D27600000101")))


def _states(profile, *ways, contactless=False, **settings):
    return [State(profile, *way, contactless, tuple(settings.items())) for way in ways]


_PLAIN, _PACE, _RSA_ROLE = ("plain", _plain), ("pace", _pace), ("rsa-role", _rsa_role)

STATES = [
    *_states(
        "egk",
        _PLAIN,
        ("role", _role),
        _administration("CMS", "aes256"),
        _administration("VSD", "aes128", asynchronous=True),
        _administration("VSD", "elc"),
    ),
    *_states("egk", _PLAIN, _PACE, ("role-in-pace", _role_in_pace), contactless=True),
    *_states("hba", _PLAIN, ("device", _device), _administration("CUP", "elc", asynchronous=True)),
    *_states("hba", _PLAIN, _PACE, contactless=True),
    *_states(
        "smcb",
        _PLAIN,
        ("role", _role),
        _RSA_ROLE,
        _administration("CMS", "aes128"),
        ("trusted-channel", _trusted_channel),
    ),
    *_states("gsmckt", _PLAIN, ("pin-sender", _remote_pin), _administration("CUP", "elc")),
    *_states(
        "egk-g1",
        _PLAIN,
        _RSA_ROLE,
        ("rsa-channel", _egk_channel),
        _des_administration("CMS"),
        _des_administration("VSDD"),
        qes="complete",
    ),
    *_states("smca-g1", _PLAIN, ("pin-sender", _pin_sender), _des_administration("CAMS")),
    *_states("smcb-g1", _PLAIN, ("introduced", _introduced), _des_administration("CAMS")),
    *_states("smgw", _PLAIN, ("pace", _gateway), ("administrator", _gateway_administrator)),
    *_states("smgw", ("pre-personalisation", _pre_personalisation), stage="initialised"),
    *_states("kvk", _PLAIN, ("application", _memory_application)),
]
