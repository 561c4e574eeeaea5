"""Keeps the test PKI in a folder: a version file, and one sub-folder an authority (see docs/reference/pki.md).

A sub-folder is written under a temporary name and renamed into place, which fails if another process was first.
So there is no lock, no half-written authority, and all processes end up with the same keys.
"""

import os
import re
from pathlib import Path

from profiles.pki import OCSP_URL_PATTERN, Files, Pki, authority_names, create_authority
from vcard.errors import VcardError
from vcard.storage.user_file import write_file
from vcard.system.platform import create_file, create_folder, open_to_read, rename

PkiSource = str | os.PathLike[str] | Pki | None

OCSP_VARIABLE = "VCARD_OCSP_URL"
FORMAT_VERSION = 1
_VERSION_FILE = "vcard-pki-version"
_TEMPORARY = ".new-"


def as_pki(pki: PkiSource) -> Pki:
    """Return `pki` if it is open already, and otherwise what `open_pki` finds for it."""
    return pki if isinstance(pki, Pki) else open_pki(None if pki is None else Path(pki))


def open_pki(directory: Path | None = None) -> Pki:
    """Return the PKI in `directory`, else in $VCARD_PKI, else the user's own. Whatever it lacks is made now.

    Its new cards name the responder in $VCARD_OCSP_URL, which `--trust` gives to its command.
    """
    try:
        folder = Path(directory or os.environ.get("VCARD_PKI") or _user_folder()).expanduser().absolute()
    except RuntimeError:
        raise VcardError("there is no home folder for the test PKI; give a full path with --pki or VCARD_PKI") from None
    try:
        _claim(folder)
    except OSError as error:
        raise _unusable(folder, error) from None

    failures: dict[str, OSError] = {}
    for name in authority_names():
        try:
            if not (folder / name).is_dir():
                _add(folder, name)
        except OSError as error:
            # A read-only folder from an earlier release still serves the cards that need nothing new.
            failures[name] = error

    def load(name: str) -> Files:
        if name in failures:
            raise _unusable(folder / name, failures[name])
        try:
            return {path.name: path.read_bytes() for path in (folder / name).iterdir() if path.is_file()}
        except OSError as error:
            raise _unusable(folder / name, error) from None

    pki = Pki(load, str(folder))
    pki.lacking = frozenset(failures)
    if url := os.environ.get(OCSP_VARIABLE, "").strip():
        if not re.fullmatch(OCSP_URL_PATTERN, url):
            raise VcardError(f"{OCSP_VARIABLE} is no short http or https address in ASCII; correct or unset it")
        pki.ocsp_url = url
    return pki


def export_pki(pki: Pki, directory: Path, further: Files | None = None) -> int:
    """Write what the software under test needs, replacing an earlier export, and return the number of files."""
    files = {**pki.export(), **(further or {})}
    write_files(files, directory)
    return len(files)


def write_files(files: Files, directory: Path) -> None:
    """Write files by their relative paths, replacing earlier ones. Only the owner can read a `.key`."""
    try:
        if (directory / _VERSION_FILE).exists():
            raise VcardError(f"{directory} is a PKI's own folder; export to another one")
        for name, content in files.items():
            path = directory / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_symlink():  # The user named the folder, and not the file that a link in it leads to.
                path.unlink()
            write_file(path, content, force=True, private=path.suffix == ".key", even_read_only=True)
    except OSError as error:
        raise VcardError(
            f"cannot write {error.filename or directory}: {error.strerror}; choose another folder"
        ) from None


def _user_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("vcard", appauthor=False) / "pki"


def _claim(folder: Path) -> None:
    """Check that the folder is a PKI that we can read, or mark it as one if it is new or empty."""
    marker = folder / _VERSION_FILE
    if not marker.exists():
        create_folder(folder)
        # List before looking again: another process writes the marker first, then the rest.
        others = [path for path in folder.iterdir() if not path.name.startswith(".") and path.name != "lost+found"]
        if not others:
            draft = folder / (_TEMPORARY + os.urandom(8).hex())
            _write(draft, b"%d\n" % FORMAT_VERSION)
            try:
                rename(draft, marker)
            except FileExistsError:  # Another process was first.
                draft.unlink()
        elif not marker.exists():
            raise VcardError(
                f"{folder} holds other files and is no vcard PKI (an export cannot issue certificates); "
                "give a PKI's own folder, or a new one"
            )
    with open_to_read(marker) as file:
        version = file.read().strip()
    if not version.isdigit():
        raise VcardError(f"{marker} is damaged; restore it, or remove the whole folder to get a new PKI")
    if version != b"%d" % FORMAT_VERSION:
        raise VcardError(f"the PKI in {folder} has format {version.decode()}, not {FORMAT_VERSION}; upgrade vcard")


def _add(folder: Path, name: str) -> None:
    from shutil import rmtree

    draft = folder / (_TEMPORARY + os.urandom(8).hex())
    create_folder(draft)
    try:
        for file_name, content in create_authority(name).items():
            _write(draft / file_name, content)
        rename(draft, folder / name)
    except OSError:
        if not (folder / name).is_dir():
            raise
    finally:
        rmtree(draft, ignore_errors=True)


def _write(path: Path, content: bytes) -> None:
    with create_file(path, private=True) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _unusable(path: Path, error: OSError) -> VcardError:
    return VcardError(
        f"cannot use {path} for the test PKI: {error.strerror}; "
        "check its permissions, or name another folder with --pki or VCARD_PKI"
    )
