"""What all objects have in common, and the folders that hold them [gemSpec_COS 8.3.1, 9].

Every stored attribute holds an immutable value, so a change is an assignment and can be undone.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, TypeVar

from cos.model.access.parser import NAME
from cos.model.access.rules import NO_RULES, Rules
from cos.model.errors import ClashError, ModelError
from cos.model.life_cycle import LifeCycle

Identifier = Annotated[int, "hex"]
"""A number that people know in hexadecimal, and that is stored so."""

Address = tuple[str, Hashable]
"""A namespace and a value in it, unique within a folder: ("fid", 0x2F02)."""

ROOT_FID = 0x3F00
DF_SPECIFIC = 0x80
OBJECT_OVERHEAD = 32

_NAME = re.compile(NAME)
T = TypeVar("T", bound="CardObject")


@dataclass(eq=False, kw_only=True, repr=False)
class CardObject:
    kind: ClassVar[str]

    name: str
    life_cycle: LifeCycle = LifeCycle.ACTIVE
    rules: Rules = NO_RULES
    parent: "Folder | None" = field(default=None, init=False)

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise ModelError(f"the name {self.name[:70]!r} is not 1 to 64 letters, digits and _.+#-")
        self.validate()

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    def validate(self) -> None:
        """Raise ModelError unless the attributes are in their specified ranges."""

    def expect(self, holds: bool, requirement: str) -> None:
        if not holds:
            raise ModelError(f"{self.name}: {requirement}")

    def addresses(self) -> list[Address]:
        """Return what commands find this object by, besides its name."""
        return []

    def secrets(self) -> dict[str, str]:
        """Return what a tester must know to use this object, by name."""
        return {}

    @property
    def footprint(self) -> int:
        """The bytes of card memory that the object takes."""
        return OBJECT_OVERHEAD

    @property
    def folder(self) -> "Folder":
        """The folder whose security environment governs the object: objectFolder in the specification."""
        assert self.parent is not None, "only a folder can be the root"
        return self.parent

    @property
    def path(self) -> str:
        return f"{self.parent.path}/{self.name}" if self.parent else self.name

    @property
    def logical_life_cycle(self) -> LifeCycle:
        """The object's state, or the worse one of a folder above it [N020.600]."""
        state, above = self.life_cycle, self.parent
        while above:
            if above.life_cycle > state and above.life_cycle > LifeCycle.ACTIVE:
                state = above.life_cycle
            above = above.parent
        return state


@dataclass(eq=False, kw_only=True, repr=False)
class Folder(CardObject):
    """An application (it has AIDs), a dedicated file (it has a FID), or both."""

    kind = "folder"

    fid: Identifier | None = None
    aids: tuple[bytes, ...] = ()
    shareable: bool = True
    children: tuple[CardObject, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._reindex()

    def validate(self) -> None:
        self.expect(self.fid is not None or bool(self.aids), "a folder needs a FID or an AID")
        self.expect(self.fid is None or usable_fid(self.fid), "the FID is reserved or longer than two bytes")
        self.expect(len(self.aids) <= 2, "a folder has at most two AIDs")
        self.expect(all(5 <= len(aid) <= 16 for aid in self.aids), "an AID has 5 to 16 bytes")

    def addresses(self) -> list[Address]:
        return [] if self.fid is None else [("fid", self.fid)]

    @property
    def folder(self) -> "Folder":
        return self

    def child(self, namespace: str, value: Hashable, kind: type[T]) -> T | None:
        if self._indexed is not self.children:
            self._reindex()
        found = self._index.get((namespace, value))
        return found if isinstance(found, kind) else None

    def nearest(self, namespace: str, value: Hashable, kind: type[T]) -> T | None:
        """Search here, then in each folder above, the root included [N021.600]."""
        found = self.child(namespace, value, kind)
        return self.parent.nearest(namespace, value, kind) if found is None and self.parent else found

    def referenced(self, namespace: str, reference: int, kind: type[T]) -> T | None:
        """Search for a password or secret key: in the root, or with bit 8 set in the folders below it [9.2]."""
        *below, root = self.lineage()
        for folder in below if reference & DF_SPECIFIC else [root]:
            if found := folder.child(namespace, reference & ~DF_SPECIFIC, kind):
                return found
        return None

    def lineage(self) -> list["Folder"]:
        """Return this folder and those above it, the root last."""
        return [self, *self.parent.lineage()] if self.parent else [self]

    def folders(self) -> list["Folder"]:
        """Return this folder and all below it, parents first."""
        if self._indexed is not self.children:
            self._reindex()
        found = [self]
        for folder in self._folders:
            found += folder.folders()
        return found

    def walk(self) -> Iterator[CardObject]:
        """Yield this folder and every object below it, parents first."""
        yield self
        for child in self.children:
            yield from child.walk() if isinstance(child, Folder) else (child,)

    def _reindex(self) -> None:
        index: dict[Address, CardObject] = {}
        for child in self.children:
            for address in [*child.addresses(), ("name", child.name)]:
                if address in index:
                    clash = f"{index[address].name} and {child.name} in {self.name} have the same {address[0]}"
                    raise ClashError(address[0], clash)
                index[address] = child
            child.parent = self
        self._index = index
        self._folders = [child for child in self.children if isinstance(child, Folder)]
        self._indexed: tuple[CardObject, ...] = self.children


def usable_fid(fid: int) -> bool:
    """Whether a file may have this FID. ISO 7816-4 reserves 0000, 3FFF and FFFF."""
    return 0 < fid < 0xFFFF and fid != 0x3FFF
