"""The `--state` file: a terminal's memory as versioned JSON, locked and replaced atomically like a card file."""

import contextlib
import json
import os
import re
from pathlib import Path
from typing import Any

from cos.model import codec
from cos.model.errors import ModelError
from cos.wire.hex import parse_hex
from vcard.card import Card
from vcard.errors import VcardError, WrongStateError
from vcard.services.sicct.memory import (
    BLOCKS,
    FIRST_FIRMWARE,
    KEYS_PER_BLOCK,
    MAC_SIZE,
    NAME_PATTERN,
    SECRET_SIZE,
    VERSION_PATTERN,
    Block,
    Memory,
)
from vcard.services.sicct.module import PROFILE
from vcard.storage.cardfile import read_card_file
from vcard.storage.locked_file import FileBusyError, LockedFile
from vcard.storage.pki import PkiSource
from vcard.storage.text import decode

FORMAT = "vcard terminal state"
FORMAT_VERSION = 1
MAX_BYTES = 1024 * 1024


class StateFile:
    """A state file, locked for one terminal until it is closed. A missing or empty file gets a new memory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.memory = Memory.new(os.urandom)
        try:
            self._file = LockedFile.open(path) if path.exists() else LockedFile.create(path, dumps(self.memory))
            try:
                self._load()
            except BaseException:
                self._file.close()
                raise
        except (FileBusyError, FileExistsError):
            cure = "stop that vcard, or give --state a file of its own"
            raise WrongStateError(f"{path} is in use by another terminal, a card or a trace; {cure}") from None
        except OSError as error:
            raise VcardError(f"cannot use {path}: {error.strerror}; check the path and its permissions") from None

    def store(self, memory: Memory) -> None:
        """Write the memory to the file. On an `OSError`, the file is unchanged."""
        self._file.replace(dumps(memory))

    def module(self, card: str, pki: PkiSource) -> Path:
        """Return the path of the terminal's gSMC-KT, a card file that is made from `card` on first use.

        The card must be kept, since a paired connector accepts no other certificate.
        """
        path = self.path.with_name(f"{self.path.name.removesuffix('.json')}.{PROFILE}.json").absolute()
        if not path.exists():
            Card.new(card, pki=pki).save(path)
        elif (profile := read_card_file(path).profile) != PROFILE:
            raise VcardError(f"{path} holds the profile {profile}, not the terminal's {PROFILE}; move it away")
        return path

    def close(self) -> None:
        self._file.close()

    def _load(self) -> None:
        if content := self._file.read(MAX_BYTES + 1):
            self.memory = loads(content, str(self.path))
        else:  # An empty file, such as mktemp makes.
            self.store(self.memory)


def dumps(memory: Memory) -> bytes:
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "mac": memory.mac.hex(":").upper(),
        "names": {f"{unit:04X}": name for unit, name in memory.names.items()},
        "pairings": [
            {"secret": block.secret.hex().upper(), "keys": [key.hex().upper() for key in block.keys]}
            for block in memory.blocks
        ],
    }
    if memory.firmware != FIRST_FIRMWARE:
        document["firmware"] = memory.firmware_text
    return json.dumps(document, indent=2).encode() + b"\n"


def loads(data: bytes, source: str) -> Memory:
    foreign = VcardError(f"{source} is not a terminal's state file; name a new file, which vcard will make")
    if len(data) > MAX_BYTES:
        raise foreign
    try:
        document = codec.parse_json(decode(data, source))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise foreign
        version = _member(document, "version", int)
        if version > FORMAT_VERSION:
            raise VcardError(f"{source} has format version {version}, newer than {FORMAT_VERSION}; upgrade vcard")
        if version < 1:
            raise ValueError("the version is not a number from 1 on")
        return _memory(document)
    except (ModelError, ValueError) as error:
        raise VcardError(f"{source} is damaged ({error}); restore it, or name a new file and pair again") from None


def _memory(document: dict[str, Any]) -> Memory:
    names = _member(document, "names", dict)
    if not all(isinstance(name, str) and re.fullmatch(NAME_PATTERN, name) for name in names.values()):
        raise ValueError("a name is not up to 32 ASCII characters")
    blocks = tuple(
        Block(_bytes(_member(each, "secret", str), SECRET_SIZE), tuple(map(_bytes, _member(each, "keys", list))))
        for each in _member(document, "pairings", list)
    )
    if len(blocks) > BLOCKS or any(len(block.keys) > KEYS_PER_BLOCK for block in blocks):
        raise ValueError(f"a terminal holds {BLOCKS} pairings with {KEYS_PER_BLOCK} keys each")
    values = [value for block in blocks for value in (block.secret, *block.keys)]
    if len(set(values)) < len(values):
        raise ValueError("a secret or a key occurs twice")
    units = {int.from_bytes(_bytes(unit, 2)): name for unit, name in names.items()}
    return Memory(_bytes(_member(document, "mac", str), MAC_SIZE), units, blocks, _firmware(document))


def _firmware(document: dict[str, Any]) -> tuple[int, ...]:
    if "firmware" not in document:
        return FIRST_FIRMWARE
    if not (version := re.fullmatch(VERSION_PATTERN, _member(document, "firmware", str).strip())):
        raise ValueError("the firmware is no version such as 1.0.0")
    return tuple(map(int, version.groups()))


def _member(parent: object, name: str, kind: type) -> Any:
    if not isinstance(parent, dict) or type(parent.get(name)) is not kind:
        raise ValueError(f"{name!r} is missing or of the wrong type")
    return parent[name]


def _bytes(text: object, size: int | None = None) -> bytes:
    with contextlib.suppress(ValueError):
        if isinstance(text, str) and (value := parse_hex(text)) and size in (None, len(value)):
            return value
    raise ValueError(f"a value is not {size or 'some'} bytes in hex")
