"""Elementary files [gemSpec_COS 8.3.2], and the memory of a card that has no files."""

from dataclasses import dataclass
from enum import StrEnum

from cos.model.life_cycle import LifeCycle
from cos.model.objects import OBJECT_OVERHEAD, Address, CardObject, Identifier, usable_fid

MAX_FILE_SIZE = 32768
MAX_RECORDS = 254
MAX_RECORD_LENGTH = 255
MEMORY_CHIP_SIZE = 256


@dataclass(eq=False, kw_only=True, repr=False)
class File(CardObject):
    """An elementary file. `transaction_mode` and `checksum` are stored but have no effect: every write is atomic."""

    fid: Identifier
    sfi: Identifier | None = None
    shareable: bool = True
    transaction_mode: bool = False
    checksum: bool = False

    def validate(self) -> None:
        self.expect(usable_fid(self.fid), "the FID is reserved or longer than two bytes")
        self.expect(self.sfi is None or 1 <= self.sfi <= 30, "the SFI is from 1 to 30")

    def addresses(self) -> list[Address]:
        return [("fid", self.fid)] if self.sfi is None else [("fid", self.fid), ("sfi", self.sfi)]


@dataclass(eq=False, kw_only=True, repr=False)
class TransparentFile(File):
    kind = "transparent"

    size: int
    body: bytes = b""  # up to the logical end: no command can read what lies behind it

    def validate(self) -> None:
        super().validate()
        self.expect(1 <= self.size <= MAX_FILE_SIZE, f"the size is from 1 to {MAX_FILE_SIZE} bytes")
        self.expect(len(self.body) <= self.size, f"{len(self.body)} bytes do not fit into {self.size}")

    @property
    def footprint(self) -> int:
        return OBJECT_OVERHEAD + self.size


class Structure(StrEnum):
    LINEAR_FIXED = "linear fixed"
    LINEAR_VARIABLE = "linear variable"
    CYCLIC = "cyclic"


@dataclass(frozen=True, slots=True)
class Record:
    data: bytes
    active: bool = True


@dataclass(eq=False, kw_only=True, repr=False)
class RecordFile(File):
    kind = "records"

    structure: Structure
    max_records: int
    record_length: int  # the maximum in a linear variable file, else exact
    size: int | None = None  # of all records together, in a linear variable file only
    record_life_cycle: bool = False
    records: tuple[Record, ...] = ()

    def validate(self) -> None:
        super().validate()
        variable = self.structure is Structure.LINEAR_VARIABLE
        self.expect(1 <= self.max_records <= MAX_RECORDS, f"a file has room for 1 to {MAX_RECORDS} records")
        self.expect(1 <= self.record_length <= MAX_RECORD_LENGTH, f"a record has 1 to {MAX_RECORD_LENGTH} bytes")
        self.expect(variable == (self.size is not None), "a linear variable file has a size, the others have none")
        self.expect(1 <= self.capacity <= MAX_RECORDS * MAX_RECORD_LENGTH, "the size is out of range")
        self.expect(len(self.records) <= self.max_records, f"there is room for {self.max_records} records")
        self.expect(all(self.takes(record.data) for record in self.records), "a record has the wrong length")
        self.expect(sum(len(record.data) for record in self.records) <= self.capacity, "the records exceed the size")
        self.expect(
            self.record_life_cycle or all(record.active for record in self.records),
            "a record is deactivated, but records have no life cycle",
        )

    def takes(self, data: bytes) -> bool:
        """Whether `data` has a length that a record of this file can have."""
        if self.structure is Structure.LINEAR_VARIABLE:
            return 1 <= len(data) <= self.record_length
        return len(data) == self.record_length

    @property
    def capacity(self) -> int:
        return self.max_records * self.record_length if self.size is None else self.size

    @property
    def footprint(self) -> int:
        return OBJECT_OVERHEAD + self.capacity


@dataclass(eq=False, kw_only=True, repr=False)
class MemoryChip(CardObject):
    """The whole memory of a card without a processor."""

    kind = "memory chip"

    body: bytes

    def validate(self) -> None:
        self.expect(len(self.body) == MEMORY_CHIP_SIZE, f"the chip has {MEMORY_CHIP_SIZE} bytes, not {len(self.body)}")
        self.expect(self.life_cycle is LifeCycle.ACTIVE, "a memory chip has no life cycle")
