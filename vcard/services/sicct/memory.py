"""What a terminal keeps across restarts: its MAC address, names, firmware and pairings [gemSpec_KT 2.5.2]."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from cos.crypto import Random
from cos.wire.status import Refusal
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, TERMINAL, Status

BLOCKS = 3
KEYS_PER_BLOCK = 3
SECRET_SIZE = 16
MAC_SIZE = 6
NAME_PATTERN = "[ -~]{0,32}"
VERSION_PATTERN = r"([0-9]{1,3})\.([0-9]{1,3})\.([0-9]{1,3})"
FIRST_FIRMWARE = (1, 0, 0)
NO_FREE_BLOCK = f"the terminal holds {BLOCKS} pairings already; delete one with `vcard terminal unpair`"


@dataclass(frozen=True)
class Block:
    """A pairing block: a shared secret, and the public keys of the connectors that know it, the oldest first."""

    secret: bytes
    keys: tuple[bytes, ...] = ()


@dataclass(frozen=True)
class Memory:
    mac: bytes
    names: Mapping[int, str] = field(default_factory=dict)
    blocks: tuple[Block, ...] = ()
    firmware: tuple[int, ...] = FIRST_FIRMWARE

    @classmethod
    def new(cls, random: Random) -> Self:
        return cls(b"\x02" + random(MAC_SIZE - 1))  # A locally administered MAC address, which no real device has.

    @property
    def firmware_text(self) -> str:
        """The firmware's version, as in 1.0.0."""
        return ".".join(map(str, self.firmware))

    def name_of(self, unit: int) -> str:
        standard = {
            TERMINAL: f"vcard-{self.mac[3:].hex().upper()}",
            DISPLAY: "Standard Display",
            KEYPAD: "Standard Keypad",
        }
        return self.names.get(unit, standard.get(unit, f"ICC SLOT {unit}"))

    def block_of(self, key: bytes | None) -> Block | None:
        for block in self.blocks:
            if key in block.keys:
                return block
        return None

    def paired(self, key: bytes, secret: bytes) -> Self:
        """Return a copy with the key in this secret's block, and in no other [gemSpec_KT TIP1-A_3125, 3128].

        The block is made if the secret is new.
        """
        if (own := self.block_of(key)) and own.secret == secret:
            return self
        keys = {block.secret: tuple(each for each in block.keys if each != key) for block in self.blocks}
        if secret not in keys and len(keys) == BLOCKS:
            raise Refusal(Status.NOT_ALLOWED, NO_FREE_BLOCK)
        keys[secret] = (*keys.get(secret, ()), key)[-KEYS_PER_BLOCK:]
        return replace(self, blocks=tuple(Block(*item) for item in keys.items()))

    def without_blocks(self, *blocks: Block) -> Self:
        """Return a copy without these pairing blocks [gemSpec_KT TIP1-A_3049]."""
        secrets = {block.secret for block in blocks}
        return replace(self, blocks=tuple(block for block in self.blocks if block.secret not in secrets))

    def without_key(self, key: bytes) -> Self:
        """Return a copy without this connector's key [gemSpec_KT TIP1-A_3050].

        The key's block stays, so that a connector that knows the secret can join again.
        """
        blocks = (Block(block.secret, tuple(each for each in block.keys if each != key)) for block in self.blocks)
        return replace(self, blocks=tuple(blocks))
