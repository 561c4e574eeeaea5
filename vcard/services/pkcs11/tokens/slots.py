"""The readers as slots, and the cards in them. Nothing polls: a card is looked at when an application asks."""

import contextlib
import threading

from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError
from cos.wire.apdu import Command
from cos.wire.status import SW
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.services.pkcs11.tokens.health import health_tokens
from vcard.services.pkcs11.tokens.layouts import GATEWAY_MODULE, HEALTH_CARDS
from vcard.services.pkcs11.tokens.link import Link, Readers
from vcard.services.pkcs11.tokens.token import Token

FURTHER_TOKEN = 0x100  # Reader n is slot n, and its card's second token is in slot n + 0x100.
_LOCK_TIMEOUT = 0.5  # Seconds; enough for a call that a removal has cut short to end.
_MAX_TOKENS = max(len(card.tokens) for card in HEALTH_CARDS)


class InsertedCard:
    """A card, from its insertion to its removal. A `with` block is a transaction, for one application at a time."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.is_present = True
        self.tokens: list[Token | None] = []
        self._lock = threading.RLock()

    def __enter__(self) -> None:
        self._lock.acquire()
        try:
            if not self.is_present:
                raise Pkcs11Error(CKR.DEVICE_REMOVED)
            if self.link.begin():
                self._forget_logins()
        except BaseException:
            self.close()
            self._lock.release()
            raise

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            self.link.end()
            if isinstance(error, Pkcs11Error) and error.code is CKR.DEVICE_REMOVED:
                self.close()
        finally:
            self._lock.release()
        if isinstance(error, TerminalError):
            refused = isinstance(error, StatusError) and error.status == SW.SECURITY_STATUS_NOT_SATISFIED
            raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN if refused else CKR.DEVICE_ERROR) from None

    def identify(self, can: str) -> None:
        with self:
            select = Command(0x00, 0xA4, 0x04, 0x0C, bytes.fromhex(GATEWAY_MODULE.folder))
            if Connection(self.link).exchange(select).status == SW.OK:
                from vcard.services.pkcs11.tokens.gateway import GatewayToken

                self.tokens = [GatewayToken(self)]
            else:
                self.tokens = health_tokens(self, can)

    def check(self) -> None:
        """Find out whether the card was removed or reset.

        The check is skipped if another application keeps the card busy for long, for example at a PIN pad.
        """
        if self._lock.acquire(timeout=_LOCK_TIMEOUT):
            try:
                with contextlib.suppress(Pkcs11Error), self:
                    pass
            finally:
                self._lock.release()

    def close(self) -> None:
        with self._lock:
            if self.is_present:
                self.is_present = False
                self._forget_logins()
                self.link.close()

    def _forget_logins(self) -> None:
        for token in filter(None, self.tokens):
            token.forget_logins()


class Reader:
    def __init__(self, readers: Readers, name: str, can: str) -> None:
        self.name = name
        self._can = can
        self._readers = readers
        self._card: InsertedCard | None = None
        self._lock = threading.Lock()

    def card(self) -> InsertedCard | None:
        with self._lock:
            if self._card:
                self._card.check()
            if not (self._card and self._card.is_present):
                self._card = self._new_card()
            return self._card

    def release(self) -> None:
        with self._lock:
            if self._card:
                self._card.close()

    def _new_card(self) -> InsertedCard | None:
        link = self._readers.connect(self.name)
        if link is None:
            return None
        card = InsertedCard(link)
        try:
            card.identify(self._can)
        except BaseException:
            card.close()
            raise
        return card


class Slots:
    """The slots that all applications share.

    While no application is attached, no card stays connected, so that a PC/SC client can get exclusive access.
    """

    def __init__(self, readers: Readers, can: str) -> None:
        self._readers = readers
        self._can = can
        self._known: list[Reader] = []  # A reader keeps its number, even if it is unplugged.
        self._applications = 0
        self._lock = threading.Lock()

    def attach(self) -> None:
        with self._lock:
            self._applications += 1

    def detach(self) -> None:
        with self._lock:
            self._applications -= 1
            if not self._applications:
                for reader in self._known:
                    reader.release()

    def survey(self) -> dict[int, Token | None]:
        """Return the token in each slot. The slot of a card that cannot be read just now counts as empty."""
        slots: dict[int, Token | None] = {}
        for number, reader in self._plugged_in():
            slots[number] = None
            with contextlib.suppress(Pkcs11Error):
                if card := reader.card():
                    slots |= {number + place * FURTHER_TOKEN: each for place, each in enumerate(card.tokens) if each}
        return slots

    def reader(self, slot: int) -> Reader:
        place, number = divmod(slot, FURTHER_TOKEN)
        if number >= len(self._known):
            self._plugged_in()
        if number >= len(self._known) or place >= _MAX_TOKENS:
            raise Pkcs11Error(CKR.SLOT_ID_INVALID)
        return self._known[number]

    def token(self, slot: int) -> Token:
        card, place = self.reader(slot).card(), slot // FURTHER_TOKEN
        if card and place < len(card.tokens) and (token := card.tokens[place]):
            return token
        raise Pkcs11Error(CKR.TOKEN_NOT_RECOGNIZED if card and not place else CKR.TOKEN_NOT_PRESENT)

    def _plugged_in(self) -> list[tuple[int, Reader]]:
        with self._lock:
            names = self._readers.names()
            known = {reader.name for reader in self._known}
            self._known += [Reader(self._readers, name, self._can) for name in names if name not in known]
            return [(number, reader) for number, reader in enumerate(self._known) if reader.name in names]
