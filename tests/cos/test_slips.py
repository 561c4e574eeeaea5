"""A wrong MAC, cryptogram or PACE token is explained. The terminal here makes its mistakes on `cryptography` alone."""

import hashlib
import io
import json
import os
from functools import cache
from random import Random
from unittest import mock

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC

from cos.engine.slips import messages
from tests.support import generation1 as g1
from tests.support.cards import fresh, ok
from tests.support.command_line import invoke
from tests.support.specified_peer import cbc, do, padding_iso
from vcard import Instance, Options
from vcard.terminal import Connection, generation1
from vcard.trace import Tracer, as_record, explain

# brainpoolP256r1 [RFC 5639 3.4]
P = 0xA9FB57DBA1EEA9BC3E660A909D838D726E3BF623D52620282013481D1F6E5377
A = 0x7D5A0975FC2C3057EEF67530417AFFE7FB8055C126DC5C6CE94A4B44F330B5D9
CURVE = ec.BrainpoolP256R1()
PROTOCOL = bytes.fromhex("04007F00070202040202")
PASSWORDS = {"smgw": ("830101 84010D", b"1234567890"), "egk": ("830102", b"123123")}
UNEXPLAINED = "No usual slip explains it"


def add(first, second):
    (x1, y1), (x2, y2) = first, second
    slope = (3 * x1 * x1 + A) * pow(2 * y1, -1, P) if first == second else (y2 - y1) * pow(x2 - x1, -1, P)
    x = (slope * slope - x1 - x2) % P
    return x, (slope * (x1 - x) - y1) % P


def times(number, point):
    total = point
    for bit in f"{number:b}"[1:]:
        total = add(add(total, total), point) if bit == "1" else add(total, total)
    return total


def on_generator(number):
    numbers = ec.derive_private_key(number, CURVE).public_key().public_numbers()
    return numbers.x, numbers.y


def encoded(point):
    return b"\x04" + point[0].to_bytes(32) + point[1].to_bytes(32)


def decoded(point):
    return int.from_bytes(point[1:33]), int.from_bytes(point[33:])


def cmac(key, message):
    state = CMAC(AES(key))
    state.update(message)
    return state.finalize()


def derive(secret, number, digest=hashlib.sha1):
    return digest(secret + number.to_bytes(4)).digest()[:16]


def framed(point):
    return do("7F49", do("06", PROTOCOL) + do("86", point))


class Pace:
    """The first three steps, with short private keys, which are quick."""

    def __init__(self, card, password=None, own=5):
        self.card, self.exchanges = card, []
        reference, right = PASSWORDS[card.profile]
        selection = do("80", PROTOCOL) + bytes.fromhex(reference)
        ok(card, "0022C1A4", len(selection).to_bytes(), selection)
        nonce = cbc(derive(password or right, 3)).decryptor().update(self._step(b""))
        self.mapping = self._step(do("81", encoded(on_generator(3))))
        generator = add(on_generator(int.from_bytes(nonce)), times(3, decoded(self.mapping)))
        self.own = encoded(times(own, generator))
        self.other = self._step(do("83", self.own))
        self.shared = encoded(times(own, decoded(self.other)))
        self.secret = self.shared[1:33]
        self.enc_key, self.mac_key = derive(self.secret, 1), derive(self.secret, 2)
        card.observers.append(self.exchanges.append)

    def _step(self, content):
        data = do("7C", content)
        return ok(self.card, "10860000", len(data).to_bytes(), data, "00")[4:]

    def token(self, key=None, message=None):
        return cmac(key or self.mac_key, message or framed(self.other))[:8]

    def finish(self, token):
        data = do("7C", do("85", token))
        return self.send(bytes.fromhex("00860000") + len(data).to_bytes() + data + b"\0")

    def send(self, apdu):
        self.card.transmit(apdu)
        return self.exchanges[-1]


@cache
def _card(profile):
    return fresh(profile, contactless=profile == "egk")


def repeatable(profile):
    """Its session keys are always the same: under one key in 256, a wrong IV would give a right padding."""
    card = _card(profile)
    card.observers.clear()
    card.reset()
    card.engine.state.random = Random(1).randbytes
    for pin in filter(lambda each: each.name == "PIN.GW", card.system.root.children):
        pin.wrong_guesses = 0  # or the module would slow down
    return card


def begin(profile, **options):
    return Pace(repeatable(profile), **options)


class Terminal:
    """A channel after one right command, so the next has the counter 3. It sends SELECT MF, or a bare header."""

    def __init__(self, profile):
        if profile == "egk-g1":
            card = repeatable(profile)
            keys = next(each for each in card.system.root.children if each.name == "SK.VSDD")
            with mock.patch("os.urandom", Random(2).randbytes):
                self.des = g1.mutual(card, keys.identifier, keys.enc_key, keys.mac_key)
            self.size, self.enc_key, self.mac_key = 8, self.des.enc_key, self.des.mac_key
            self.count, self.exchanges = self.des.mac_counter + 1, []
            card.observers.append(self.exchanges.append)
        else:
            pace = begin(profile)
            assert pace.finish(pace.token()).status == 0x9000
            card, self.exchanges = pace.card, pace.exchanges
            self.size, self.enc_key, self.mac_key, self.count = 16, pace.enc_key, pace.mac_key, 1
        self.card = card
        self.first = self.command()
        assert self.send(self.first).status == 0x9000
        self.count += 2

    def pad(self, data, size=None):
        size = size or self.size
        return data + b"\x80" + bytes(size - 1 - len(data) % size)

    def encrypt(self, key=None, iv=None, padded=None):
        key, padded = key or self.enc_key, padded or self.pad(b"\x3f\x00")
        if self.size == 8:
            self.des.enc_counter += 1
            return g1.cbc(key, self.des.enc_counter if iv is None else iv).encryptor().update(padded)
        iv = cbc(key).encryptor().update(self.count.to_bytes(16)) if iv is None else iv.to_bytes(16)
        return cbc(key, iv).encryptor().update(padded)

    def mac(self, key, message):
        if self.size == 16:
            return cmac(key, message)[:8]
        blocks, chain = [message[at : at + 8].ljust(8, b"\0") for at in range(0, len(message), 8)], 0
        for block_key, block in zip([key[:8] * 3] * (len(blocks) - 1) + [key], blocks, strict=True):
            chain = int.from_bytes(g1.cbc(block_key, chain).encryptor().update(block))
        return chain.to_bytes(8)

    def command(self, *, key=None, counter=None, head=None, covered=None, pad=None, mac=None, cryptogram=None):
        header = bytes.fromhex("0CA4000C")
        objects = do("87", b"\x01" + (cryptogram or self.encrypt())) + do("97", b"\0")
        counter = self.count.to_bytes(self.size) if counter is None else counter
        message = counter + (self.pad(header) if head is None else head) + objects[:covered]
        self.mac_input = (pad or self.pad)(message)
        objects += do("8E", (mac or self.mac)(key or self.mac_key, self.mac_input))
        return header + len(objects).to_bytes() + objects + b"\0"

    def off(self, steps):
        return (self.count + steps).to_bytes(self.size)

    def send(self, apdu):
        self.card.transmit(apdu)
        return self.exchanges[-1]


HEADER = bytes.fromhex("0CA4000C")
ANY_CIPHER = {
    "one too low": lambda t: t.command(counter=t.off(-1)),
    "one too high": lambda t: t.command(counter=t.off(1)),
    "previous command is replayed": lambda t: t.first,
    "7 too high": lambda t: t.command(counter=t.off(7)),
    "counter is left out": lambda t: t.command(counter=b""),
    "little-endian": lambda t: t.command(counter=t.off(0)[::-1]),
    "header is left out": lambda t: t.command(head=b""),
    "header's padding is left out": lambda t: t.command(head=HEADER),
    "covers the class 00; it must cover 0C": lambda t: t.command(head=t.pad(b"\0" + HEADER[1:])),
    "data object 97 is left out": lambda t: t.command(covered=-3),
    "the padding is left out": lambda t: t.command(pad=lambda data: data),
    "padded twice": lambda t: t.command(pad=lambda data: t.pad(t.pad(data))),
    "encryption key has made the MAC": lambda t: t.command(key=t.enc_key),
    "IV is zero": lambda t: t.command(cryptogram=t.encrypt(iv=0)),
    "MAC key has encrypted": lambda t: t.command(cryptogram=t.encrypt(key=t.mac_key)),
    "data's padding is PKCS #7": lambda t: t.command(
        cryptogram=t.encrypt(padded=b"\x3f\x00" + bytes([t.size - 2]) * (t.size - 2))
    ),
}
AES_ONLY = {
    "the counter has 8 bytes": lambda t: t.command(counter=t.off(0)[8:]),
    "header is padded to 8 bytes": lambda t: t.command(head=t.pad(HEADER, 8)),
    "padding has only zeros": lambda t: t.command(pad=lambda data: data + bytes(-len(data) % 16)),
    "last 8 bytes": lambda t: t.command(mac=lambda key, data: cmac(key, data)[8:]),
    "all 16 bytes": lambda t: t.command(mac=cmac),
    "it is a CBC-MAC": lambda t: t.command(mac=lambda key, data: cbc(key).encryptor().update(data)[-16:-8]),
    "IV is the plain counter": lambda t: t.command(cryptogram=t.encrypt(iv=t.count)),
}
DES_ONLY = {
    "counter began at zero": lambda t: t.command(counter=(1).to_bytes(8)),
    "counters are swapped": lambda t: t.command(counter=(t.des.enc_counter + 1).to_bytes(8)),
    "retail MAC": lambda t: t.command(mac=lambda key, data: g1.cbc(key, 0).encryptor().update(data)[-8:]),
}
CASES = [
    pytest.param(profile, words, make, id=f"{profile}-{words}")
    for profile, own in (("smgw", AES_ONLY), ("egk", AES_ONLY), ("egk-g1", DES_ONLY))
    for words, make in (ANY_CIPHER | own).items()
]


def slips(exchange):
    return exchange.reason.partition("Likely slip: ")[2].split(". Also, ")


@pytest.mark.parametrize(("profile", "words", "make"), CASES)
def test_a_slip_is_named_and_the_answer_stays_bare(profile, words, make):
    terminal = Terminal(profile)
    exchange = terminal.send(make(terminal))
    (named,) = slips(exchange)
    assert words in named
    assert exchange.answer.hex() == "6988"
    assert "no session keys" in terminal.send(terminal.command()).reason


@pytest.mark.parametrize("profile", ["smgw", "egk-g1"])
def test_two_slips_are_both_named_and_three_are_not_guessed_at(profile):
    terminal = Terminal(profile)
    first, second = slips(terminal.send(terminal.command(key=terminal.enc_key, counter=terminal.off(-1))))
    assert "swapped" in first and "one too low" in second
    for more in ({"head": b""}, {"mac": lambda key, data: os.urandom(8)}):
        terminal = Terminal(profile)
        reason = terminal.send(terminal.command(key=terminal.enc_key, counter=terminal.off(-1), **more)).reason
        assert UNEXPLAINED in reason and "Likely" not in reason


def test_a_bare_header_is_padded_once():
    terminal = Terminal("smgw")
    header = bytes.fromhex("0C22F301")
    mac = cmac(terminal.mac_key, padding_iso(terminal.off(0) + padding_iso(header)))[:8]
    assert "header is padded twice" in terminal.send(header + b"\x0a" + do("8E", mac) + b"\0").reason


def test_nothing_is_examined_for_a_right_command_or_without_an_observer(monkeypatch):
    examined = []
    monkeypatch.setattr(messages, "examine", lambda *arguments: examined.append(arguments))
    terminal = Terminal("smgw")
    terminal.card.observers.clear()
    assert terminal.card.transmit(terminal.first).hex() == "6988"
    assert examined == []


@pytest.mark.parametrize("envelope", [False, True])
def test_a_trusted_channel_names_the_slip_in_the_other_cards_response(envelope):
    smcb, smca = Connection(fresh("smcb-g1")), Connection(fresh("smca-g1"))
    smca.link.observers.append((seen := []).append)
    generation1.open_pin_channel(smcb, smca)
    keys = next(each.session for each in reversed(seen) if each.session)
    status = bytes.fromhex("99029000")
    mac = do("8E", g1.retail_mac(keys.mac_key, keys.counter + status))
    header, data = ("00C30000", do("7D", status + mac)) if envelope else ("002A00A2", do("80", status) + mac)
    assert smca.link.transmit(bytes.fromhex(header) + len(data).to_bytes() + data).hex() == "6a80"
    assert "one too low" in seen[-1].reason


TOKENS = {
    "keys are swapped": lambda p: p.token(key=p.enc_key),
    "sender's own point": lambda p: p.token(message=framed(p.own)),
    "mapping step": lambda p: p.token(message=framed(p.mapping)),
    "bare point": lambda p: p.token(message=p.other),
    "7F49 is left out": lambda p: p.token(message=framed(p.other)[3:]),
    "identifier is left out": lambda p: p.token(message=do("7F49", do("86", p.other))),
    "04 is left out": lambda p: p.token(message=framed(p.other[1:])),
    "input is padded": lambda p: p.token(message=padding_iso(framed(p.other))),
    "begins with a counter": lambda p: p.token(message=bytes(16) + framed(p.other)),
    "SHA-256": lambda p: p.token(key=derive(p.secret, 2, hashlib.sha256)),
    "derived with 02 after": lambda p: p.token(key=hashlib.sha1(p.secret + b"\2").digest()[:16]),
    "sign byte": lambda p: p.token(key=derive(b"\0" + p.secret, 2)),
    "whole point": lambda p: p.token(key=derive(p.shared, 2)),
    "last 8 bytes": lambda p: cmac(p.mac_key, framed(p.other))[8:],
}


@pytest.mark.parametrize("profile", PASSWORDS)
@pytest.mark.parametrize("words", TOKENS)
def test_a_slip_in_a_token_is_named(profile, words):
    pace = begin(profile)
    exchange = pace.finish(TOKENS[words](pace))
    (named,) = slips(exchange)
    assert words in named
    assert exchange.answer.hex() == "6300"


def test_an_uncut_token_is_named_too():
    pace = begin("egk")
    exchange = pace.finish(cmac(pace.mac_key, framed(pace.other)))
    assert exchange.answer.hex() == "6a80" and "send the first 8" in exchange.reason


def test_a_secret_without_its_leading_zero_is_named():
    """The card draws the same numbers each time, so the terminal can pick the key that gives a leading zero."""
    card = fresh("smgw", random=lambda size: b"\x11" * size)
    trial = Pace(card, own=1)
    point = step = decoded(trial.other)
    own = 1
    while point[0] >> 248:
        point, own = add(point, step), own + 1
    card.reset()
    pace = Pace(card, own=own)
    assert "leading zeros" in pace.finish(pace.token(key=derive(pace.secret.lstrip(b"\0"), 2))).reason


def test_a_wrong_password_is_blamed_on_no_slip():
    pace = begin("smgw", password=b"0000000000")
    reason = pace.finish(pace.token()).reason
    assert "different passwords" in reason and "Likely" not in reason


def hexes(**values):
    return {name: value.hex().upper() for name, value in values.items()}


@pytest.mark.parametrize("profile", ["smgw", "egk", "egk-g1"])
@pytest.mark.parametrize("right", [True, False])
def test_only_show_pins_gives_keys_counter_and_input(profile, right):
    terminal = Terminal(profile)
    apdu = terminal.command()
    exchange = terminal.send(apdu if right else apdu[:-9] + bytes(9))
    secrets = hexes(
        enc_key=terminal.enc_key,
        mac_key=terminal.mac_key,
        counter=terminal.off(0),
        mac_input=terminal.mac_input,
        mac=apdu[-9:-1],
    )
    assert as_record(exchange, show_pins=True)["session"] == secrets
    assert all(each in explain(exchange, show_pins=True) for each in secrets.values())

    masked = io.StringIO()
    for json_lines in (False, True):
        for each in terminal.exchanges:
            Tracer(masked, json_lines=json_lines).exchange("card", each)
    if right:
        del secrets["mac"]  # which is on the wire
    assert not [each for each in secrets.values() if each in masked.getvalue().upper()]
    assert repr(terminal.mac_key) not in repr(exchange)


def test_show_pins_gives_what_a_token_needs():
    pace = begin("smgw")
    exchange = pace.finish(bytes(8))
    assert as_record(exchange, show_pins=True)["session"] == hexes(
        shared_secret=pace.secret,
        enc_key=pace.enc_key,
        mac_key=pace.mac_key,
        mac_input=framed(pace.other),
        mac=pace.token(),
    )
    assert "session" not in as_record(exchange) and pace.secret.hex().upper() not in explain(exchange)


def test_the_api_has_the_slip_and_never_the_keys():
    with Instance(Options(cards=["smgw"], web=True)) as instance:
        pace = Pace(instance.rig.occupied_slot(0).card)
        pace.finish(pace.token(key=pace.enc_key))
        records = json.dumps(instance.dispatch("exchanges", {}))
    assert "keys are swapped" in records
    assert not [each for each in (pace.secret, pace.enc_key, pace.mac_key) if each.hex() in records.lower()]


def test_the_command_line_shows_the_keys_on_request():
    arguments = ("apdu", "smgw", "--pace", "1234567890", "--explain", "00A4000C023F00")
    assert "MAC key" in invoke(*arguments, "--show-pins").stdout
    assert "MAC key" not in invoke(*arguments).stdout
