"""What the actions give, as types from which the OpenAPI document is made."""

from typing import Any, NotRequired, TypedDict

from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot


class CardState(TypedDict):
    """A card in a slot. `secrets` has its PINs, PUKs and CAN as they are now."""

    profile: str
    iccsn: str | None
    atr: str
    file: str | None
    secrets: dict[str, str]


class SlotState(TypedDict):
    """A slot with the name of its PC/SC reader, its card, and the faults that wait or are under way."""

    slot: int
    reader: str
    port: int | None
    card: CardState | None
    faults: list[str]


class KeypadState(TypedDict):
    """The keypad. `waiting` says whether the prompt in `display` waits for an entry."""

    mode: str
    display: str
    waiting: bool
    typed_ahead: int


class Typed(TypedDict):
    """The keypad's state afterwards."""

    keypad: KeypadState


class Status(TypedDict):
    """The slots, and what each running service says of itself. The lines in `notes` are for people."""

    pid: int
    control: str | None
    pcsc_socket: str | None
    slots: list[SlotState]
    keypad: NotRequired[KeypadState]
    trust: NotRequired[dict[str, Any]]
    sicct: NotRequired[dict[str, Any]]
    web: NotRequired[dict[str, Any]]
    notes: NotRequired[list[str]]


class TrustState(TypedDict):
    """The trust services' addresses, revocations and faults. `files` names the certificates that were just revoked."""

    trust: dict[str, Any]
    notes: list[str]
    files: NotRequired[list[str]]


class Exchange(TypedDict):
    """A record of the trace. One whose `event` is `command` has all these members; other events have their own."""

    id: int
    time: str
    source: str
    slot: int | None
    event: str
    name: NotRequired[str]
    object: NotRequired[str | None]
    command: NotRequired[str]
    data: NotRequired[str]
    status: NotRequired[str | int]
    meaning: NotRequired[str]
    reason: NotRequired[str | None]
    cautions: NotRequired[list[dict[str, str]]]


class Exchanges(TypedDict):
    """`dropped` counts the older records that were asked for, but did not fit into the limits."""

    exchanges: list[Exchange]
    dropped: int


class Transmitted(TypedDict):
    """The card's data and status word, in hex."""

    response: str


class Atr(TypedDict):
    """The card's answer to the reset, in hex."""

    atr: str


class Profile(TypedDict):
    """A kind of card."""

    name: str
    summary: str


class Setting(TypedDict):
    """A setting of a profile."""

    name: str
    default: str
    values: str
    help: str


class Sample(TypedDict):
    """A ready-made card, as a CARD."""

    card: str
    description: str


class Pairing(TypedDict):
    """The shared secret, in hex."""

    secret: str


class TerminalState(TypedDict):
    """The card terminal's `condition`, its `fingerprints`, its `pairing_blocks`, and its `connection`, if any."""

    sicct: dict[str, Any]
    notes: list[str]


class Connector(TypedDict):
    """The terminal's address, the certificate and key of the test PKI's connector, and the CAs, all three as PEM."""

    address: str
    certificate: str
    key: str
    ca: str


def slot_state(slot: Slot) -> SlotState:
    """The slot as it is now."""
    faults = [str(waiting) for waiting in slot.faults]
    if under_way := slot.under_way:
        faults.insert(0, f"{under_way}, under way")
    state = SlotState(slot=slot.index, reader=slot.name, port=slot.port, card=None, faults=faults)
    if inserted := slot.backend.inserted:
        card = inserted.card
        state["card"] = CardState(
            profile=card.profile,
            iccsn=card.iccsn,
            atr=inserted.answer_to_reset.hex().upper(),
            file=str(card.path.absolute()) if card.path else None,
            secrets=card.secrets(),
        )
    return state


def keypad_state(keypad: Keypad) -> KeypadState:
    """The keypad as it is now."""
    return KeypadState(
        mode=keypad.mode, display=keypad.display, waiting=keypad.is_waiting, typed_ahead=keypad.typed_ahead
    )
