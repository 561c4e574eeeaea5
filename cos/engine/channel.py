"""The volatile state of one logical channel [gemSpec_COS 12]."""

import math
from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Self, TypeVar

from cos.crypto.session import Session
from cos.model.access.conditions import Flags, Role
from cos.model.access.rules import NO_RULES, Rules
from cos.model.files import File
from cos.model.objects import CardObject, Folder
from cos.model.passwords import PasswordObject

# The list lengths that every card must support, and so all that a portable client may count on [N029.900e to j].
PASSWORD_LIST_LENGTH = 4
KEY_LIST_LENGTH = 3
FLAG_LIST_LENGTH = 1

T = TypeVar("T")


class Slot(Enum):
    """The entries of keyReferenceList."""

    EXTERNAL_AUTHENTICATE = auto()
    INTERNAL_AUTHENTICATE = auto()
    VERIFY_CERTIFICATE = auto()
    SIGN = auto()
    DECIPHER = auto()
    ENCIPHER = auto()
    MAC = auto()
    KEY_AGREEMENT = auto()


@dataclass(frozen=True, slots=True)
class KeySelection:
    """What MSE put into a slot. The slot is emptied when `folder` is left."""

    reference: bytes
    algorithm: Hashable
    folder: Folder
    outlived_key: bool = field(default=False, compare=False)  # the key has been deleted since


@dataclass(frozen=True, slots=True)
class Grant:
    """The result of an authentication: with a key or password, or by the holder of a certificate's rights."""

    holder: CardObject | Flags | Role
    folder: Folder


@dataclass(frozen=True, slots=True, kw_only=True)
class SessionContext:
    """Session keys. They and the grant of their negotiation end together [N030.700, N030.740]."""

    keys: Session
    grant: Grant | None
    folder: Folder
    secure_messaging: bool = True  # else they serve the PSO commands of a trusted channel, under `rules`
    rules: Rules = NO_RULES


class Channel:
    def __init__(self, root: Folder) -> None:
        self.reset(root)

    def reset(self, root: Folder) -> None:
        """Start afresh [N030.100]."""
        self.folder = root
        self.file: File | None = None
        self.challenge: bytes | None = None
        self.slots: dict[Slot, KeySelection] = {}
        self.session: SessionContext | None = None
        self.environments: dict[Folder, int] = {}
        self.passwords: dict[PasswordObject, float] = {}  # uses left, oldest first
        self.grants: list[Grant] = []  # oldest first
        self._extensions: dict[type, Any] = {}

    @property
    def protection(self) -> SessionContext | None:
        """The session, if its keys are for secure messaging."""
        return self.session if self.session and self.session.secure_messaging else None

    def extension(self, kind: type[T]) -> T:
        """Return a dialect's own volatile state, made on first use. Its attributes must hold immutable values."""
        if kind not in self._extensions:
            self._extensions[kind] = kind()
        state: T = self._extensions[kind]
        return state

    def snapshot(self) -> Self:
        clone = copy(self)
        clone.slots, clone.environments = dict(self.slots), dict(self.environments)
        clone.passwords, clone.grants = dict(self.passwords), list(self.grants)
        clone._extensions = {kind: copy(state) for kind, state in self._extensions.items()}
        return clone

    def restore(self, snapshot: Self) -> None:
        vars(self).update(vars(snapshot))

    def se(self, folder: Folder) -> int:
        return self.environments.get(folder, 1)

    def select(self, target: Folder | File) -> None:
        """Make `target` current. Whatever belongs to a folder off its path is lost [N048.200]."""
        folder = target.folder
        self.file = None if isinstance(target, Folder) else target
        if folder is not self.folder:
            self.folder = folder
            path = folder.lineage()
            self.drop(lambda each: each not in path)

    def drop(self, affected: Callable[[Folder], bool]) -> None:
        """Forget the security status, keys and security environments that belong to the affected folders."""
        for grant in self.grants[:]:
            if affected(grant.folder):
                self.revoke(grant)
        if self.session and affected(self.session.folder):
            self.end_session()
        if self.passwords:
            self.passwords = {pin: uses for pin, uses in self.passwords.items() if not affected(pin.folder)}
        if self.slots:
            self.slots = {slot: key for slot, key in self.slots.items() if not affected(key.folder)}
        if self.environments:
            self.environments = {folder: se for folder, se in self.environments.items() if not affected(folder)}

    def set_verified(self, password: PasswordObject) -> None:
        """setPasswordStatus [12.5]."""
        self.clear_verified(password)
        self.passwords[password] = password.start_ssec.get(self.se(password.folder), math.inf)
        listed = [each for each in self.passwords if _is_global(each.folder) == _is_global(password.folder)]
        if len(listed) > PASSWORD_LIST_LENGTH:
            self.clear_verified(listed[0])

    def clear_verified(self, password: PasswordObject) -> None:
        self.passwords.pop(password, None)

    def is_verified(self, password: PasswordObject) -> bool:
        return self.passwords.get(password, 0) > 0

    def grant(self, grant: Grant) -> None:
        """setSecurityStatus [12.3]: a full list loses its oldest entry."""
        if grant in self.grants:
            return
        self.grants.append(grant)
        listed = [each for each in self.grants if _list_of(each) == _list_of(grant)]
        if len(listed) > (FLAG_LIST_LENGTH if isinstance(grant.holder, Flags) else KEY_LIST_LENGTH):
            self.revoke(listed[0])

    def revoke(self, grant: Grant) -> None:
        """clearSecurityStatusKey [12.4.1]."""
        if grant in self.grants:
            self.grants.remove(grant)
            if self.session and self.session.grant == grant:
                self.session = None

    def end_session(self) -> None:
        """clearSessionkeys [12.4.3]."""
        if self.session and self.session.grant:
            self.revoke(self.session.grant)
        self.session = None


def _is_global(folder: Folder) -> bool:
    return folder.parent is None


def _list_of(grant: Grant) -> str:
    if isinstance(grant.holder, Flags):
        return "bitSecurityList"
    return "globalSecurityList" if _is_global(grant.folder) else "dfSpecificSecurityList"
