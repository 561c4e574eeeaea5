"""The test PKI: named authorities, each a set of files. Where the files are kept is the caller's business."""

import copy
import pkgutil
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Self, TypeVar

from profiles.errors import ProfileError
from profiles.pki import authorities

if TYPE_CHECKING:
    from profiles.pki.pool import KeyPool

T = TypeVar("T")

Files = Mapping[str, bytes]

NO_RESPONDER = "http://ocsp.vcard.invalid/"
USUAL_PORT = 8470
USUAL_RESPONDER = f"http://127.0.0.1:{USUAL_PORT}/ocsp"
"""The OCSP address in the stored CA certificates, which are made before any responder runs."""
OCSP_URL_PATTERN = "https?://[!-~]{1,120}"


def authority_names() -> list[str]:
    """Return the names of all authorities, without importing any."""
    return sorted(module.name for module in pkgutil.iter_modules(authorities.__path__))


def create_authority(name: str) -> Files:
    files: Files = _module(name).create()
    return files


class Pki:
    """Gives access to the files that `load` returns for an authority. `Pki()` is a new PKI that lives in memory."""

    def __init__(self, load: Callable[[str], Files] = create_authority, location: str = "memory") -> None:
        self._load = load
        self._loaded: dict[str, Files] = {}
        self.location = location
        self.ocsp_url = NO_RESPONDER
        """The responder that exported CAs name, and new cards unless their settings name another."""
        self.lacking: frozenset[str] = frozenset()
        """Authorities that are missing and could not be added to a read-only folder. The export leaves them out."""
        self.key_pool: KeyPool | None = None
        """The pool from which new cards take their RSA keys. With None, each key is newly generated."""

    def with_keys_from(self, pool: "KeyPool") -> Self:
        """The same PKI, whose new cards get their RSA keys from this pool."""
        pooled = copy.copy(self)
        pooled.key_pool = pool
        return pooled

    def with_responder(self, url: str) -> Self:
        """The same PKI, whose new cards and exported CAs name this responder."""
        named = copy.copy(self)
        named.ocsp_url = url
        return named

    def read(self, authority: str, name: str, parse: Callable[[bytes], T]) -> T:
        """Return one file, parsed. `parse` raises `ValueError` if it is damaged."""
        if authority not in self._loaded:
            # If two threads get here together, `setdefault` makes both use the same files.
            self._loaded.setdefault(authority, self._load(authority))
        try:
            return parse(self._loaded[authority][name])
        except (KeyError, TypeError, ValueError):
            raise self.damaged(authority, name) from None

    def damaged(self, authority: str, name: str) -> ProfileError:
        return ProfileError(
            f"{authority}/{name} of the test PKI in {self.location} is missing or damaged; "
            "restore it, or remove the whole folder to get a new PKI"
        )

    def export(self) -> dict[str, bytes]:
        """Return what the software under test needs from all authorities, by relative path."""
        exported: dict[str, bytes] = {}
        for name in authority_names():
            if name not in self.lacking:
                # Several authorities add to one bundle.
                exported |= {path: part + exported.get(path, b"") for path, part in _module(name).export(self).items()}
        return exported


def _module(name: str) -> ModuleType:
    return import_module(f"{authorities.__name__}.{name}")
