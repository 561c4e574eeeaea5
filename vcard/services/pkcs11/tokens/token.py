"""A token, which all applications share, and their logins to it.

A login belongs to one application. The security status belongs to the card, where any client's wrong PIN or SELECT can
end it. So the token keeps the PIN while someone is logged in, and presents it again when the card has lost the status.
If someone else has changed the PIN meanwhile, that costs one try. The token never risks the last try.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Container
from typing import Protocol

from cos.terminal.errors import StatusError, TerminalError
from cos.wire.status import SW
from vcard.services.pkcs11.constants import CKR, Pkcs11Error, TokenFlag
from vcard.services.pkcs11.mechanisms import Scheme
from vcard.services.pkcs11.tokens.layouts import KeyLayout, TokenLayout
from vcard.services.pkcs11.tokens.link import Link
from vcard.services.pkcs11.tokens.objects import KeyPair, Object, objects_of

PIN_PAD = ""  # Stands for a PIN that is entered at the PIN pad.
_MAX_RANDOM_PART = 256
ABSENT = (SW.FILE_NOT_FOUND, SW.REFERENCE_NOT_FOUND, SW.EXECUTION_ERROR, SW.SECURITY_STATUS_NOT_SATISFIED)
_PIN_FAILURES = (CKR.PIN_INCORRECT, CKR.PIN_LOCKED, CKR.PIN_EXPIRED)


class Card(Protocol):
    link: Link
    is_present: bool

    def __enter__(self) -> None:
        """Begin a transaction."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None: ...

    def check(self) -> None: ...


class Login:
    """One application's login, from C_Login to C_Logout."""


class Token(ABC):
    """The part of a token that is the same for all cards.

    The abstract methods send the card's commands. They run inside a transaction, and must not assume that a particular
    folder is selected.
    """

    status_lost: Container[int] = (SW.SECURITY_STATUS_NOT_SATISFIED,)

    def __init__(self, card: Card, layout: TokenLayout, model: str, serial_number: str) -> None:
        self.card = card
        self.layout = layout
        self.model = model
        self.serial_number = serial_number
        self.objects: list[Object] = []
        self.logins: set[Login] = set()
        self._pin = PIN_PAD
        self._unread = list(layout.keys)

    @property
    def has_pin_pad(self) -> bool:
        return False

    @property
    def schemes(self) -> set[Scheme]:
        """The schemes of the token's keys, including the keys that can be read only after a login.

        If all keys read so far are of one type (RSA or EC), the card is taken to have no unread keys of the other.
        """
        known = {scheme for each in self.objects if each.key for scheme in each.key.schemes}
        hidden = {scheme for key in self._unread for scheme in key.schemes}
        key_types = {scheme.key_type for scheme in known or hidden}
        return known | {scheme for scheme in hidden if scheme.key_type in key_types}

    def flags(self) -> int:
        flags = TokenFlag.RNG | TokenFlag.TOKEN_INITIALIZED
        if self.layout.pin is None:
            return flags
        if self.has_pin_pad:
            flags |= TokenFlag.PROTECTED_AUTHENTICATION_PATH
        with self.card:
            return flags | TokenFlag.LOGIN_REQUIRED | TokenFlag.USER_PIN_INITIALIZED | self._pin_flags()

    def log_in(self, pin: str) -> Login:
        with self.card:
            self._present(pin)
            try:
                self._read_keys(guarded=True)
            except TerminalError:
                if not self.logins:
                    self._end_status()
                raise
            if self.layout.qualified:
                self._end_status()
            elif pin or not self.logins:
                self._pin = pin
            login = Login()
            self.logins.add(login)
            return login

    def confirm(self, pin: str) -> None:
        """Check the PIN for one qualified signature.

        The security status is ended again, and `compute` presents the PIN once more. A PIN from the PIN pad cannot be
        presented again, so in that case the status stays.
        """
        with self.card:
            self._present(pin)
            if pin != PIN_PAD:
                self._end_status()

    def log_out(self, login: Login) -> None:
        """End a login, even if the card fails. Ending the last login also ends the card's security status."""
        self.logins.discard(login)
        with contextlib.suppress(Pkcs11Error), self.card:
            if not self.logins:
                self.forget_logins()
            if not self.logins or self.layout.qualified:
                self._end_status()

    def forget_logins(self) -> None:
        self.logins.clear()
        self._pin = PIN_PAD

    def change_pin(self, old: str, new: str) -> None:
        with self.card:
            self._change_pin(old, new)
            if self.logins and not self.layout.qualified:
                self._pin = new

    def compute(self, login: Login | None, key: KeyPair, scheme: Scheme, data: bytes, pin: str | None = None) -> bytes:
        """Use a private key. For a qualified signature, `pin` is the PIN that `confirm` has checked."""
        with self.card:
            if self.layout.pin is None:
                return self._compute(key, scheme, data)
            if login not in self.logins:
                raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)
            try:
                if pin:
                    self._regain_status(pin)
                return self._compute(key, scheme, data)
            except StatusError as error:
                if error.status not in self.status_lost:
                    raise
                self._regain_status(self._pin if pin is None else pin)
                return self._compute(key, scheme, data)
            finally:
                # Allow one signature for each PIN entry, even if the card's counter would allow more.
                if self.layout.qualified:
                    self._end_status()

    def random(self, size: int) -> bytes:
        data = b""
        with self.card:
            while len(data) < size:
                if not (part := self._random(min(size - len(data), _MAX_RANDOM_PART))):
                    raise Pkcs11Error(CKR.DEVICE_ERROR)
                data += part
        return data[:size]

    def _present(self, pin: str) -> None:
        try:
            self._verify(pin)
        except Pkcs11Error as error:
            if error.code is CKR.PIN_LOCKED:
                self.forget_logins()
            raise

    def _regain_status(self, pin: str) -> None:
        try:
            if not self._pin_flags() & TokenFlag.USER_PIN_FINAL_TRY:
                return self._verify(pin)
        except Pkcs11Error as error:
            if error.code not in _PIN_FAILURES:
                raise
        # Someone else has changed the PIN or spent its tries. Presenting it again would cost a further try.
        self.forget_logins()
        raise Pkcs11Error(CKR.USER_NOT_LOGGED_IN)

    def _read_keys(self, *, guarded: bool) -> None:
        needs_pin = self.layout.pin is not None
        for layout in [each for each in self._unread if each.guarded == guarded]:
            try:
                if pair := self._read_key(layout):
                    self.objects += objects_of(pair, needs_pin=needs_pin, qualified=self.layout.qualified)
            except StatusError as error:
                if error.status not in ABSENT:
                    raise
            self._unread.remove(layout)

    @abstractmethod
    def _read_key(self, layout: KeyLayout) -> KeyPair | None:
        """Read a public key and its certificate, or return None. The token's folder is already selected."""

    @abstractmethod
    def _pin_flags(self) -> int: ...

    @abstractmethod
    def _verify(self, pin: str) -> None:
        """Present the PIN to the card, and leave the token's folder selected."""

    @abstractmethod
    def _end_status(self) -> None: ...

    @abstractmethod
    def _change_pin(self, old: str, new: str) -> None: ...

    @abstractmethod
    def _compute(self, key: KeyPair, scheme: Scheme, data: bytes) -> bytes: ...

    @abstractmethod
    def _random(self, size: int) -> bytes:
        """Return up to about `size` random bytes. The caller asks again if they are too few."""
