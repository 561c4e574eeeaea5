"""A powered card: its persistent objects beside its volatile state."""

from collections.abc import Callable

from cos.crypto import Random
from cos.engine.channel import Channel
from cos.engine.memory import Memory, Store
from cos.engine.policies import Policies
from cos.model.access.rules import Interface
from cos.model.keys import PublicKey
from cos.model.objects import Folder
from cos.model.system import ObjectSystem

Pause = Callable[[float], None]
"""Waits for this many seconds. It is passed in, since the card has no clock of its own."""


class CardState:
    def __init__(
        self,
        system: ObjectSystem,
        dialect: Policies,
        random: Random,
        *,
        interface: Interface,
        store: Store | None,
        pause: Pause | None,
    ) -> None:
        self.system = system
        self.dialect = dialect
        self.random = random
        self.interface = interface
        self.pause = pause
        self.memory = Memory(system, store)
        self.limits_known = False  # Whether the terminal has read EF.ATR. A reset of the card does not clear this.
        self.commands = 0  # the number of commands received on all channels, including refused ones
        self.power_up()

    def power_up(self) -> None:
        """Throw all volatile state away."""
        self.channels = {0: Channel(self.system.root)}
        # The volatileCache. Each key has a `parent`, but is not among that folder's children.
        self.volatile_keys: tuple[PublicKey, ...] = ()
        self.imported: set[bytes] = set()  # the names of the keys imported since the last reset
        self.chain: tuple[bytes, object] | None = None  # an open chain's header, and what its last command left

    def reset_channels(self) -> None:
        """Close all channels but the basic one, and start that afresh."""
        for channel in self.channels.values():
            channel.reset(self.system.root)
        self.channels = {0: self.channels[0]}

    def public_key(self, start: Folder, reference: bytes) -> PublicKey | None:
        """SearchPublicKey [N021.600]: from `start` up to the root, in the volatile cache too."""
        for folder in start.lineage():
            volatile = (key for key in self.volatile_keys if key.parent is folder and key.reference == reference)
            if key := folder.child("public key", reference, PublicKey) or next(volatile, None):
                return key
        return None
