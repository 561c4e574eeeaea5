"""Who may open a session [SICCT 5.5.10.27; gemSpec_KT TIP1-A_3184]."""

import re
from collections.abc import Iterable

from vcard.options import OptionError

_FACTORY = {"": "", "user": "user"}
_FACTORY_ADMIN = {"admin": "admin"}
_WORD = "[ -~]{1,12}"


class Accounts:
    """The accounts that may open a session.

    The anonymous account and `user` have the role CT CONTROL. Every other name is an administrator's.
    """

    def __init__(self, spellings: Iterable[str] = ()) -> None:
        """Start with the factory's accounts, and add these, each given as NAME:PASSWORD."""
        self._own: dict[str, str] = {}
        for spelling in spellings:
            name, _, password = spelling.partition(":")
            if name in self._own:
                raise OptionError(f"--account names {name!r} twice; give it one password")
            self.add(name, password)

    def add(self, name: str, password: str) -> None:
        """Add an account. Adding any administrator disables the factory's `admin` account."""
        if not (re.fullmatch(_WORD, name) and re.fullmatch(_WORD, password)):
            raise OptionError("an account is NAME:PASSWORD, each of 1 to 12 ASCII characters, as SICCT carries no more")
        self._own = self._own | {name: password}

    def admits(self, name: str, password: str) -> bool:
        """Whether there is such an account with this password."""
        factory = _FACTORY if any(map(is_admin, self._own)) else _FACTORY | _FACTORY_ADMIN
        return (factory | self._own).get(name) == password


def is_admin(name: str) -> bool:
    """Whether an account of this name has the role CT ADMIN."""
    return name not in _FACTORY
