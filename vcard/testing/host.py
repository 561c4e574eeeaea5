"""The cards' side of `vcard_pcsc`: a pcscd and its slots. Under `vcard_isolated` it is in a process of its own."""

import contextlib
import os
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from vcard.errors import VcardError
from vcard.services.assembly import Assembly
from vcard.services.service import Service
from vcard.slots.backend import InsertedCard
from vcard.slots.keypad import Keypad
from vcard.slots.rig import Rig
from vcard.system.workspace import Workspace
from vcard.testing import keys
from vcard.testing.options import Layout
from vcard.testing.report import Log

S = TypeVar("S", bound=Service)


class Usage(NamedTuple):
    """What pcscd's clients have open."""

    handles: dict[str, int]  # by reader; -1 stands for an exclusive one
    threads: frozenset[str]  # pcscd has one for each context


class Host:
    """`patience` is how long the native driver waits for this process."""

    def __init__(self, layout: Layout, patience: float | None) -> None:
        self.rig = Rig([])
        self.log = Log()
        self._patience = patience
        self._kept: dict[int, InsertedCard] = {}
        self._observers: list[tuple[list[object], list[object]]] = []
        self._services: dict[Service, contextlib.ExitStack] = {}
        self._steering = contextlib.ExitStack()
        self._daemon_life = contextlib.ExitStack()
        # The socket keeps its name from one pcscd to the next, since libpcsclite reads that only once.
        self._workspace = Workspace()
        try:
            self.arrange(layout)
        except BaseException:
            self.close()
            raise

    def arrange(self, layout: Layout) -> None:
        """Start a pcscd with these readers in place of the present one."""
        self._stop()
        self._assembly = assembly = self._daemon_life.enter_context(Assembly())
        listener = assembly.listen_at(self._workspace.folder / "pcscd.comm", shared=False)
        self._daemon = assembly.start_daemon(
            layout.slots,
            layout.reader_names,
            listener,
            driver=layout.driver,
            slots_per_reader=layout.slots_per_reader,
            pinpad=bool(layout.pinpad),
            patience=self._patience,
        )
        rig = assembly.enter_context(assembly.rig(keypad=Keypad(layout.pinpad) if layout.pinpad else None))
        vars(self.rig).update(vars(rig))  # A wider fixture may hold on to ours.
        self.log.watch(self.rig)
        assembly.observers.append(self.log.event)
        self._steer()

    def require_no_kept_cards(self) -> None:
        if self._kept:
            raise VcardError(
                "a wider fixture has cards in the readers, so a marker cannot change them; use pytest's configuration"
            )

    def environment(self) -> dict[str, str]:
        return self._assembly.environment

    def start(self, start: Callable[..., S], *arguments: object) -> S:
        life = contextlib.ExitStack()
        service = life.enter_context(self._assembly.including(start(self._assembly, self.rig, *arguments)))
        self._services[service] = life
        self._steer()
        return service

    def stop(self, service: Service) -> None:
        self._services.pop(service).close()
        self._steer()

    def begin_test(self) -> None:
        self.log.begin_test()
        keys.lend_to(self.rig)
        self._observers.clear()
        for slot in self.rig.slots:
            slot.forget()
            lists = (slot.observers, slot.reset_observers, slot.fault_observers, slot.change_observers)
            self._observers += [(each, list(each)) for each in lists]  # type: ignore[misc]

    def end_test(self) -> None:
        keys.take_back(self.rig)
        self.tidy()
        for observers, before in self._observers:
            observers[:] = [each for each in observers if each in before]

    def occupied(self) -> set[int]:
        return {slot.index for slot in self.rig.slots if slot.card}

    def keep(self, slots: set[int]) -> None:
        """These slots' cards outlast the tests."""
        if self.rig.key_pool:
            self.rig.key_pool.withdraw()
        self._kept |= {index: guest for index in slots if (guest := self.rig.slots[index].guest)}

    def tidy(self, giving_up: frozenset[int] = frozenset()) -> None:
        """Leave the kept cards in their slots, and nothing else."""
        for index in giving_up:
            self._kept.pop(index, None)
        self._eject([slot.index for slot in self.rig.slots if slot.guest is not self._kept.get(slot.index)])
        self._put_back()
        for slot in self.rig.slots:
            slot.clear_faults()
        if self.rig.has_keypad:
            self.rig.keypad.clear()

    def readers_with_cards(self) -> set[str]:
        return {slot.name for slot in self.rig.slots if slot.card}

    def occupancy(self) -> dict[str, bool]:
        return {slot.name: slot.card is not None for slot in self.rig.slots}

    def readers(self) -> set[str]:
        """All that pcscd lists, if it tells us. The user's USB readers may be among them."""
        return set(self._daemon.cards_seen())

    def usage(self) -> Usage:
        ours = {slot.name for slot in self.rig.slots}
        handles = {reader: count for reader, count in self._daemon.handles().items() if reader in ours}
        try:
            return Usage(handles, frozenset(os.listdir(f"/proc/{self._daemon.process.pid}/task")))  # noqa: PTH208
        except OSError:  # /proc hides other users' processes.
            return Usage(handles, frozenset())

    def restart(self) -> None:
        """End all that clients have open."""
        self._eject(list(self._kept))
        self._daemon.restart()
        self._put_back()

    def close(self) -> None:
        self._stop()
        self._workspace.close()

    def _eject(self, indexes: list[int]) -> None:
        for index in indexes:
            self.rig.slots[index].release()
        for slot in self.rig.slots:
            if slot.had_card and not slot.card:  # A fault may have pulled one, which pcscd has yet to notice.
                slot.settle()

    def _put_back(self) -> None:
        for index, guest in self._kept.items():
            slot = self.rig.slots[index]
            if not slot.card:
                slot.put_back(guest)
                self._kept[index] = slot.guest or guest

    def _steer(self) -> None:
        self._steering.close()
        self._steering.enter_context(self._assembly.steer(self.rig))

    def _stop(self) -> None:
        self._steering.close()
        self._daemon_life.close()
