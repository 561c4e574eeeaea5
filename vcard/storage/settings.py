"""Settings that come from files: `--data` in TOML or JSON, and the documents that settings name."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from profiles import catalog
from profiles.errors import ProfileError
from profiles.settings import UserDocument, normalised, quoted
from vcard.errors import ArgumentError, VcardError
from vcard.storage.text import decode, read_bytes, read_text

MAX_BYTES = 256 * 1024


class DocumentError(ArgumentError, ProfileError):
    """A setting names a document that cannot be read."""


def read_settings(profile: str, path: Path) -> dict[str, object]:
    """Return the settings in a TOML or JSON file. Documents that it names are looked for beside it."""
    import tomllib

    text = read_text(path, MAX_BYTES)
    if not text.strip():
        raise VcardError(f"{path} is empty; put settings into it, or leave out --data")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        if is_json:
            values = json.loads(text, object_pairs_hook=_without_repeats)
        else:
            values = _without_repeats(list(tomllib.loads(text).items()))
    except ValueError as error:
        raise VcardError(
            f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}; "
            "correct it (text, and digits that start with 0, go in double quotes)"
        ) from None
    except RecursionError:
        raise VcardError(f"{path} is nested too deeply; list the settings at the top level") from None
    if not isinstance(values, dict):
        raise VcardError(f'{path} holds no JSON object; write the settings like {{"pin": "123456"}}')
    return with_documents(profile, values, path.parent)


def with_documents(profile: str, values: Mapping[str, object], base: Path = Path()) -> dict[str, object]:
    """Return the settings with every document read, whether it was given as a path, as bytes or as text."""
    documents = document_settings(profile)
    try:
        return {
            key: _document(key, value, base) if normalised(key) in documents else value for key, value in values.items()
        }
    except VcardError as error:
        raise DocumentError(str(error)) from None


def document_settings(profile: str) -> set[str]:
    """The names of the settings whose value is a document or its path."""
    return {item.name for item in catalog.find(profile).settings.describe() if item.parser.is_document}


def names_file(value: object) -> bool:
    """Whether the value of such a setting is a path, and not the document itself. Only then is a file read."""
    if isinstance(value, str):
        return bool(value) and not value.lstrip("\ufeff \t\r\n").startswith("<")
    return isinstance(value, os.PathLike)


def _document(key: str, value: Any, base: Path) -> object:
    if names_file(value):
        path = Path(value)
        with suppress(RuntimeError):  # `~name` of no user is an ordinary name
            path = path.expanduser()
        return _of_bytes(read_bytes(base / path, MAX_BYTES), str(base / path))
    if isinstance(value, bytes | bytearray):
        return _of_bytes(bytes(value), key)
    return None if value == "" else value


def _of_bytes(content: bytes, source: str) -> UserDocument:
    def text() -> str:
        try:
            return decode(content, source)
        except VcardError as error:
            raise DocumentError(str(error)) from None

    return UserDocument(text, lambda: content)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    values: dict[str, object] = {}
    for key, value in pairs:
        if normalised(key) in values:
            raise ValueError(f"{quoted(key)} is set twice")
        values[normalised(key)] = value
    return values
