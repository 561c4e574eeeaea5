"""What the actions give, as types from which the OpenAPI document is made."""

from typing import Any, NotRequired, TypedDict, cast

from vcard.slots.keypad import Keypad
from vcard.slots.slot import Slot


class PinState(TypedDict):
    """A PIN and the tries that it has left. The gateway module's PIN counts no tries.

    `state` is ready, transport, disabled, blocked, blocked-for-good or unset.
    """

    name: str
    state: str
    tries: int | None
    max_tries: int | None


class Revocation(TypedDict):
    """From when a certificate is revoked, and why."""

    time: str
    reason: str | None


class CertificateState(TypedDict):
    """An X.509 certificate, by its file's name. In the status, one that is revoked has `revoked`."""

    name: str
    serial: str
    valid_from: str
    valid_until: str
    revoked: NotRequired[Revocation]


class CardState(TypedDict):
    """A card in a slot. `secrets` has its PINs, PUKs and CAN as they are now."""

    profile: str
    iccsn: str | None
    atr: str
    file: str | None
    secrets: dict[str, str]
    contactless: bool
    holder: str | None
    pins: list[PinState]
    certificates: list[CertificateState]


class SlotState(TypedDict):
    """A slot with the name of its PC/SC reader, its card, and the faults that wait or are under way.

    In an empty slot, `ejected` is the profile of the card that could go back in. In a card terminal, `terminal_slot`
    is the number by which a connector knows the slot.
    """

    slot: int
    reader: str
    port: int | None
    card: CardState | None
    faults: list[str]
    ejected: NotRequired[str]
    terminal_slot: NotRequired[int]


class KeypadState(TypedDict):
    """The keypad. `waiting` says whether the prompt in `display` waits for an entry of `min_digits` to `max_digits`.

    A waiting prompt without the two numbers takes no entry, and can only be cancelled.
    """

    mode: str
    display: str
    waiting: bool
    typed_ahead: int
    min_digits: int | None
    max_digits: int | None


class Typed(TypedDict):
    """The keypad's state afterwards. `notes` says if an entry was too short or too long."""

    keypad: KeypadState
    notes: NotRequired[list[str]]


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
    clause: NotRequired[str | None]
    cautions: NotRequired[list[dict[str, str]]]
    text: NotRequired[str]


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


class CardFiles(TypedDict):
    """The folder of --cards, if there is one, and the names of the first card files within it."""

    folder: str | None
    files: list[str]


class FaultKind(TypedDict):
    """A kind of fault. `value` says what it takes as its value, if anything."""

    name: str
    help: str
    value: str | None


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
    from vcard.inspection.summary import summary  # Slow to import, and a steering command needs none of it.

    faults = [str(waiting) for waiting in slot.faults]
    if under_way := slot.under_way:
        faults.insert(0, f"{under_way}, under way")
    state = SlotState(slot=slot.index, reader=slot.name, port=slot.port, card=None, faults=faults)
    if inserted := slot.backend.inserted:
        card = inserted.card
        identity = {
            "profile": card.profile,
            "iccsn": card.iccsn,
            "atr": inserted.answer_to_reset.hex().upper(),
            "file": str(card.path.absolute()) if card.path else None,
            "secrets": card.secrets(),
            "contactless": card.contactless,
        }
        state["card"] = cast(CardState, identity | summary(card))
    elif last := slot.backend.last_ejected:
        state["ejected"] = last.card.profile
    return state


def keypad_state(keypad: Keypad) -> KeypadState:
    """The keypad as it is now."""
    lengths = keypad.lengths
    return KeypadState(
        mode=keypad.mode,
        display=keypad.display,
        waiting=keypad.is_waiting,
        typed_ahead=keypad.typed_ahead,
        min_digits=lengths[0] if lengths else None,
        max_digits=lengths[-1] if lengths else None,
    )
