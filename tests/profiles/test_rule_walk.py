"""Every command on every object of the running generation 2 cards, in security states that are really established.

Whether a command must pass is worked out here, from the rules in gematik's images. The SMC-B's RSA CV objects are in no
image; for them our own rules count, which test_smcb.py holds against the specification.
"""

import os
from dataclasses import dataclass
from functools import cache

import pytest
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.hashes import SHA256

from cos.crypto import elc_cipher
from cos.model.access.rules import Interface
from cos.model.files import RecordFile, TransparentFile
from cos.model.keys import PrivateKey
from cos.model.objects import Folder
from cos.model.passwords import PasswordObject
from profiles.pki.authorities import ti_cv
from tests.support.cards import fresh
from tests.support.comparison import alternatives
from tests.support.images import imported
from vcard.storage.pki import open_pki
from vcard.terminal import (
    Command,
    Connection,
    SecureConnection,
    import_chain,
    open_admin_channel,
    open_device_channel,
    pace,
    pin_block,
)

PIN, PUK = pin_block("123456"), pin_block("12345678")
ANY = b"\x00"  # as Le
OAEP = padding.OAEP(padding.MGF1(SHA256()), SHA256(), None)
CMS_FLAGS = {"CMS": 8, "VSD": 9, "CUP": 10}
EVERY_FLAG = tuple(range(8, 48))
SETTINGS = {"egk": {"disabled_pins": "none"}, "hba": {}, "smcb": {}, "smcb:spec=5.0.0": {}}


@dataclass(frozen=True)
class State:
    pins: tuple[str, ...] = ()
    flags: tuple[int, ...] = ()  # of a role that has authenticated
    channel: str = ""  # "PACE", a service and its key such as "CMS aes128", or "device" and its flag
    se: int = 1  # of DF.QES

    def __str__(self):
        flags = f"{len(self.flags)} flags" if self.flags else ""
        return ", ".join(filter(None, (self.channel, *self.pins, flags, f"SE{self.se}")))

    def facts(self):
        """The terms of a rule that hold. The terminal encrypts all data that it sends under secure messaging."""
        facts = {f"PWD({pin})" for pin in self.pins} | {f"flagTI.{flag}" for flag in self.flags}
        match self.channel.split():
            case []:
                return facts
            case ["PACE"]:
                peer = "SK.CAN"
            case ["device", flag]:
                peer = f"flagTI.{flag}"
            case [service, "elc"]:
                peer = f"flagCMS.{CMS_FLAGS[service]}"
            case [service, key]:
                peer = f"SK.{service}.{key.upper()}"
        return facts | {f"SmMac({peer})", "SmCmdEnc", "SmRspEnc"}


def administered(*services):
    return [State(channel=f"{service} {key}") for service in services for key in ("aes128", "aes256", "elc")]


def holders(pins, channel, roles=((),)):
    """No PIN and each PIN alone, with each of the roles."""
    return [State(chosen, flags, channel) for chosen in [(), *zip(pins)] for flags in roles]


MRPINS = ("home", "NFD", "DPE", "GDD", "NFD_READ", "OSE", "AMTS")
EGK_PINS = ["PIN.CH", "PIN.AMTS_REP", *(f"MRPIN.{name}" for name in MRPINS)]
# No role; all rights; and only those that need one of the applications' PINs.
EGK_ROLES = ((), EVERY_FLAG, tuple(flag for flag in EVERY_FLAG if flag not in (9, 11, 18, 23, 30, 33, 42)))
HBA_PINS = ["PIN.CH", "PIN.QES", "PIN.AUTO", "PIN.SO"]
HBA_EITHER_WAY = [
    *administered("CMS", "CUP"),
    State(se=2),
    State(channel="device 55", se=2),
    State(("PIN.QES",), channel="device 54", se=2),
]
STATES = {
    ("smcb", Interface.CONTACT): [
        *holders(["PIN.SMC"], ""),
        *holders(["PIN.SMC"], "device 54"),
        *administered("CMS", "CUP"),
    ],
    ("smcb:spec=5.0.0", Interface.CONTACT): [*holders(["PIN.SMC"], ""), State(channel="PACE")],
    ("smcb:spec=5.0.0", Interface.CONTACTLESS): [
        State(),
        *holders(["PIN.SMC"], "PACE"),
        *administered("CMS", "CUP"),
    ],
    ("hba", Interface.CONTACT): [*holders(HBA_PINS, ""), State(channel="PACE"), *HBA_EITHER_WAY],
    ("hba", Interface.CONTACTLESS): [State(), *holders(HBA_PINS, "PACE"), *HBA_EITHER_WAY],
    ("egk", Interface.CONTACT): [*holders(EGK_PINS, "", EGK_ROLES), State(channel="PACE"), *administered("CMS", "VSD")],
    ("egk", Interface.CONTACTLESS): [
        State(),
        State(flags=EVERY_FLAG),
        *holders(EGK_PINS, "PACE", EGK_ROLES),
        *administered("CMS", "VSD"),
    ],
}


class Tap:
    """A link that keeps the last response as it left the card."""

    def __init__(self, card):
        self.card = card

    def transmit(self, apdu):
        self.last = self.card.transmit(apdu)
        return self.last


@cache
def role(flags):
    return ti_cv.terminal(open_pki(), *flags)


@cache
def expected_rules(profile):
    systems = (fresh(profile).system, imported(profile.partition(":")[0]).system)
    return {each.path: each.rules for system in systems for each in system.root.walk()}


def establish(link, state):
    """Return a connection with the state's channel and role."""
    card = Connection(link)
    if state.channel == "PACE" or (state.channel and link.card.contactless):
        card = pace(card, "123123")
    match state.channel.split():
        case ["device", flag]:
            card = open_device_channel(card, int(flag))
        case [service, key]:
            card = open_admin_channel(card, service, key=key)
    if state.flags:
        identity = role(state.flags)
        import_chain(card, identity.chain)
        card.set_environment(0x81, 0xA4, {0x83: identity.name, 0x80: b"\0"})
        token = card.get_challenge(16) + link.card.system.iccsn8
        card.send(Command(0x00, 0x82, 0x00, 0x00, identity.key.sign(token + b"\0")))
    return card


def reference(subject):
    return subject.identifier | (0x80 if subject.parent.parent else 0)


def enter(card, folder, state):
    """Select a folder and verify those of the state's PINs that lie in it."""
    card.select(folder.aids[0])
    if folder.name == "DF.QES":
        card.restore_environment(state.se)
    for pin in (each for each in folder.children if each.name in state.pins):
        if not pin.regular.secret:
            card.change_pin(reference(pin), None, "123456")
        card.verify_pin(reference(pin), "123456")


def file_commands(card, file):
    card.select_file(file.fid)
    if isinstance(file, TransparentFile):
        yield Command(0x00, 0xB0, 0x00, 0x00, le=b"\x01")
        yield Command(0x00, 0xD6, 0x00, 0x00, b"\xff")
        yield Command(0x00, 0x0E, 0x00, 0x00)
        yield Command(0x80, 0x0E, 0x00, 0x01)
        yield Command(0x80, 0x0E, 0x80 | file.sfi, 0x00)
        yield Command(0x00, 0xD0, 0x00, 0x00, b"\xff")
    else:
        record = bytes(file.record_length)
        yield Command(0x00, 0xE2, 0x00, 0x00, record)
        yield Command(0x00, 0xB2, 0x01, 0x04, le=ANY)
        yield Command(0x00, 0xA2, 0x01, 0x04, b"\x00", ANY)
        yield Command(0x00, 0xDC, 0x01, 0x04, record)
        yield from (Command(0x00, ins, 0x01, 0x04) for ins in (0x06, 0x08, 0x0C))
        yield Command(0x80, 0x0C, 0x01, 0x04)
    yield from (Command(0x00, ins, 0x00, 0x00) for ins in (0x04, 0x44, 0xE8, 0xE4))


def key_commands(card, key):
    uses = {
        "signPSS": (0xB6, 0x05, Command(0x00, 0x2A, 0x9E, 0x9A, bytes(32), ANY * 2)),
        "signECDSA": (0xB6, 0x00, Command(0x00, 0x2A, 0x9E, 0x9A, bytes(32), ANY)),
        "rsaClientAuthentication": (0xA4, 0x05, Command(0x00, 0x88, 0x00, 0x00, bytes(32), ANY * 2)),
        "rsaRoleAuthentication": (0xA4, 0x00, Command(0x00, 0x88, 0x00, 0x00, bytes(16), ANY * 2)),
        "elcRoleAuthentication": (0xA4, 0x00, Command(0x00, 0x88, 0x00, 0x00, bytes(24), ANY)),
    }
    yield Command(0x00, 0x46, 0xC0, reference(key), le=ANY * 2)
    yield Command(0x00, 0x46, 0x81, reference(key), le=ANY * 2)
    for algorithm in key.algorithms[1] if key.key else ():
        if algorithm == "rsaDecipherOaep":
            cryptogram = key.key.public.native.encrypt(b"secret", OAEP)
            uses[algorithm] = (0xB8, 0x85, Command(0x00, 0x2A, 0x80, 0x86, b"\x00" + cryptogram, ANY))
        if algorithm == "elcSharedSecretCalculation":
            cryptogram = elc_cipher.encrypt(key.key.public, b"secret", os.urandom)
            uses[algorithm] = (0xB8, 0x0B, Command(0x00, 0x2A, 0x80, 0x86, cryptogram, ANY))
        if algorithm in uses:
            template, identifier, command = uses[algorithm]
            card.set_environment(0x41, template, {0x84: bytes([reference(key)]), 0x80: bytes([identifier])})
            yield command
    yield from (Command(0x00, ins, 0x20, reference(key)) for ins in (0x04, 0x44, 0xE8, 0xE4))


def pin_commands(_, pin):
    yield Command(0x80, 0x20, 0x00, reference(pin))
    if not (pin.parent.name == "DF.AUTO" and pin.regular.secret):  # An empty PIN is set once, whatever its rule.
        yield Command(0x00, 0x24, 0x01, reference(pin), PIN)
    variants = [(0x24, 0, PIN + PIN), (0x20, 0, PIN), (0x26, 0, PIN), (0x28, 0, PIN), (0x26, 1, b"")]
    variants += [(0x28, 1, b""), (0x2C, 0, PUK + PIN), (0x2C, 1, PUK), (0x2C, 2, PIN), (0x2C, 3, b"")]
    yield from (Command(0x00, ins, p1, reference(pin), data) for ins, p1, data in variants)
    yield from (Command(0x00, ins, 0x10, reference(pin)) for ins in (0x04, 0x44, 0xE8, 0xE4))


def folder_commands(*_):
    yield Command(0x80, 0x84, 0x00, 0x00, le=b"\x08")
    yield Command(0x00, 0xEA, 0x00, 0x00, b"{}")
    yield from (Command(0x00, ins, 0x00, 0x00) for ins in (0x04, 0x44, 0xE6, 0xE4))


def walk(card, root, state):
    """Yield each object with each command. What changes the state comes late: the root after all, PINs at the end."""
    enter(card, root, state)
    for folder in reversed(root.folders()):
        if folder is root:
            card.select()
        else:
            enter(card, folder, state)
        for kind, commands in (
            (Folder, folder_commands),
            (TransparentFile | RecordFile, file_commands),
            (PrivateKey, key_commands),
            (PasswordObject, pin_commands),
        ):
            subjects = [folder] if kind is Folder else [each for each in folder.children if isinstance(each, kind)]
            for subject in reversed(subjects):
                yield from ((subject, command) for command in commands(card, subject))


@pytest.mark.parametrize(
    ("profile", "interface", "state"),
    [(profile, interface, state) for (profile, interface), states in STATES.items() for state in states],
    ids=str,
)
def test_the_card_allows_just_what_the_rules_say(profile, interface, state):
    link = Tap(fresh(profile, contactless=interface is Interface.CONTACTLESS, **SETTINGS[profile]))
    card, rules, facts = establish(link, state), expected_rules(profile), state.facts()
    wrong, outcomes = [], set()
    for subject, command in walk(card, link.card.system.root, state):
        path = subject.path
        condition = rules[path].condition(command, interface, subject.life_cycle, state.se if "DF.QES" in path else 1)
        ways = [way for way in alternatives(condition) if way <= facts]
        response = card.exchange(command)
        outcomes.add(bool(ways))
        if (response.status != 0x6982) != bool(ways) or response.status in (0x6988, 0x6F00):
            wrong.append(f"{path}: {bytes(command)[:4].hex()} under {condition} got {response.status:04X}")
        elif isinstance(card, SecureConnection) and response.data:
            encrypted = link.last[0] == 0x87
            if encrypted not in {"SmRspEnc" in way for way in ways}:
                wrong.append(f"{path}: {bytes(command)[:4].hex()} under {condition} came with tag {link.last[0]:X}")
    assert not wrong, "\n".join(wrong)
    assert outcomes == {True, False}
