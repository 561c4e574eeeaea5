"""A card that checks, at every command, what must hold whatever is sent."""

import re
from collections import defaultdict

from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from cos.model import codec
from cos.model.files import RecordFile, TransparentFile
from cos.model.objects import CardObject, Folder
from cos.wire import pin_blocks
from tests.robustness.harness.ledger import Ledger
from vcard.storage.cardfile import dumps, loads

_PIN_COMMANDS = (0x20, 0x24, 0x26, 0x28, 0x2C)
_MAKES_KEYS = (0x46, 0x47, 0x82, 0x88)
_DRAWS = 0x84
_LOOKS_RANDOM = (_DRAWS, *_MAKES_KEYS, 0x2A, 0x86, 0xC3, 0xFA)  # also PSO, GENERAL AUTHENTICATE, ENVELOPE, FINGERPRINT
_TELLING = 16  # bytes of a key


class InvariantError(Exception):
    """No AssertionError and no error of the product's, so that nothing between card and test swallows it."""


def require(holds, complaint):
    if not holds:
        raise InvariantError(complaint)


def require_one_line(error):
    """The complaint begins as the error does, since the fuzzer keeps one finding for each beginning."""
    message = str(error)
    require(0 < len(message) < 1000 and "\n" not in message, f"{message[:24]!r} begins an error that is no short line")


class WatchedCard:
    """`pins` are looked for in responses: as text, as a format-2 block, and as packed digits."""

    def __init__(self, card, pins=()):
        self.card = card
        self.ledger = Ledger(card)
        self.succeeded = defaultdict(set)  # the names of objects, by command
        self.last = None
        self.secrets = {form for pin in pins for form in (pin.encode(), pin_blocks.encode(pin))} | _keys(card)
        self.packed = {bytes.fromhex(pin) for pin in pins}
        self.told = _there_by_chance(card, pins)
        self.sightings = {}  # by instruction: its last response, and the packed PINs in that
        card.observers.append(self._observe)

    def transmit(self, apdu):
        self.last = None
        self.ledger.prepare()
        answer = self.card.transmit(apdu)
        exchange, sent = self.last, apdu.hex().upper()
        require(len(answer) >= 2 and answer[-2] in (0x90, *range(0x61, 0x70)), f"no status word for {sent}")
        require(exchange.status != 0x6F00 and answer[-2] != 0x6F, f"internal error for {sent}: {exchange.reason}")
        self._check_secrets(exchange, sent)
        if exchange.status >> 8 in (0x90, 0x62):
            require(self.ledger.allows(exchange), f"{exchange.name} on {exchange.target} without its rule: {sent}")
            self.succeeded[exchange.name].add(exchange.target)
        self.ledger.record(exchange)
        return answer

    def reset(self):
        self.card.reset()
        self.ledger = Ledger(self.card)

    def _observe(self, exchange):
        self.last = exchange

    def _check_secrets(self, exchange, sent):
        command = exchange.command
        if command and exchange.status == 0x9000:
            if command.ins in _MAKES_KEYS:
                self.secrets |= _keys(self.card)
            if command.data and command.ins not in _PIN_COMMANDS:  # whoever writes a PIN to a file may read it back
                self.told |= {secret for secret in self.secrets | self.packed if secret in command.data}
        if len(exchange.answer) > 2:
            seen = exchange.answer + exchange.response.data
            require(not any(secret in seen for secret in self.secrets - self.told), f"a secret answers {sent}")
        if exchange.response.data:
            require(not self._shows_packed_pin(command, exchange.response.data), f"a secret answers {sent}")

    def _shows_packed_pin(self, command, data):
        """Three or four bytes turn up in random ones now and then, but not in two fresh responses in a row."""
        found = {pin for pin in self.packed - self.told if pin in data}
        if command.ins not in _LOOKS_RANDOM:
            return bool(found)
        earlier_data, earlier = self.sightings.get(command.ins, (b"", set()))
        self.sightings[command.ins] = data, found
        return bool(found & earlier) and (command.ins == _DRAWS or data != earlier_data)


def _there_by_chance(card, pins):
    """Return the forms that the card's files hold from the start, in its random keys and its serial numbers."""
    files = list(card.system.root.walk())
    stored = [each.body for each in files if isinstance(each, TransparentFile)]
    stored += [record.data for each in files if isinstance(each, RecordFile) for record in each.records]
    content = b"\xff".join(stored)
    packed = {bytes.fromhex(pin) for pin in pins if bytes.fromhex(pin) in content}
    return packed | {pin.encode() for pin in pins if re.search(f"[0-9]{pin}|{pin}[0-9]".encode(), content)}


def _keys(card):
    """Return a telling part of each private and symmetric key."""
    numbers = []
    for each in card.system.root.walk():
        match getattr(each, "key", None):
            case RsaPrivateKey(p=p, q=q):
                numbers += [p, q]
            case ElcPrivateKey(d=d):
                numbers.append(d)
        numbers += [int.from_bytes(getattr(each, name, b"")) for name in ("enc_key", "mac_key")]
    parts = {(number % 256**_TELLING).to_bytes(_TELLING) for number in numbers}
    return {part for part in parts if len(set(part)) > _TELLING // 2}


def contents(value):
    """Return all that a card keeps, without the help of the codec that saves it."""
    if isinstance(value, tuple):
        return [contents(item) for item in value]
    if isinstance(value, CardObject) or hasattr(value, "root"):
        kept = {name: item for name, item in vars(value).items() if name != "parent" and not name.startswith("_")}
        return type(value), {name: contents(item) for name, item in kept.items()}
    return value


def require_equal(system, reopened):
    require(contents(system) == contents(reopened), "the reopened card differs")


def require_storable(system):
    require_equal(system, loads(dumps(system), "the saved card"))


def require_storable_alone(subject, kinds):
    if isinstance(subject, CardObject) and not isinstance(subject, Folder):
        require_equal(subject, codec.decode(codec.encode(subject), CardObject, kinds))
