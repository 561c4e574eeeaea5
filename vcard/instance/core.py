"""The one place where slots and services are put together, for the command line and the pytest plugin alike."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from cos.wire.hex import parse_hex
from profiles.pki.pool import KeyPool
from vcard.errors import NotFoundError, WrongStateError
from vcard.events import AnyEvent, EventStream, InstanceReset, Listener, Notice, NoticeKind, SlotChanged
from vcard.history import History
from vcard.instance.kept_cards import KeptCards
from vcard.instance.services import SERVICES
from vcard.options import OptionError, Options
from vcard.services.service import Json, Service
from vcard.slots.keypad import Keypad
from vcard.slots.rig import Rig
from vcard.slots.slot import Slot
from vcard.system.workspace import Workspace

if TYPE_CHECKING:
    from vcard.services.sicct.setup import TerminalSetup
    from vcard.storage.named_files import NamedFiles


class Instance:
    """A running vcard, from its construction until `close`, which removes every process and file that it made.

    `listeners` get its events from the start. A `rig` that is given is used, and gets the slots unless it has some.
    """

    def __init__(
        self, options: Options | None = None, *, listeners: Iterable[Listener] = (), rig: Rig | None = None
    ) -> None:
        self.options = options = options or Options()
        self.rig = rig or Rig([])
        self.services: dict[str, Service] = {}
        self.history = History()
        self.events = EventStream()
        self.kept_cards = KeptCards(self.rig)
        self.terminal_setup: TerminalSetup | None = None
        self._key_pool = KeyPool()
        self._workspace: Workspace | None = None
        self.one_at_a_time = threading.RLock()
        """Held by an action that changes something."""
        self._is_open = True
        self._cleanup = contextlib.ExitStack()
        for listener in (self.history.observe, *listeners):
            self.events.subscribe(listener)
        try:
            self._start_all(options)
        except BaseException:
            self.close()
            raise
        self.events.subscribe(self._tell_of_card)  # Only now, since the starting cards are no news.

    @property
    def environment(self) -> dict[str, str]:
        """The variables that lead a process to its services."""
        return {name: value for service in self.services.values() for name, value in service.environment.items()}

    @property
    def workspace(self) -> Workspace:
        """Its private folder and process group, made on first use."""
        self._workspace = self._workspace or Workspace()
        return self._workspace

    def dispatch(
        self, action: str, arguments: Mapping[str, object] | None = None, *, files: NamedFiles | None = None
    ) -> Any:
        """Run an action with the JSON members of a request, and return its answer. `files` limits what it may name."""
        from vcard.instance.actions import ACTIONS
        from vcard.slots.steering.server import UnknownActionError
        from vcard.storage.named_files import NamedFiles

        if action not in ACTIONS:
            raise UnknownActionError(list(ACTIONS))
        chosen = ACTIONS[action]
        values = chosen.arguments(arguments or {})
        if chosen.wants_files:
            values["files"] = files or NamedFiles()
        with contextlib.nullcontext() if chosen.concurrent else self.one_at_a_time:
            if not self._is_open:
                raise WrongStateError("this vcard is shutting down; start it again")
            return chosen.run(self, **values)

    def reset(self) -> None:
        """Go back to the starting cards, with no faults, keys typed ahead, revocations or exchanges."""
        with self.one_at_a_time:
            self.kept_cards.clear()
            self.rig.forget()
            for service in self.services.values():
                service.reset()
            self.rig.key_pool = self._key_pool.rewound()
            self.history.clear()
            self.events.publish(InstanceReset())
            self.events.publish(Notice("vcard", "reset-all", "everything is reset"))
            self.kept_cards.put_back()

    def start(self, name: str, **changes: Any) -> Any:
        """Start a service of `SERVICES`, with these changes to the options, and return it."""
        if name in self.services:
            raise WrongStateError(f"the service {name} runs already; stop it first")
        return self.add(name, SERVICES[name].start(self, replace(self.options, **changes)))

    def add(self, name: str, service: Service) -> Service:
        """Take over a service that runs."""
        service.events.subscribe(self.events.publish)
        self.services = {**self.services, name: service}  # A request may be going through the others.
        return service

    def stop(self, name: str) -> None:
        """Close a service, if it runs."""
        if service := self.services.get(name):
            self.services = {key: each for key, each in self.services.items() if key != name}
            service.close()

    def service(self, name: str) -> Any:
        """The service of this name, or else raise `NotFoundError` with the cure."""
        if name not in self.services:
            raise NotFoundError(f"that vcard {SERVICES[name].if_missing}")
        return self.services[name]

    def report(self) -> Json:
        """What the services say of themselves. The lines in `notes` are for people."""
        report: Json = {"pid": os.getpid(), "control": None, "pcsc_socket": None}
        for service in self.services.values():
            own = service.report()
            notes = report.get("notes", []) + own.get("notes", [])
            report |= own | ({"notes": notes} if notes else {})
        return report

    def close(self) -> None:
        """Close the services in the reverse order of their start, and pull the cards before the readers go."""
        with self.one_at_a_time:
            self._is_open = False
        with contextlib.ExitStack() as closing:  # It runs them last to first, and all of them whatever fails.
            if self._workspace:
                closing.callback(self._workspace.close)
                self._workspace = None
            closing.callback(self.stop, "readers")
            closing.callback(self._cleanup.close)
            for name in self.services:
                if name != "readers":
                    closing.callback(self.stop, name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _tell_of_card(self, event: AnyEvent) -> None:
        if isinstance(event, SlotChanged) and self._is_open:
            text = f"{event.profile} inserted" + (f", ICCSN {event.iccsn}" if event.iccsn else "")
            kind: NoticeKind = "insert" if event.profile else "eject"
            self.events.publish(
                Notice(f"slot {event.slot}", kind, text if event.profile else "card removed", event.slot)
            )

    def _start_all(self, options: Options) -> None:
        atrs = _atrs_by_slot(options)
        if options.terminal:
            from vcard.services.sicct.setup import TerminalSetup

            self.terminal_setup = self._cleanup.enter_context(contextlib.closing(TerminalSetup(options)))
        if not self.rig.slots:
            mode = options.pinpad or ("manual" if options.terminal else None)
            keypad = Keypad(mode) if mode else None
            self.rig.equip(self._new_slots(keypad), pki=options.pki, contactless=options.contactless, keypad=keypad)
        for slot in self.rig.slots:
            slot.events.subscribe(self.events.publish)
            self._cleanup.callback(slot.backend.close)
        if self.rig.has_keypad:
            self.rig.keypad.events.subscribe(self.events.publish)
        self._start_wanted(before_cards=True)
        self._fill(atrs)
        self._start_wanted(before_cards=False)
        # Only now, since the starting cards keep their keys while those of later cards recur.
        self.rig.key_pool = self.rig.key_pool or self._key_pool

    def _new_slots(self, keypad: Keypad | None) -> list[Slot]:
        if self.options.readers:
            slots: list[Slot] = self.start("readers").slots(keypad)
            return slots
        if self.terminal_setup:
            return self.terminal_setup.new_slots()
        name = "no reader" if self.options.shares_card_files else "in process"
        return [Slot(index, name) for index in range(self.options.slot_count)]

    def _start_wanted(self, *, before_cards: bool) -> None:
        for name, kind in SERVICES.items():
            if kind.before_cards == before_cards and kind.is_wanted(self.options) and name not in self.services:
                self.start(name)

    def _fill(self, atrs: dict[int, bytes]) -> None:
        cards, setup = list(self.options.cards), self.terminal_setup
        if self.options.shares_card_files:
            from vcard.storage.card_spec import CardSpec

            paths = [CardSpec.parse(card).path if isinstance(card, str | os.PathLike) else None for card in cards]
            cards = [
                self.service("trust").follow(path) if path else card for path, card in zip(paths, cards, strict=True)
            ]
        self.rig.fill(setup.cards if setup else cards, atrs)
        # Pulling a terminal's gSMC-KT would end its connector's session.
        staying = {setup.insert_module(self.rig)} if setup else set()
        self.kept_cards.keep(staying)
        self.kept_cards.keep(sorted(set(range(len(cards))) - staying), renewed=True)


def _atrs_by_slot(options: Options) -> dict[int, bytes]:
    atrs: dict[int, bytes] = {}
    slots = range(len(options.cards))
    for argument in options.atrs:
        slot, _, digits = argument.rpartition("=")
        try:
            atr = parse_hex(digits)
        except ValueError:
            atr = b""
        if not atr:
            raise OptionError(f"--atr takes pairs of hex digits, not {digits!r}")
        if not slot:
            atrs = dict.fromkeys(slots, atr) | atrs
        elif slot in map(str, slots):
            atrs[int(slot)] = atr
        else:
            raise OptionError(f"--atr names slot {slot}, which gets no card; slots are counted from 0")
    return atrs
