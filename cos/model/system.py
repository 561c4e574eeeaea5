"""The object system: all that a card keeps without power [gemSpec_COS 9.1]."""

from dataclasses import dataclass
from datetime import date

from cos.model.errors import CapacityError, ClashError, ModelError
from cos.model.files import MemoryChip
from cos.model.life_cycle import LifeCycle
from cos.model.objects import ROOT_FID, CardObject, Folder, T
from cos.model.passwords import PasswordObject
from cos.wire.synchronous import shown_atr

MAX_FOLDER_LEVELS = 4  # N020.390
MAX_OBJECTS = 4096
MAX_MEMORY = 4 * 1024 * 1024
MAX_APDU = 65535

EGK_TOOL_QUIRK = "egk-tool"  # SELECT also finds an application's files from the root
QUIRKS = (EGK_TOOL_QUIRK,)


@dataclass(frozen=True, slots=True)
class Buffers:
    """The longest APDUs, whole and in bytes, in the order of EF.ATR. The defaults are a real SMC-B's."""

    command: int = 1033
    response: int = 65535
    secure_command: int = 1033
    secure_response: int = 1033

    def __post_init__(self) -> None:
        sizes = (self.command, self.response, self.secure_command, self.secure_response)
        if not all(261 <= size <= MAX_APDU for size in sizes):
            raise ModelError(f"a buffer holds 261 to {MAX_APDU} bytes")


# The sizes that every card must support [N029.890]. A card's EF.ATR may announce more.
MINIMUM_BUFFERS = Buffers(command=1033, response=32770, secure_command=1033, secure_response=1033)


@dataclass(eq=False, kw_only=True)
class ObjectSystem:
    profile: str  # a label for people; the engine never reads it
    dialect: str
    iccsn: bytes | None  # None on a memory card
    atr: bytes  # as PC/SC shows it
    warm_atr: bytes | None = None  # None if it is the same as `atr`
    contactless_atr: bytes | None = None  # as PC/SC shows it; None if the card has no such interface
    buffers: Buffers = Buffers()
    channels: int = 4
    environments: tuple[int, ...] = (1, 2, 3, 4)  # those that MSE RESTORE can choose
    memory: int = 256 * 1024  # bytes for all objects
    cache_slots: int = 5  # for imported public keys
    point_in_time: date = date(2000, 1, 1)
    quirks: tuple[str, ...] = ()  # opt-in departures from the specification
    life_cycle: LifeCycle = LifeCycle.ACTIVE
    root: Folder

    def __post_init__(self) -> None:
        atrs = [atr for atr in (self.atr, self.warm_atr, self.contactless_atr) if atr is not None]
        chip = self.memory_chip
        for holds, requirement in (
            (self.profile.isprintable() and 0 < len(self.profile) <= 64, "the profile is 1 to 64 printable characters"),
            (chip or len(self.iccsn or b"") == 10, "the ICCSN has 10 bytes"),
            (not chip or self.iccsn is None, "a memory card has no ICCSN"),
            (not chip or atrs == [shown_atr(chip.body)], "a memory card's only ATR is 3B04 and its first four bytes"),
            (not chip or self.root.life_cycle is LifeCycle.ACTIVE, "a memory card has no life cycle"),
            (all(2 <= len(atr) <= 33 for atr in atrs), "an ATR has 2 to 33 bytes"),
            (1 <= self.channels <= 20, "a card has 1 to 20 logical channels"),
            (all(1 <= se <= 4 for se in self.environments), "an SE is from 1 to 4"),
            (0 < self.memory <= MAX_MEMORY, f"a card has at most {MAX_MEMORY} bytes of memory"),
            (set(self.quirks) <= set(QUIRKS), f"the only quirks are: {', '.join(QUIRKS)}"),
            (0 <= self.cache_slots <= 255, "the key cache has at most 255 slots"),
        ):
            if not holds:
                raise ModelError(requirement)
        self.validate_tree()

    @property
    def memory_chip(self) -> MemoryChip | None:
        """The chip, if this is a memory card."""
        return next((each for each in self.root.children if isinstance(each, MemoryChip)), None)

    @property
    def iccsn8(self) -> bytes:
        assert self.iccsn is not None, "only a processor card authenticates"
        return self.iccsn[-8:]

    def validate_tree(self) -> None:
        """Raise ModelError unless the objects, each valid alone, also fit together and into the card."""
        aids: set[bytes] = set()
        for folder in self.root.folders():
            if len(folder.lineage()) > MAX_FOLDER_LEVELS:
                raise CapacityError(f"{folder.name}: folders nest {MAX_FOLDER_LEVELS} levels deep at most")
            if folder.child("fid", ROOT_FID, CardObject):
                raise ClashError("fid", f"{folder.name} holds a file with the root's FID")
            for aid in folder.aids:
                if aid in aids:
                    raise ClashError("aid", f"two folders have the AID {aid.hex().upper()}")
                aids.add(aid)
        objects = list(self.root.walk())
        if len(objects) > MAX_OBJECTS:
            raise CapacityError(f"a card holds {MAX_OBJECTS} objects at most")
        if (needed := sum(each.footprint for each in objects)) > self.memory:
            raise CapacityError(f"the objects need {needed} bytes, and the card has {self.memory}")
        for each in objects:
            if isinstance(each, PasswordObject):
                _ = each.regular

    def find(self, name: str, kind: type[T]) -> T:
        """Return the first object with this name, or with a path that ends so: "DF.ESIGN/EF.OD"."""
        for each in self.root.walk():
            if isinstance(each, kind) and f"/{each.path}".endswith(f"/{name}"):
                return each
        raise KeyError(name)
