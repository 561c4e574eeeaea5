"""What the handlers of terminal commands see: the device, the connection and their own command."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Any, NamedTuple

from cos.crypto import Random
from cos.engine import Caution
from cos.wire.apdu import Command, Response
from cos.wire.status import Refusal
from vcard.services.sicct.accounts import Accounts
from vcard.services.sicct.memory import Memory
from vcard.services.sicct.steps import Step, Steps
from vcard.terminal.sicct.wire import DISPLAY, KEYPAD, TERMINAL, Status

OK = Response(b"", Status.OK)


class Standing(IntEnum):
    """How far the terminal trusts a client: the client states of gemSpec_KT 3.11."""

    INVALID = 0
    UNPAIRED = 1
    PAIRED = 2


class Condition(StrEnum):
    """Whether the terminal answers. A hung one keeps connections open, and a booting one closes them."""

    RUNNING = "running"
    HUNG = "hung"
    BOOTING = "booting"


@dataclass(frozen=True)
class Client:
    key: bytes | None  # the public key, if the client is a connector
    flaw: str = ""  # why the client is not accepted as a connector
    out_of_date: bool = False


class Identity(NamedTuple):
    """The gSMC-KT's slot, and which of its keys this connection was made with."""

    slot: int
    family: str


class Session(NamedTuple):
    identifier: str
    is_admin: bool


class Challenge(NamedTuple):
    value: bytes
    expires: float


@dataclass
class Device:
    """The terminal's state that outlasts a connection. `store` writes a `Memory` to disk, or raises `OSError`."""

    slots: int
    memory: Memory
    random: Random
    store: Callable[[Memory], None] | None = None
    display: str = ""
    condition: Condition = Condition.RUNNING
    accounts: Accounts = field(default_factory=Accounts)
    announce: Callable[[], None] = lambda: None

    def __post_init__(self) -> None:
        self.units = (TERMINAL, *range(1, self.slots + 1), DISPLAY, KEYPAD)
        self._remembering = threading.Lock()
        self.show_idle_text()

    def show_idle_text(self) -> None:
        self.display = self.memory.name_of(TERMINAL)

    def remember(self, change: Callable[[Memory], Memory]) -> None:
        """Change the memory, and write the state file.

        This takes a lock, since a connector and a steering command may call it at the same time.
        """
        with self._remembering:
            memory = change(self.memory)
            try:
                if self.store:
                    self.store(memory)
            except OSError as error:
                raise Refusal(Status.MEMORY_FAILURE, f"cannot write the state file: {error.strerror}") from None
            self.memory = memory


class ActiveCard(NamedTuple):
    atr: bytes
    negotiable: bool  # no PPS has followed the reset


@dataclass
class State:
    """The state of one connection."""

    device: Device
    client: Client
    identity: Identity
    present: set[int]
    now: float
    # the ATR that resetting a slot would give, for the check of Le
    atr_of: Callable[[int], bytes | None] = lambda slot: None
    active: dict[int, ActiveCard] = field(default_factory=dict)
    session: Session | None = None
    challenge: Challenge | None = None
    downloaded: bytes | None = None  # the firmware's first bytes, while a download is open
    jobs: dict[int, Job] = field(default_factory=dict)  # by sequence number, in the order of arrival

    @property
    def standing(self) -> Standing:
        if self.client.key is None:
            return Standing.INVALID
        return Standing.PAIRED if self.device.memory.block_of(self.client.key) else Standing.UNPAIRED

    def require_standing(self, least: Standing) -> None:
        if self.standing < least:
            raise Refusal(Status.NOT_ALLOWED, self.client.flaw or "this connector is not paired")

    def require_session(self) -> Session:
        if self.session is None:
            raise Refusal(Status.NOT_ALLOWED, "no session is open; send INIT CT SESSION")
        return self.session

    def require_no_download(self) -> None:
        if self.downloaded is not None:
            raise Refusal(Status.NOT_ALLOWED, "a download is open; send DOWNLOAD FINISH")

    def require_present(self, slot: int) -> None:
        if slot not in self.present:
            raise Refusal(Status.NO_CARD, f"SICCT slot {slot} is empty")

    def require_active(self, slot: int) -> None:
        self.require_present(slot)
        if slot not in self.active:
            raise Refusal(Status.CARD_NOT_ACTIVE, f"the card in SICCT slot {slot} is not active; send REQUEST ICC")


@dataclass(eq=False)
class Job:
    """One command, from its arrival to its response."""

    state: State
    address: int  # the envelope's unit
    number: int
    apdu: bytes
    challenge: Challenge | None = None  # the pairing challenge, if the previous command asked for one
    name: str = "unknown command"
    command: Command = Command(0, 0, 0, 0)  # noqa: RUF009
    unit: int = TERMINAL  # the one that P1 names
    objects: dict[int, list[Any]] = field(default_factory=dict)  # parsed, by tag
    held: set[int] = field(default_factory=set)
    cautions: list[Caution] = field(default_factory=list)
    steps: Steps[Response] | None = None
    step: Step | None = None  # None while it is queued
    deadline: float = math.inf
    has_paired: bool = False
    doom: Refusal | None = None  # the refusal to answer with, set by another command that ends this one

    @property
    def device(self) -> Device:
        return self.state.device

    def first(self, tag: int, default: Any = None) -> Any:
        return self.objects.get(tag, [default])[0]

    def caution(self, caution: Caution, *, when: bool = True) -> None:
        if when and caution not in self.cautions:
            self.cautions.append(caution)

    def hold(self, *units: int) -> None:
        """Reserve these units, or refuse if another command holds one of them [SICCT 5.5.4]."""
        for other in self.others():
            if busy := other.held.intersection(units):
                raise Refusal(Status.BUSY, f"unit {min(busy):04X} is busy with {other.name}")
        self.held.update(units)

    def others(self) -> Iterable[Job]:
        return [job for job in self.state.jobs.values() if job is not self]

    def reset_terminal(self) -> None:
        """End all other commands and deactivate all cards [SICCT 5.12.1]."""
        for other in self.others():
            other.doom = Refusal(Status.FAILED, f"{self.name} has ended it")
        self.state.active.clear()
        self.device.show_idle_text()
