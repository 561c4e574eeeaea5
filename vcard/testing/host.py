"""The cards' side of `vcard_pcsc`: a pcscd and its slots. Under `vcard_isolated` it is in a process of its own."""

import os
from dataclasses import replace
from typing import NamedTuple

from vcard.errors import WrongStateError
from vcard.instance.core import Instance
from vcard.options import Options
from vcard.services.pcsc.daemon import PrivateDaemon
from vcard.slots.rig import Rig
from vcard.system.workspace import Workspace
from vcard.testing import keys
from vcard.testing.report import Log


class Usage(NamedTuple):
    """What pcscd's clients have open."""

    handles: dict[str, int]  # by reader; -1 stands for an exclusive one
    threads: frozenset[str]  # pcscd has one for each context


class Host:
    """Keeps one `instance` for many tests, and the same `rig` even if other readers take a new one."""

    def __init__(self, options: Options) -> None:
        self.rig = Rig([])
        self.log = Log()
        self.instance = Instance(Options(steering=False))
        self._listeners: list[tuple[list[object], list[object]]] = []
        # The socket keeps its name from one pcscd to the next, since libpcsclite reads that only once.
        self._workspace = Workspace()
        try:
            self.arrange(options)
        except BaseException:
            self.close()
            raise

    @property
    def _daemon(self) -> PrivateDaemon:
        daemon: PrivateDaemon = self.instance.service("readers").daemon
        return daemon

    def arrange(self, options: Options) -> None:
        """Start a pcscd with these readers in place of the present one."""
        self.instance.close()
        self.rig.slots = []
        options = replace(options, readers=True, socket=self._workspace.folder / "pcscd.comm")
        self.instance = Instance(options, listeners=[self.log.observe], rig=self.rig)
        self.rig.key_pool = None  # Only a test's cards get keys that recur.
        self.log.watch(self.rig)

    def require_no_kept_cards(self) -> None:
        """Raise `WrongStateError` if the readers cannot be changed now."""
        if self.instance.kept_cards:
            raise WrongStateError(
                "a wider fixture has cards in the readers, so a marker cannot change them; use pytest's configuration"
            )

    def environment(self) -> dict[str, str]:
        """What leads a process to the readers."""
        return self.instance.environment

    def begin_test(self) -> None:
        """Forget earlier tests, and note who listens to the slots."""
        self.log.begin_test()
        self.instance.history.clear()
        keys.lend_to(self.rig)
        self._listeners.clear()
        for slot in self.rig.slots:
            unstruck = slot.unstruck  # A wider fixture's, of which this test's end is to warn.
            slot.forget()
            slot.backend.missed_faults.extend(unstruck)
            self._listeners += [(each, list(each)) for each in slot.lists_of_listeners()]

    def end_test(self) -> None:
        """Tidy up, and drop the listeners that the test has added."""
        keys.take_back(self.rig)
        self.tidy()
        for listeners, before in self._listeners:
            listeners[:] = [each for each in listeners if each in before]

    def occupied(self) -> set[int]:
        """The slots that hold a card."""
        return {slot.index for slot in self.rig.slots if slot.card}

    def keep(self, slots: set[int]) -> None:
        """These slots' cards outlast the tests."""
        if self.rig.key_pool:
            self.rig.key_pool.withdraw()
        self.instance.kept_cards.keep(slots)

    def tidy(self, giving_up: frozenset[int] = frozenset()) -> None:
        """Leave the kept cards in their slots, and nothing else."""
        kept = self.instance.kept_cards
        kept.give_up(giving_up)
        kept.clear()
        kept.put_back()
        with self.instance.one_at_a_time:
            self.rig.clear_faults()

    def readers_with_cards(self) -> set[str]:
        """Their names."""
        return {slot.name for slot in self.rig.slots if slot.card}

    def occupancy(self) -> dict[str, bool]:
        """Whether each reader holds a card."""
        return {slot.name: slot.card is not None for slot in self.rig.slots}

    def readers(self) -> set[str]:
        """All that pcscd lists, if it tells us. The user's USB readers may be among them."""
        return set(self._daemon.cards_seen())

    def usage(self) -> Usage:
        """What pcscd's clients have open now."""
        ours = {slot.name for slot in self.rig.slots}
        handles = {reader: count for reader, count in self._daemon.handles().items() if reader in ours}
        try:
            return Usage(handles, frozenset(os.listdir(f"/proc/{self._daemon.process.pid}/task")))  # noqa: PTH208
        except OSError:  # /proc hides other users' processes.
            return Usage(handles, frozenset())

    def restart(self) -> None:
        """End all that clients have open."""
        self.instance.kept_cards.clear(everything=True)
        self._daemon.restart()
        self.instance.kept_cards.put_back()

    def close(self) -> None:
        """End pcscd."""
        self.instance.close()
        self._workspace.close()
