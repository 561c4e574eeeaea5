"""What belongs to one application: its sessions, logins and handles."""

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vcard.services.pkcs11.constants import CKR, Function, Pkcs11Error
from vcard.services.pkcs11.mechanisms import Mechanism
from vcard.services.pkcs11.tokens.objects import KeyPair, Object
from vcard.services.pkcs11.tokens.slots import Slots
from vcard.services.pkcs11.tokens.token import Login, Token

MAX_SESSIONS = 1024


@dataclass
class Operation:
    mechanism: Mechanism
    key: KeyPair | None
    hasher: Any  # From hashlib, if the mechanism hashes.
    # Whether the data comes in parts. The first call after the start decides that, even if it only asks for a size.
    in_parts: bool | None = None
    pin: str | None = None  # From the login for a qualified signature.
    result: tuple[bytes, bytes] | None = None  # The input and its result, kept for a caller whose buffer was too small.

    @property
    def is_private(self) -> bool:
        """Whether it uses a private key, and so ends with the login."""
        return self.key is not None and self.mechanism.function is not Function.ENCRYPT


@dataclass(eq=False)
class Session:
    slot: int
    token: Token
    writable: bool
    found: list[int] | None = None
    operations: dict[Function, Operation] = field(default_factory=dict)
    objects: list[Object] = field(default_factory=list)


class _Handle(NamedTuple):
    token: Token
    object: Object
    login: Login | None  # The handle of a private object ends with the login.


class Application:
    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self.sessions: dict[int, Session] = {}
        # The slots as the application last saw them. A difference from now is a slot event.
        self.reported: dict[int, Token | None] | None = None
        self.listed: set[int] = set()
        # The tokens where the login used a transport PIN. Such a login permits nothing but C_SetPIN.
        self.expired: set[Token] = set()
        self._logins: dict[Token, Login] = {}
        self._objects: dict[int, _Handle] = {}
        self._handles: dict[_Handle, int] = {}
        self._numbers = itertools.count(1)

    def open_session(self, slot: int, *, writable: bool) -> int:
        token = self.slots.token(slot)
        self._forget_removed()
        if len(self.sessions) >= MAX_SESSIONS:
            raise Pkcs11Error(CKR.SESSION_COUNT)
        handle = next(self._numbers)
        self.sessions[handle] = Session(slot, token, writable)
        return handle

    def session(self, handle: int, *, check: bool = False) -> Session:
        """Return the open session with this handle.

        With `check`, first ask PC/SC whether the card was removed or reset, which costs a round trip. A call that sends
        no command to the card has no other way to notice.
        """
        session = self.sessions.get(handle)
        if session and check:
            session.token.card.check()
        if session is None or not session.token.card.is_present:
            raise Pkcs11Error(CKR.SESSION_HANDLE_INVALID)
        return session

    def sessions_of(self, token: Token) -> list[Session]:
        return [session for session in self.sessions.values() if session.token is token]

    def close_session(self, handle: int) -> None:
        session = self.sessions.pop(handle)
        for each in tuple(session.objects):
            self.destroy(each)
        if not self.sessions_of(session.token):
            self.log_out(session.token)

    def close(self) -> None:
        for handle in tuple(self.sessions):
            self.close_session(handle)

    def login(self, token: Token) -> Login | None:
        login = self._logins.get(token)
        return login if login in token.logins else None

    def log_in(self, token: Token, pin: str) -> None:
        self._end_private(token)
        try:
            self._logins[token] = token.log_in(pin)
        except Pkcs11Error as error:
            if error.code is not CKR.PIN_EXPIRED:
                raise
            # CKF_USER_PIN_TO_BE_CHANGED promises that this login succeeds. The card checks the transport PIN later, in
            # C_SetPIN.
            self.expired.add(token)

    def is_logged_in(self, token: Token) -> bool:
        return token in self.expired or self.login(token) is not None

    def refuse_expired(self, token: Token) -> None:
        if token in self.expired:
            raise Pkcs11Error(CKR.PIN_EXPIRED)

    def log_out(self, token: Token) -> None:
        if login := self.login(token):
            token.log_out(login)
        self._end_private(token)

    def visible(self, token: Token) -> list[Object]:
        objects = [*token.objects, *(each for session in self.sessions_of(token) for each in session.objects)]
        return objects if self.login(token) else [each for each in objects if not each.is_private]

    def handle(self, token: Token, target: Object) -> int:
        entry = _Handle(token, target, self.login(token) if target.is_private else None)
        if entry not in self._handles:
            self._handles[entry] = next(self._numbers)
            self._objects[self._handles[entry]] = entry
        return self._handles[entry]

    def object(self, token: Token, handle: int, otherwise: CKR = CKR.OBJECT_HANDLE_INVALID) -> Object:
        entry = self._objects.get(handle)
        if entry is None or entry.token is not token or entry.login not in (None, self.login(token)):
            raise Pkcs11Error(otherwise)
        return entry.object

    def destroy(self, target: Object) -> None:
        """End a session object."""
        for session in self.sessions.values():
            session.objects = [each for each in session.objects if each is not target]
        self._drop([entry for entry in self._handles if entry.object is target])

    def _end_private(self, token: Token) -> None:
        self.expired.discard(token)
        if self._logins.pop(token, None):
            for session in self.sessions_of(token):
                session.objects = [each for each in session.objects if not each.is_private]
                session.operations = {kind: each for kind, each in session.operations.items() if not each.is_private}
            self._drop([entry for entry in self._handles if entry.token is token and entry.login])

    def _forget_removed(self) -> None:
        for handle, session in tuple(self.sessions.items()):
            if not session.token.card.is_present:
                self.close_session(handle)
        self._drop([entry for entry in self._handles if not entry.token.card.is_present])

    def _drop(self, entries: list[_Handle]) -> None:
        for entry in entries:
            del self._objects[self._handles.pop(entry)]
