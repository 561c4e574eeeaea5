"""The instances of a program's sweep: one for each job, all with the very same cards."""

from __future__ import annotations

import contextlib
import os
import re
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from vcard.card import Card
from vcard.errors import Error, NotFoundError
from vcard.events import AnyEvent, SlotChanged
from vcard.instance.core import Instance
from vcard.options import OptionError, Options
from vcard.storage.card_spec import CardSpec
from vcard.storage.cardfile import read_card_file
from vcard.sweep.stage import Stage, copy_of
from vcard.system.platform import ProcessFamily

if TYPE_CHECKING:
    from vcard.services.trust.service import Trust

_MODULE = "gsmckt"
_WITH_PORT = re.compile(r"([^:]*|\[.*\]):0*[1-9]\d*")
_RELEASE_SECONDS = 2.0
_RELEASE_POLL = 0.0005


class Job:
    """An instance that gets back to its start for each run. The first `swept` slots are swept.

    `trust` are the trust services, if it shares them with other jobs.
    """

    def __init__(
        self, instance: Instance, swept: int, specs: dict[int, CardSpec], family: ProcessFamily, trust: Trust | None
    ) -> None:
        self.instance = instance
        self.family = family
        self.environment = {**(trust.environment if trust else {}), **instance.environment}
        if trust:
            trust.watch(instance.rig)
        self._terminal = instance.service("terminal").device if instance.options.terminal else None
        self.memory = self._terminal and self._terminal.memory
        """What the terminal, if there is one, knows at the start of each run."""
        instance.kept_cards.keep(range(len(instance.options.cards)), renewed=True)
        self.stage = Stage(instance.rig, range(swept), self._renew, specs)

    @contextlib.contextmanager
    def reinserting(self, seconds: float) -> Iterator[None]:
        """Within the block, a card that a fault has pulled goes back in after so long."""
        timers: list[threading.Timer] = []

        def put_back(index: int) -> None:
            with contextlib.suppress(Error):  # The program has filled the slot itself.
                self.instance.rig.slots[index].insert()

        def observe(event: AnyEvent) -> None:
            if isinstance(event, SlotChanged) and not timers and self.instance.rig.slots[event.slot].struck:
                timers.append(threading.Timer(seconds, put_back, [event.slot]))
                timers[0].start()

        self.instance.events.subscribe(observe)
        try:
            yield
        finally:
            self.instance.events.unsubscribe(observe)
            for timer in timers:
                timer.cancel()
                timer.join()

    def _renew(self) -> None:
        if self.instance.options.readers:
            self._await_release()
        self.instance.reset()
        if self._terminal:
            self._terminal.memory = self.memory

    def _await_release(self) -> None:
        """pcscd resets the cards of a client that has died, in its own time. That must not hit the next run."""
        for slot in self.instance.rig.slots:
            if slot.under_way:  # pcscd's thread for that client is still waiting for the answer.
                slot.backend.begin_eject()
        daemon, deadline = self.instance.service("readers").daemon, time.monotonic() + _RELEASE_SECONDS
        while daemon.handles() and time.monotonic() < deadline:
            time.sleep(_RELEASE_POLL)


@contextlib.contextmanager
def started_jobs(options: Options, count: int) -> Iterator[list[Job]]:
    """So many jobs. They work on copies of card files and of the terminal's state."""
    addresses = (options.web_listen, options.terminal_listen)
    if count > 1 and (options.terminal_port or any(_WITH_PORT.fullmatch(each or "") for each in addresses)):
        raise OptionError("each job needs a port of its own; leave out the port, and the program is told a free one")
    specs = {index: CardSpec.parse(card) for index, card in enumerate(options.cards) if not isinstance(card, Card)}
    cards = [_in_memory(specs[n], options) or card if n in specs else card for n, card in enumerate(options.cards)]
    swept, memory = len(cards), None
    if options.terminal:
        profiles = [card.profile if isinstance(card, Card) else specs[n].profile for n, card in enumerate(cards)]
        if _MODULE not in profiles:
            cards.append(_MODULE)
            profiles.append(_MODULE)
        if options.state:
            memory = _from_state(options.state, cards, profiles.index(_MODULE), options)
    jobs: list[Job] = []
    with contextlib.ExitStack() as cleanup:
        trust = None
        if count > 1 and options.wants_trust:  # The cards are the same, so their certificates name one responder.
            trust = cleanup.enter_context(_trust_alone(options)).service("trust")
            options = replace(options, pki=trust.pki, trust=False, trust_host=None, trust_port=None, trust_name=None)
        for _ in range(count):
            if jobs:
                slots = jobs[0].instance.rig.slots[: len(cards)]
                cards = [copy_of(slot.backend.require_card()).card for slot in slots]
            instance = cleanup.enter_context(Instance(replace(options, cards=cards, state=None)))
            jobs.append(Job(instance, swept, specs, cleanup.enter_context(contextlib.closing(ProcessFamily())), trust))
            jobs[-1].memory = memory or jobs[0].memory
        yield jobs


def _trust_alone(options: Options) -> Instance:
    """Nobody can steer it, since a revocation by one trial would reach the others."""
    host, port, name = options.trust_host, options.trust_port, options.trust_name
    return Instance(
        Options(steering=False, pki=options.pki, trust=True, trust_host=host, trust_port=port, trust_name=name)
    )


def _in_memory(spec: CardSpec, options: Options) -> Card | None:
    if spec.path is None:
        return None
    return Card(read_card_file(spec.path), contactless=spec.is_contactless(options.contactless))


def _from_state(path: Path, cards: list[Card | str | os.PathLike[str]], module_slot: int, options: Options) -> object:
    """Return the terminal's memory, and put the gSMC-KT that belongs to it among the cards, unless one is given."""
    from vcard.services.sicct.state_file import StateFile

    if not path.exists():
        raise NotFoundError(f"there is no {path}, and a sweep saves no state; make it with `vcard sicct --state`")
    with contextlib.closing(StateFile(path)) as state:
        if isinstance(module := cards[module_slot], str):
            cards[module_slot] = Card(read_card_file(state.module(module, options.pki)))
        return state.memory
