"""Finds the files that a request to a running vcard names."""

import os
import stat
from dataclasses import replace
from pathlib import Path

from vcard.errors import ArgumentError, VcardError
from vcard.storage.card_spec import CardSpec
from vcard.storage.settings import DocumentError, document_settings, names_file
from vcard.storage.text import unreadable
from vcard.system.arguments import as_path


class NamedFiles:
    """Any regular file will do. Reading a pipe or a device could hold up the instance for good."""

    def card(self, card: str, settings: dict[str, object]) -> CardSpec:
        """What a CARD and further settings stand for, with the whole, checked path of each file."""
        spec = CardSpec.parse(card, is_file=self._is_file).with_settings(settings)
        if spec.path:
            return replace(spec, path=self.locate(spec.path))
        named = {key for key in document_settings(spec.profile) if names_file(spec.settings.get(key))}
        try:
            return spec.with_settings({key: str(self._document(spec.settings[key])) for key in named})
        except VcardError as error:
            raise DocumentError(str(error)) from None

    def locate(self, name: Path) -> Path:
        """The file's whole path."""
        path = self._resolve(name)
        try:
            is_regular = stat.S_ISREG(path.stat().st_mode)
        except OSError as error:
            raise unreadable(name, error) from None
        if not is_regular:
            raise ArgumentError(f"{name} is no regular file, and a running vcard reads no other; save it to one first")
        return path

    def _document(self, name: str) -> Path:
        return self.locate(Path(os.path.expanduser(as_path(name))))  # noqa: PTH111 (it leaves an unknown ~user alone)

    def _resolve(self, name: Path) -> Path:
        # To another process, /dev/stdin and /dev/fd/3 would be files of its own.
        is_descriptor = name.absolute().parts[1:2] in (("dev",), ("proc",)) and name.is_file()
        return Path(os.path.realpath(name)) if is_descriptor else name.absolute()

    def _is_file(self, name: str) -> bool:
        return os.path.isfile(name)  # noqa: PTH113 (it takes any text)


class FilesInFolder(NamedFiles):
    """Only the regular files within a folder, by whatever names and links. Without a folder there are none."""

    def __init__(self, folder: Path | None) -> None:
        if folder is not None and not as_path(folder).is_dir():
            raise ArgumentError(f"--cards names {folder}, which is no folder; create it first")
        self.folder = None if folder is None else Path(os.path.realpath(folder))

    def _document(self, name: str) -> Path:
        return self.locate(as_path(name))

    def _resolve(self, name: Path) -> Path:
        if self.folder is None:
            raise ArgumentError(
                f"the API may name no file such as {name}; start vcard with --cards DIR, or send a document inline"
            )
        # Windows would log in to another machine merely to follow a name there.
        is_elsewhere = (self.folder / name).drive.lower() != self.folder.drive.lower()
        path = name if is_elsewhere else Path(os.path.realpath(self.folder / name))
        if not path.is_relative_to(self.folder) or os.path.realpath(path) != str(path):  # A loop stops the first.
            raise ArgumentError(f"{name} leads out of the folder of --cards; name a file within it")
        return path

    def _is_file(self, name: str) -> bool:
        try:
            return super()._is_file(str(self._resolve(as_path(name))))
        except VcardError:
            return False
