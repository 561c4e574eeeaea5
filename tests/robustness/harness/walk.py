"""A terminal that takes a watched card into a deep state, and there sends what it likes."""

from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

from cos.crypto.blocks import pad
from cos.wire import secure, tlv
from tests.robustness.harness.states import PINS
from tests.robustness.harness.watch import WatchedCard, require_storable_alone
from vcard.terminal import Connection, TerminalError


class Walk:
    def __init__(self, card):
        self.card = card
        self.watched = WatchedCard(card, PINS)

    def enter(self, state):
        state.enter(Connection(self.watched), self.watched.ledger.credit)

    def try_to_enter(self, state, spoiled_step=None, spoil=None):
        """Run the protocol on a card in any condition, perhaps with one of its APDUs changed on the way."""
        with suppress(TerminalError):
            state.enter(Connection(_Spoiling(self.watched, spoiled_step, spoil)), self.watched.ledger.credit)

    def send(self, command, *, encrypt=True, spoil=bytes):
        """Send the command, protected if its channel has secure messaging."""
        if keys := self._keys(command.channel):
            command = secure.protect_command(keys, command, encrypt=encrypt)
        self.watched.transmit(spoil(bytes(command)))
        return self.watched.last

    def send_objects(self, command):
        """Take the command's data as the data objects of secure messaging, and put a true MAC after them."""
        command = command._replace(secure=True, le=b"\0")
        if keys := self._keys(command.channel):
            keys.advance()
            mac = keys.mac(pad(command.header, keys.block_size) + command.data)
            command = command._replace(data=command.data + tlv.encode(0x8E, mac))
        self.watched.transmit(bytes(command))

    def run(self, script, *, with_pins):
        return [self.send(command) for command in script.commands(with_pins=with_pins)]

    def run_each(self, scripts):
        """Run each script from the present state, with and without its PINs."""
        restore = self.checkpoint()
        for script in scripts:
            for with_pins in {False, bool(script.verify)}:
                self.run(script, with_pins=with_pins)
                restore()

    def checkpoint(self):
        """Return a function that puts card and ledger back as they are now, far sooner than `enter` could.

        It first checks that each changed object could have been saved and read again.
        """
        card, ledger = self.card.engine.state, self.watched.ledger
        objects = [(each, dict(vars(each))) for each in (card.system, *card.system.root.walk())]
        volatile = dict(vars(card))
        channel, earned = card.channels[0].snapshot(), set(ledger.earned[0])
        keys = channel.session and deepcopy(channel.session.keys)

        def restore():
            for each, attributes in objects:
                if vars(each) != attributes:
                    require_storable_alone(each, card.dialect.kinds)
                    vars(each).update(attributes)
            vars(card).update(volatile)
            card.channels = {0: channel.snapshot()}
            if keys:
                card.channels[0].session = replace(channel.session, keys=deepcopy(keys))
            ledger.earned.clear()
            ledger.credit(*earned)

        return restore

    def _keys(self, number):
        """A copy of the card's own, so that the terminal is in step whatever went before."""
        channel = self.card.engine.state.channels.get(number)
        session = channel and channel.session
        return deepcopy(session.keys) if session and session.secure_messaging else None


class _Spoiling:
    def __init__(self, link, step, spoil):
        self._link, self._step, self._spoil = link, step, spoil
        self._sent = 0

    def transmit(self, apdu):
        self._sent += 1
        return self._link.transmit(self._spoil(apdu) if self._sent == self._step else apdu)
