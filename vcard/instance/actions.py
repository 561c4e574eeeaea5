"""The table of all that can be done to a running vcard. The docstrings and `Help` are what users read."""

import dataclasses
import enum
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast

from vcard.errors import ArgumentError, LimitError, WrongStateError
from vcard.instance import answers
from vcard.instance.answers import SlotState, Status, TrustState, keypad_state, slot_state
from vcard.slots.backend import InsertedCard
from vcard.slots.faults import Fault, Kind
from vcard.slots.rig import only as the_only
from vcard.slots.steering.action import Action, Help, Json, Route

if TYPE_CHECKING:
    from vcard.card import Card
    from vcard.instance.core import Instance
    from vcard.services.trust.service import Trust
    from vcard.storage.named_files import NamedFiles

F = TypeVar("F", bound=Callable[..., Any])

ACTIONS: dict[str, Action] = {}
MAX_FAULTS = 256
MAX_PATTERN = 1024
MAX_WAIT = 60

SlotKey = Annotated[int | str | None, Help("A slot's number, its reader's name or its card's profile.", "SLOT", 0)]
CardName = Annotated[str | None, Help("A profile or a card file, with any settings after a colon.", "CARD", "egk")]
Settings = Annotated[
    Json | None, Help("A new card's settings. A document may be given inline.", None, {"pin": "654321"})
]
AtrHex = Annotated[bytes | None, Help("Another ATR for the card.", "HEX")]
Contactless = Annotated[bool, Help("Reach the card over its contactless interface, under the rules for it.")]
Only = Annotated[str, Help("Only the certificates whose file has this in its name: AUT.E256.", "NAME")]


class Key(enum.StrEnum):
    """What ends a prompt without digits."""

    OK = "ok"
    CANCEL = "cancel"
    TIMEOUT = "timeout"


def action(*routes: str, command: str | None = None, concurrent: bool = False) -> Callable[[F], F]:
    """Enter a function in the table, under its name with dashes. See `Action` for the arguments."""

    def enter(run: F) -> F:
        name = run.__name__.replace("_", "-")
        ACTIONS[name] = Action(name, run, tuple(Route(*route.split()) for route in routes), command, concurrent)
        return run

    return enter


@action("GET /api/status", command="status", concurrent=True)
def status(
    instance: "Instance",
    check: Annotated[
        bool, Help("Fail unless every service answers and clients see every card: a health check.")
    ] = False,
) -> Status:
    """List a running vcard's slots, cards and faults."""
    rig = instance.rig
    if check:
        for service in instance.services.values():
            service.check()
        with instance.one_at_a_time:  # Or a card that is just going in would count as unseen.
            for slot in rig.slots:
                if slot.card and not slot.backend.is_visible():
                    raise WrongStateError(f"PC/SC clients do not see the card in {slot}; run `vcard doctor`")
    keypad = {"keypad": keypad_state(rig.keypad)} if rig.has_keypad else {}
    return cast(Status, instance.report() | {"slots": [slot_state(slot) for slot in rig.slots]} | keypad)


@action("POST /api/reset", command="reset")
def reset(instance: "Instance") -> Status:
    """Make a running vcard as it was at its start.

    The starting cards go in anew, though a card file keeps its writes. All other cards, the faults, the keys typed
    ahead, the revocations and the exchanges go.
    """
    instance.reset()
    return status(instance)


@action("POST /api/insert", command="insert CARD")
def insert(
    instance: "Instance",
    card: CardName = None,
    slot: SlotKey = None,
    atr: AtrHex = None,
    contactless: Contactless = False,
    settings: Settings = None,
    *,
    files: "NamedFiles",
) -> SlotState:
    """Put a card into an empty slot of a running vcard.

    Unless a slot is named, that is the first empty one. Without a card, the one that was ejected goes back in, with
    all that was written to it. Returns once clients see the card.
    """
    rig = instance.rig
    if card is not None or slot is not None:
        target = rig.empty_slot(slot)
    elif vacated := [each for each in rig.slots if each.had_card and not each.card]:
        target = the_only(vacated, "have an ejected card")
    else:
        raise WrongStateError("no card was ejected; name a profile or a card file")
    return put_card(instance, target.index, card, settings, atr, contactless, files=files)


@action("POST /api/eject", command="eject SLOT")
def eject(instance: "Instance", slot: SlotKey = None) -> SlotState:
    """Take a card out of a running vcard's slot.

    The slot may be left out if there is only one card. Returns once clients see it empty.
    """
    (target := instance.rig.occupied_slot(slot)).eject()
    return slot_state(target)


@action("PUT /api/slots/{slot}/card")
def put_card(
    instance: "Instance",
    slot: SlotKey = None,
    card: CardName = None,
    settings: Settings = None,
    atr: AtrHex = None,
    contactless: Contactless = False,
    *,
    files: "NamedFiles",
) -> SlotState:
    """Put a card into a slot, in place of any that is there.

    Without a card, the one that was last ejected goes back in. Returns once clients see the card. If it cannot be
    made, the slot stays as it is.
    """
    target = instance.rig.empty_slot() if slot is None else instance.rig.slot(slot)
    backend, present = target.backend, target.card
    if card is None:
        if contactless or settings:
            raise ArgumentError("a card goes back in as it was; name a profile or a card file to choose anything else")
        last = backend.require_ejected()
        path, again = last.card.path, dataclasses.replace(last, atr=atr or last.atr)
        if any(other.card is last.card for other in instance.rig.slots if other is not target):
            raise WrongStateError("this card is in another slot; eject it first")
        make = again.reopened
    else:
        spec = files.card(card, settings or {})
        path = spec.path

        def make() -> InsertedCard:
            return _guarded(instance.rig.prepare(spec, atr, contactless), files)

    if path and present and present.path and present.path.resolve() == path.resolve():
        backend.begin_eject()  # Its file has only one holder at a time.
    inserted = make()
    backend.begin_eject()
    backend.insert(inserted)
    return slot_state(target)


def _guarded(inserted: InsertedCard, files: "NamedFiles") -> InsertedCard:
    """Its file is checked again whenever it goes back in, since a link may have taken the name."""
    path, reopen = inserted.card.path, inserted.reopen
    if not (path and reopen):
        return inserted

    def checked() -> "Card":
        files.locate(path)
        return reopen()

    return dataclasses.replace(inserted, reopen=checked)


@action("DELETE /api/slots/{slot}/card")
def remove_card(instance: "Instance", slot: SlotKey = None) -> SlotState:
    """Empty a slot, whether or not it holds a card."""
    target = instance.rig.occupied_slot(slot)
    target.backend.begin_eject()
    target.backend.wait_until_seen()
    return slot_state(target)


@action("GET /api/slots/{slot}/card")
def show_card(instance: "Instance", slot: SlotKey = None) -> Json:
    """Describe the card in a slot with all its objects, as `vcard show --json` does."""
    from vcard.inspection.description import describe_card

    return describe_card(instance.rig.occupied_slot(slot).backend.require_card().card)


@action("POST /api/slots/{slot}/transmit", "POST /api/transmit", command="transmit APDU", concurrent=True)
def transmit(
    instance: "Instance", apdu: Annotated[bytes, Help("The command.", "HEX", "00A4040C")], slot: SlotKey = None
) -> answers.Transmitted:
    """Send a command to a running vcard's card, through its faults.

    The card's refusal is a status word like any other, and no error.
    """
    return {"response": instance.rig.occupied_slot(slot).transmit(apdu).hex().upper()}


@action("POST /api/slots/{slot}/reset")
def reset_card(
    instance: "Instance", slot: SlotKey = None, warm: Annotated[bool, Help("Leave the power on.")] = False
) -> answers.Atr:
    """Have a card forget its volatile state, such as a verified PIN."""
    return {"atr": instance.rig.occupied_slot(slot).reset(warm=warm).hex().upper()}


@action("GET /api/exchanges", command="exchanges", concurrent=True)
def exchanges(
    instance: "Instance",
    after: Annotated[int, Help("Only the records with a greater id.", "ID")] = 0,
    slot: SlotKey = None,
    event: Annotated[str | None, Help("Only the records of this kind, such as command.", "KIND")] = None,
) -> answers.Exchanges:
    """List the trace's records since the last reset, with PINs masked."""
    index = None if slot is None else instance.rig.slot(slot).index
    entries, dropped = instance.history.since(after)
    records = (entry.record() for entry in entries if index in (None, getattr(entry.event, "slot", None)))
    return {
        "exchanges": [cast(answers.Exchange, each) for each in records if event in (None, each["event"])],
        "dropped": dropped,
    }


@action("POST /api/slots/{slot}/faults", "POST /api/faults", command="fault KIND VALUE")
def fault(
    instance: "Instance",
    kind: Annotated[Kind, Help("What goes wrong.", "KIND", "status")],
    value: Annotated[str | None, Help("The status word in hex, or the seconds of a delay.", "VALUE", "6A82")] = None,
    slot: SlotKey = None,
    on: Annotated[str, Help("A command's name, or its first bytes with x for any digit.", "COMMAND", "SELECT")] = "",
    nth: Annotated[int, Help("Strike on the Nth matching command. Default: the next.", "N")] = 1,
    status_word: Annotated[int | None, Help("The status word as a number, in place of the value.")] = None,
    seconds: Annotated[float | None, Help("The seconds as a number, in place of the value.")] = None,
) -> SlotState:
    """Make one command to a running vcard's card go wrong."""
    target = instance.rig.occupied_slot(slot)
    numbers: Json = {"status_word": status_word, "seconds": seconds}
    details = {name: number for name, number in numbers.items() if number is not None}
    if len(on) > MAX_PATTERN:
        raise ArgumentError(f"on has over {MAX_PATTERN} characters; give only the command's first bytes")
    if value is not None and details:
        raise ArgumentError(f"the request has both a value and {min(details)}; drop one")
    if not (kind.takes and kind.takes.attribute in details):
        details = kind.parse(value)
    if len(target.faults) >= MAX_FAULTS:
        raise LimitError(f"{MAX_FAULTS} faults wait in {target} already; clear them first")
    target.inject(Fault(kind, on, nth, **details))
    del target.struck[:-MAX_FAULTS]
    return slot_state(target)


@action("DELETE /api/slots/{slot}/faults", "DELETE /api/faults")
def clear(instance: "Instance", slot: SlotKey = None) -> Status:
    """Drop the waiting faults, and end a delay or a silence. Without a slot, drop the keys typed ahead too."""
    rig = instance.rig
    for target in rig.slots if slot is None else [rig.slot(slot)]:
        target.clear_faults()
    if slot is None and rig.has_keypad:
        rig.keypad.clear()
    return status(instance)


@action("POST /api/keypad", command="keypad DIGITS")
def keypad(
    instance: "Instance",
    digits: Annotated[list[str] | None, Help("The entries.", "DIGITS", ["123456"])] = None,
    key: Annotated[Key | None, Help("A key to press after the digits; timeout lets the prompt's time run out.")] = None,
) -> answers.Typed:
    """Type on a running vcard's keypad.

    Each string of digits is one entry, confirmed with OK: a PIN change takes the old PIN and twice the new one. A key
    follows the digits. What is typed ahead waits for the next prompt.
    """
    pad = instance.rig.keypad
    pad.type(*digits or [])
    if key:
        {Key.OK: pad.ok, Key.CANCEL: pad.cancel, Key.TIMEOUT: pad.time_out}[key]()
    return {"keypad": keypad_state(pad)}


@action("GET /api/keypad", concurrent=True)
def prompt(
    instance: "Instance", wait: Annotated[float, Help("Wait up to so many seconds for a prompt, or else fail.")] = 0
) -> answers.Typed:
    """Show the keypad's display, at once or when it asks for an entry."""
    if not 0 <= wait <= MAX_WAIT:
        raise ArgumentError(f"wait cannot be {wait}; give 0 to {MAX_WAIT} seconds")
    if wait:
        instance.rig.keypad.await_prompt(wait)
    return {"keypad": keypad_state(instance.rig.keypad)}


@action("GET /api/profiles", concurrent=True)
def profiles(instance: "Instance") -> list[answers.Profile]:
    """List the kinds of card, as `vcard profiles --json` does."""
    from vcard.inspection.catalog import profiles

    return cast(list[answers.Profile], profiles())


@action("GET /api/profiles/{profile}", concurrent=True)
def settings(instance: "Instance", profile: Annotated[str, Help("A profile.", None, "egk")]) -> list[answers.Setting]:
    """List a profile's settings, as `vcard profiles PROFILE --json` does."""
    from vcard.inspection.catalog import settings

    return cast(list[answers.Setting], settings(profile))


@action("POST /api/trust/revoke", command="trust revoke SLOT")
def trust_revoke(
    instance: "Instance",
    slot: SlotKey = None,
    time: Annotated[str | None, Help("From when: 2026-03-01T12:00Z, -2d, +1h. Default: now.", "TIME")] = None,
    reason: Annotated[
        str | None, Help("As in RFC 5280, such as keyCompromise. Default: none is given.", "REASON")
    ] = None,
    only: Only = "",
) -> TrustState:
    """Revoke the certificates of a running vcard's card."""
    trust: Trust = instance.service("trust")
    files = trust.revoke(instance.rig.occupied_slot(slot), time=time, reason=reason, only=only)
    return cast(TrustState, {"files": files} | trust.report())


@action("POST /api/trust/restore", command="trust restore SLOT")
def trust_restore(instance: "Instance", slot: SlotKey = None, only: Only = "") -> TrustState:
    """Take back the revocation of a card, or of all."""
    trust: Trust = instance.service("trust")
    if only and slot is None:
        raise ArgumentError(f"name the slot whose {only} is to be restored")
    trust.restore(None if slot is None else instance.rig.slot(slot), only=only)
    return cast(TrustState, trust.report())


@action("POST /api/trust/fault", command="trust fault KIND SECONDS")
def trust_fault(
    instance: "Instance",
    kind: Annotated[str, Help("What goes wrong, as `vcard trust fault --help` lists it.", "KIND", "unknown")],
    seconds: Annotated[float | None, Help("How late or early, for the kinds that take it.", "SECONDS")] = None,
    slot: SlotKey = None,
) -> TrustState:
    """Make the OCSP answers or the list go wrong, until the kind `clear` drops all such faults."""
    trust: Trust = instance.service("trust")
    if kind.lower() != "clear":
        trust.fault(kind, seconds, card=None if slot is None else instance.rig.slot(slot))
    elif (seconds, slot) != (None, None):
        raise ArgumentError("clear drops all faults; give it neither seconds nor a slot")
    else:
        trust.clear_faults()
    return cast(TrustState, trust.report())


@action("POST /api/trust/clear")
def trust_clear(instance: "Instance") -> TrustState:
    """Drop the faults of the OCSP answers and the list."""
    return trust_fault(instance, "clear")


@action("GET /api/terminal/connector", concurrent=True)
def terminal_connector(instance: "Instance") -> answers.Connector:
    """Give what a client needs to reach the card terminal as the test PKI's connector."""
    terminal = instance.service("terminal")
    certificate, key, ca = (content.decode() for content in terminal.connector_files())
    return {"address": terminal.address, "certificate": certificate, "key": key, "ca": ca}


@action("POST /api/terminal/pair")
def terminal_pair(
    instance: "Instance",
    certificate: Annotated[str | None, Help("The connector's, as PEM. Default: that of the test PKI's.")] = None,
) -> answers.Pairing:
    """Enter a connector in the card terminal as if it had paired. A reset leaves the pairings alone."""
    from vcard.storage.pem import decode_certificates

    terminal = instance.service("terminal")
    pem = terminal.connector_files()[0] if certificate is None else certificate.encode(errors="replace")
    return {"secret": terminal.pair(decode_certificates(pem, "the request")[0]).hex().upper()}
