"""What a card terminal reads: a host's frames, discovery packets and its state file."""

from contextlib import suppress

from cos.wire.tlv import TlvError
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from tests.support.shared import ROOT
from tests.support.sicct import INIT, KEY, Bench, apdu, frame, label, login, tlv
from vcard.errors import VcardError
from vcard.services.sicct import reports, state_file
from vcard.services.sicct.memory import Memory
from vcard.slots.keypad import NoEntry
from vcard.terminal.sicct.discovery import Description, Inquiry

_PIN = "739154"
_PIN_INSTRUCTIONS = b"\x20\x24\x26\x28\x2a\x2c"
_KEYS = (KEY, b"an unpaired connector's", None)
_COMMANDS = [
    INIT,
    apdu("80290000", login("admin", "admin")),
    apdu("80110134", "5304FF11957B", le="00"),
    apdu("8012FF01", tlv("A2", "84020003 84024000"), label("Karte"), "800105", le="00"),
    apdu("8013FFFF", "84020001 6600", le="00"),
    apdu("80150200", tlv("A0", "850120 0402C3A4"), "800105"),
    apdu("80165082", label("a\x0fb"), "800101 800101 800101", le="04"),
    apdu("80174000", label("Hallo"), "800101"),
    apdu("801801D0", label("PIN"), tlv("52", "0206 0020000108", 8 * "FF")),
    apdu("801804D0", tlv("52", "0206 002A8680"), le="00"),
    apdu("801901D0", tlv("52", "66060E 0024000110", 16 * "FF")),
    apdu("802300FF", "A103130141"),
    apdu("80270001", "6804 04020001"),
    "8024000000",
    apdu("80250000", "730100", le="00"),
    "8026000000",
    apdu("81AA0001", tlv("D4", 16 * "11"), label("OK?"), le="00"),
    apdu("81AA0002", tlv("D5", 16 * "11"), le="20"),
    "81AA000310",
    apdu("81AA0004", tlv("D6", 32 * "11")),
]


class _Card:
    """The cards have fuzz targets of their own."""

    def __init__(self):
        self.seen = []

    def reset(self, warm):
        return bytes.fromhex("3B909681B1FE451F0391")

    def transmit(self, command):
        self.seen.append(command)
        return b"\x90\x00"


class _TracedBench(Bench):
    def _answered(self, job, response, reason):
        require(reports.exchange(job, response, reason).text, "the trace has no entry")


def _frames(data):
    """The first byte chooses the client, its session, the size of the pieces and what the user does."""
    choice, stream = int.from_bytes(data[:1]), data[1:]
    key, card = _KEYS[choice % 4 % 3], _Card()
    bench = _TracedBench(key=key, session=False)
    bench.cards = dict.fromkeys(range(1, 5), card)
    bench.send(apdu("80280000", login("admin", "admin"), le="00") if choice & 4 else INIT)
    for slot in (1, 2, 4):
        bench.send(f"8012{slot:02X}00")
    size = 7 if choice & 8 else 4096
    for start in range(0, len(stream), size):
        bench.feed(stream[start : start + size])
        for _ in range(3):
            if key == KEY and bench.core.prompt and choice & 0x30:
                bench.press(_PIN if choice & 0x10 else NoEntry.CANCELLED)
    bench.move(3, inserted=True)
    bench.wait(1000)
    require(bench.core.is_closed and not bench.core.state.jobs, "the connection never ends")
    require(all(each.isprintable() or each == "\n" for each in bench.display), "the display shows a control character")
    if _PIN not in stream.hex():
        strays = [each for each in card.seen if _PIN in each.hex() and each[1] not in _PIN_INSTRUCTIONS]
        require(not strays, "a PIN goes into another command")
    if key != KEY:
        own = (b"\x00\xa4\x04\x0c\x06\xd2", b"\x80\x84") if key else ()
        require(all(each.startswith(own) for each in card.seen), "a client that is not paired reaches a card")


def _frame_seeds():
    for number, command in enumerate(_COMMANDS):
        rest = frame("00A4040C", unit=1, number=2) + frame(_COMMANDS[number - 1], number=3)
        for choice in (0x10, 0x1C, 0x21, 0x02):
            yield choice.to_bytes() + frame(command) + rest


def _discovery(data):
    for kind in (Inquiry, Description):
        with suppress(TlvError):
            packet = kind.parse(data)
            require(kind.parse(bytes(packet)).port == packet.port, "the packet changes by being encoded")


def _discovery_seeds():
    for port in (1, 4742):
        yield bytes(Inquiry("127.0.0.1", port))
        yield bytes(Description("127.0.0.1", port, bytes(6), "vcard"))


def _state(data):
    with suppress(VcardError):
        memory = state_file.loads(data, "state")
        require(state_file.loads(state_file.dumps(memory), "again") == memory, "the state changes by being written")


def _state_seeds():
    pinned = (ROOT / "tests" / "sicct" / "state-version1.json").read_bytes()
    return [pinned, pinned.decode().encode("utf-16"), pinned.replace(b" ", b""), state_file.dumps(Memory(bytes(6)))]


TARGETS = {
    "sicct-frames": Target(_frames, _frame_seeds, 100_000),
    "sicct-discovery": Target(_discovery, _discovery_seeds, 100_000),
    "sicct-state": Target(_state, _state_seeds, 50_000),
}
