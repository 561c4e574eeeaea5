"""A card in this process."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from cos.crypto import Random
from cos.crypto.one_time import Unrepeatable
from cos.dialects import dialect
from cos.engine import Engine, Exchange, StoreError
from cos.model.access import modes
from cos.model.access.rules import Interface
from cos.model.system import ObjectSystem
from profiles import catalog
from profiles.errors import ProfileError
from profiles.settings import normalised
from vcard.errors import ArgumentError, VcardError, WrongStateError
from vcard.storage.card_spec import CardSpec
from vcard.storage.cardfile import CardFile, write_card_file
from vcard.storage.pki import PkiSource, as_pki
from vcard.storage.settings import with_documents
from vcard.system.arguments import Octets, as_bytes, as_path

StrPath = str | os.PathLike[str]

_SYSTEM_RANDOM = Unrepeatable(os.urandom)
# The first two may have to find RSA primes. The others may check a PIN, which pauses after many wrong guesses.
_SLOW_INSTRUCTIONS = {
    mode.ins
    for mode in (
        modes.GENERATE_ASYMMETRIC_KEY_PAIR,
        modes.GENERATE_KEY,
        modes.CHANGE_REFERENCE_DATA,
        modes.GENERAL_AUTHENTICATE,
    )
}


class Card:
    """Takes command APDUs and gives response APDUs. Make one with `new` or `open`."""

    def __init__(self, system: ObjectSystem, *, contactless: bool = False, random: Random = _SYSTEM_RANDOM) -> None:
        if contactless and system.contactless_atr is None:
            raise ArgumentError(f"this {system.profile} has no contactless interface; leave out `contactless`")
        self.system = system
        self.contactless = contactless
        interface = Interface.CONTACTLESS if contactless else Interface.CONTACT
        self.engine = Engine(
            system, dialect(system.dialect), random, interface=interface, store=self._store, pause=time.sleep
        )
        self._lock = threading.RLock()
        self._file: CardFile | None = None
        self._closed = False
        self._writes_fail = False
        self._warm = False
        self.write_count = 0
        """How often the card has written to its memory. Writing the same values again counts too."""

    @classmethod
    def new(cls, profile: str, *, pki: PkiSource = None, contactless: bool = False, **settings: object) -> Self:
        """Personalise a card in memory. `vcard profiles PROFILE` lists the settings."""
        spec = CardSpec.of_profile(profile)
        values = {**spec.settings, **{normalised(key): value for key, value in settings.items()}}
        system = catalog.build(spec.profile, with_documents(spec.profile, values), as_pki(pki))
        contactless = spec.is_contactless(contactless)
        choices = [f"{key}={values[key]}" for key in ("spec", "dual_interface") if values.get(key) is not None]
        if contactless and system.contactless_atr is None and choices:
            raise ArgumentError(f"with {choices[-1]} the card has no contactless interface; leave out one of the two")
        return cls(system, contactless=contactless)

    @classmethod
    def open(cls, path: StrPath, *, contactless: bool = False) -> Self:
        """Open a card file, and hold it until `close`. Each change is on disk before its response is returned."""
        file = CardFile.open(as_path(path))
        try:
            card = cls(file.load(), contactless=contactless)
        except BaseException:
            file.close()
            raise
        card._file = file
        return card

    @classmethod
    def load(cls, card: StrPath, *, pki: PkiSource = None, contactless: bool = False, **settings: object) -> Self:
        """Make or open a card from a profile or a card file, spelled as on the command line: `egk:pin=654321`.

        `settings` override those in the text, whereas an interface that the text names overrides `contactless`.
        """
        spec = CardSpec.parse(card)
        if spec.path is None:
            return cls.new(str(card), pki=pki, contactless=contactless, **settings)
        if settings:
            raise spec.made_already()
        return cls.open(spec.path, contactless=spec.is_contactless(contactless))

    def transmit(self, apdu: Octets) -> bytes:
        """Return the response: data, if any, and the status word. Text is taken as hex."""
        with self._lock:
            if self._closed:
                raise WrongStateError("the card is closed; open it again")
            return self.engine.transmit(as_bytes(apdu, "an APDU"))

    def target_of(self, apdu: Octets) -> str | None:
        """Name the object that this command would act on, as the trace does. The card stays as it is."""
        from cos.engine.rehearsal import rehearse

        with self._lock:
            return rehearse(self.engine, as_bytes(apdu, "an APDU"), _SYSTEM_RANDOM).target

    def may_take_long(self, apdu: bytes) -> bool:
        """Whether the card may need a second or more for this command. Only its instruction is looked at."""
        return len(apdu) > 1 and apdu[1] in _SLOW_INSTRUCTIONS

    def reset(self, *, warm: bool = False) -> bytes:
        """Forget all volatile state, as after a loss of power, and return the ATR."""
        with self._lock:
            self.engine.reset()
            self._warm = warm
            return self.atr

    @property
    def atr(self) -> bytes:
        """The answer to the last reset, as PC/SC shows it."""
        if self.contactless and self.system.contactless_atr:
            return self.system.contactless_atr
        return self.system.warm_atr if self._warm and self.system.warm_atr else self.system.atr

    @property
    def profile(self) -> str:
        """The kind of card, such as `egk`."""
        return self.system.profile

    @property
    def iccsn(self) -> str | None:
        """The serial number. A memory card has none."""
        return None if self.system.iccsn is None else self.system.iccsn.hex().upper()

    @property
    def path(self) -> Path | None:
        """The card file that keeps the changes, if there is one."""
        return self._file.path if self._file else None

    @property
    def observers(self) -> list[Callable[[Exchange], None]]:
        """Each is called with every exchange, before `transmit` returns."""
        return self.engine.observers

    def secrets(self) -> dict[str, str]:
        """Return the PINs, PUKs and CAN as they are now, by name."""
        return {name: secret for each in self.system.root.walk() for name, secret in each.secrets().items() if secret}

    def save(self, path: StrPath, *, force: bool = False) -> None:
        """Write a copy of the card to a new card file."""
        with self._lock:
            write_card_file(as_path(path), self.system, force=force)

    def edit(self, name: str, *, data: Octets | None = None, deactivate: bool = False, remove: bool = False) -> None:
        """Change one object regardless of its rules, as `vcard edit` does, and reset the card. Text is hex."""
        from vcard.storage.editing import edited

        content = None if data is None else as_bytes(data, "an object's content")
        with self._lock:
            if self._closed:
                raise WrongStateError("the card is closed; open it again")
            new = edited(self.system, str(name), data=content, deactivate=deactivate, remove=remove)
            try:
                self._store(new)
            except StoreError as error:
                raise VcardError(f"{error}; check the file, its folder and the free space") from None
            self.system.root, self.system.atr = new.root, new.atr
            self.reset()

    def export(
        self, key: str, path: StrPath, *, password: str = "", force: bool = False, pki: PkiSource = None
    ) -> None:
        """Write a private key with its chain from `pki`: as PKCS #12 to a .p12 file, as PEM to a .pem file."""
        from vcard.storage.key_file import export_key

        with self._lock:
            export_key(self.system, key, as_path(path), as_pki(pki), form=None, password=password, force=force)

    @contextmanager
    def failing_writes(self) -> Iterator[None]:
        """Within this block, a command that changes the card answers 6581 and changes nothing."""
        before, self._writes_fail = self._writes_fail, True
        try:
            yield
        finally:
            self._writes_fail = before

    def close(self) -> None:
        """Let go of the card file. The card takes no more commands."""
        with self._lock:
            self._closed = True
            if self._file:
                self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Card {self.profile} {self.iccsn}>" if self.iccsn else f"<Card {self.profile}>"

    def _store(self, system: ObjectSystem) -> None:
        if self._writes_fail:
            raise StoreError("the write was made to fail")
        self.write_count += 1
        if self._file:
            self._file.store(system)


def names_profile(card: StrPath) -> bool:
    """Whether a CARD stands for a new card rather than a card file. It stays for programs of releases 0.1 and 0.2."""
    try:
        return CardSpec.parse(card).path is None
    except ProfileError:
        return True  # It is no file, so it must be a misspelt profile.
