"""A terminal's core without sockets, on a clock that the test moves; and a whole terminal on loopback."""

import contextlib
import os
import struct

from cos.wire.status import Refusal
from tests.support.cards import fresh
from vcard.services.sicct.context import Client, Device, Identity, State
from vcard.services.sicct.interpreter import Interpreter
from vcard.services.sicct.memory import Block, Memory
from vcard.services.sicct.service import Terminal
from vcard.services.sicct.steps import Reset
from vcard.terminal.sicct import SicctClient
from vcard.testing.sicct_rig import SicctRig

KEY, SECRET = b"a connector's key", bytes(range(16))
INIT = "80280000 08 6906130013001300 00"
SMCB, EGK, EMPTY, GSMCKT = 1, 2, 3, 4


def frame(body, *, unit=0, number=1, kind=0x6B, size=None):
    """SICCT table 30, spelled out apart from the product's envelope."""
    body = bytes.fromhex(body) if isinstance(body, str) else body
    return struct.pack(">BHHBI", kind, unit, number, 0, len(body) if size is None else size) + body


def tlv(tag, *parts):
    value = "".join(parts).replace(" ", "")
    size = len(value) // 2
    return f"{tag}{'' if size < 0x80 else '81' if size < 0x100 else '82'}{size:0{2 if size < 0x100 else 4}X}{value}"


def label(text):
    return tlv("50", text.encode("latin-1").hex())


def apdu(header, *objects, le=""):
    data = "".join(objects).replace(" ", "")
    size = len(data) // 2
    return f"{header}{size:0{2 if size < 0x100 else 6}X}{data}{le}"


def login(user="", password="", session_id=""):
    return tlv("69", *(tlv("13", each.encode().hex()) for each in (user, password, session_id)))


class Bench:
    """Slots 1 to 4 hold an SMC-B, an eGK, nothing and the gSMC-KT. Cards are made when they are first asked."""

    def __init__(self, *, key=KEY, paired=True, session=True, family="ecc", device=None):
        memory = Memory(bytes.fromhex("020000ABCDEF"), blocks=(Block(SECRET, (KEY,)),) if paired else ())
        self.device = device or Device(4, memory, os.urandom)
        self.profiles = {SMCB: "smcb", EGK: "egk", EMPTY: "egk", GSMCKT: "gsmckt"}
        self.cards, self.responses, self.events, self.event_numbers = {}, {}, [], []
        self.cautions, self.incidents, self.held_up = [], [], []
        self.now, self.number, self.slow = 0.0, 0, set()
        state = State(self.device, Client(key, "" if key else "none"), Identity(GSMCKT, family), {1, 2, 4}, self.now)
        state.atr_of = lambda slot: self.card(slot).atr if slot in state.present else None
        self.core = Interpreter(state, self._answered, self.incidents.append)
        if session:
            assert self.send(INIT).endswith("9000")

    @property
    def display(self):
        return self.device.display

    def card(self, slot):
        if slot not in self.cards:
            self.cards[slot] = fresh(self.profiles[slot])
        return self.cards[slot]

    def feed(self, data):
        self.core.receive(data, self.now)
        self._settle()

    def start(self, body, unit=0):
        self.number += 1
        self.feed(frame(body, unit=unit, number=self.number))
        return self.number

    def send(self, body, unit=0, *, keys=()):
        """Return the response in hex, or None while the command waits."""
        number = self.start(body, unit)
        for key in keys:
            self.press(key)
        return self.responses.get(number)

    def activate(self, *slots):
        for slot in slots:
            assert self.send(f"8012{slot:02X}00") == "9001"
        return self

    def press(self, entry):
        self.core.finish(self.core.prompt, entry, self.now)
        self._settle()

    def move(self, slot, *, inserted):
        self.core.card_changed(slot, inserted, self.now)
        self._settle()

    def wait(self, seconds):
        """Tick only when the core asks for it, as the shell does."""
        end = self.now + seconds
        while not self.core.is_closed and self.core.deadline <= end:
            self.now = self.core.deadline
            self.core.tick(self.now)
            self._settle()
        self.now = end

    def release(self):
        """Let the slow slots answer."""
        self.slow.clear()
        self.core.orders += self.held_up
        self.held_up = []
        self._settle()

    def _answered(self, job, response, reason):
        self.cautions += [caution.name for caution in job.cautions]

    def _settle(self):
        while self.core.orders:
            order = self.core.orders.popleft()
            if order.slot in self.slow:
                self.held_up.append(order)
            else:
                self.core.finish(order, self._carry_out(order), self.now)
        output = self.core.output
        while output:
            kind, unit, number, reserved, size = struct.unpack_from(">BHHBI", output)
            body = output[10 : 10 + size].hex().upper()
            assert reserved == 0
            assert len(body) == 2 * size
            del output[: 10 + size]
            if kind == 0x50:
                assert unit == 0
                self.events.append(body)
                self.event_numbers.append(number)
            else:
                assert kind == 0x83
                self.responses[number] = body

    def _carry_out(self, order):
        if order.slot not in self.core.state.present:
            return Refusal(0x64A1, "empty")
        card = self.card(order.slot)
        return card.reset(warm=order.warm) if isinstance(order, Reset) else card.transmit(order.apdu)


@contextlib.contextmanager
def running(folder, *, pinpad="manual", events=None, **options):
    """The same cards as a bench's, behind sockets."""
    rig = SicctRig(4, pinpad, folder)
    for slot, profile in ((0, "smcb"), (1, "egk"), (3, "gsmckt")):
        rig.insert(fresh(profile), slot=slot)
    with contextlib.closing(Terminal(rig, **options)) as rig.terminal:
        if events is not None:
            rig.terminal.observers.append(events.append)
        try:
            yield rig
        finally:
            rig.hang_up()
            rig.clear()


def connector_of(api, folder):
    """The test PKI's connector, in session with the terminal of the vcard behind this API."""
    given = api("GET", "/api/terminal/connector")
    for name in ("certificate", "key", "ca"):
        (folder / name).write_text(given[name])
    return SicctClient(given["address"], folder / "certificate", folder / "key", ca=folder / "ca")
