"""From an instance's options to a terminal: its slots, its gSMC-KT and its state file."""

import os
from pathlib import Path

from vcard.card import Card
from vcard.options import Options
from vcard.services.sicct.accounts import Accounts
from vcard.services.sicct.backend import new_slots
from vcard.services.sicct.module import PROFILE
from vcard.services.sicct.service import Terminal
from vcard.services.sicct.state_file import StateFile
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.storage.card_spec import CardSpec
from vcard.storage.cardfile import read_card_file
from vcard.storage.pem import read_certificates
from vcard.system.listener import LOOPBACK, host_and_port
from vcard.terminal.sicct.wire import PORT

_Card = Card | str | os.PathLike[str]


class TerminalSetup:
    """Prepares a terminal from the options, and holds its state file until `close`.

    `cards` are the options' cards. With a state file, a gSMC-KT given as a profile is replaced by the card file that is
    kept beside the state file.
    """

    def __init__(self, options: Options) -> None:
        listen = LOOPBACK if options.terminal_listen is None else options.terminal_listen
        self._host, port = host_and_port(listen, options.terminal_port)
        self._port = (PORT if options.lasting else 0) if port is None else port
        self._client_cas = [each for path in options.client_cas for each in read_certificates(Path(path))]
        self._hears_broadcasts = options.terminal_listen is not None
        self._accounts = Accounts(options.accounts)
        self._announce = options.announce
        self.cards = list(options.cards)
        self._own_slot = next((n for n, card in enumerate(self.cards) if _profile(card) == PROFILE), None)
        self._slot_count = options.slot_count + (self._own_slot is None)
        self._module = PROFILE if self._own_slot is None else self.cards[self._own_slot]
        self._state = StateFile(Path(options.state)) if options.state else None
        try:
            if self._state and isinstance(self._module, str) and not CardSpec.parse(self._module).path:
                self._module = self._state.module(self._module, options.pki)
        except BaseException:
            self.close()
            raise
        if self._own_slot is not None:
            self.cards[self._own_slot] = self._module

    def new_slots(self) -> list[Slot]:
        """The terminal's empty slots."""
        return new_slots(self._slot_count)

    def insert_module(self, rig: Rig) -> int:
        """Put the gSMC-KT in the last slot unless it is among `cards`, and return its slot's number."""
        if self._own_slot is None:
            return rig.insert(self._module, slot=len(rig.slots) - 1).index
        return self._own_slot

    def start(self, rig: Rig) -> Terminal:
        """Put the terminal on the network."""
        return Terminal(
            rig,
            host=self._host,
            port=self._port,
            state=self._state,
            client_cas=self._client_cas,
            accounts=self._accounts,
            announce=self._announce,
            hears_broadcasts=self._hears_broadcasts,
        )

    def close(self) -> None:
        """Let go of the state file."""
        if self._state:
            self._state.close()


def _profile(card: _Card) -> str:
    if isinstance(card, Card):
        return card.profile
    spec = CardSpec.parse(card)
    return read_card_file(spec.path).profile if spec.path else spec.profile
