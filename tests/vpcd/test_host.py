"""`vcard run --host` and `vcard doctor` with a vpcd that vcard has not started. These tests run on every system."""

import contextlib
import json
import queue
import re
import socket
import subprocess
import threading

import pytest

from tests.support.cards import fresh
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import VCARD, environment, eventually, refusal
from vcard import Instance, Options, VcardError
from vcard.services.pcsc import slot
from vcard.services.pcsc.vpcd import connection
from vcard.system import platform
from vcard.system.sockets import bind_adjacent, receive_exactly

GET_ATR, RESET, READ_EF_GDO = b"\x04", b"\x02", bytes.fromhex("00B0820000")
LINUX_ADVICE = re.compile(r"start(ing)? pcscd|\bapt\b|sudo|--private")


class MockSlot:
    """Acts as Windows' vpcd does: it takes one card, keeps asking for its ATR, resets it, and never powers it off."""

    def __init__(self, listening):
        listening.listen()
        listening.settimeout(0.02)
        self.atr = None
        self._listening = listening
        self._commands, self._responses = queue.Queue(), queue.Queue()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def transmit(self, command):
        self._commands.put(command)
        return self._responses.get(timeout=30)

    def close(self):
        self._closed.set()
        self._thread.join()

    def _serve(self):
        while not self._closed.is_set():
            with contextlib.suppress(OSError), self._listening.accept()[0] as card:
                card.settimeout(30)
                self.atr = ask(card, GET_ATR)
                card.sendall(b"\x00\x01" + RESET)
                while not self._closed.wait(0.02):
                    self.atr = ask(card, GET_ATR)
                    if not self._commands.empty():
                        self._responses.put(ask(card, self._commands.get()))
            self.atr = None


def ask(card, message):
    card.sendall(len(message).to_bytes(2) + message)
    return receive_exactly(card, int.from_bytes(receive_exactly(card, 2)))


@pytest.fixture
def vpcd():
    """Starts so many slots, and returns the first port and the slots. The other ports are ours too, and refuse."""
    with contextlib.ExitStack() as cleanup:
        ports = bind_adjacent(cleanup, "127.0.0.1", 2)

        def start(count):
            slots = [cleanup.enter_context(contextlib.closing(MockSlot(each))) for each in ports[:count]]
            return ports[0].getsockname()[1], slots

        yield start


@pytest.fixture
def elsewhere(monkeypatch):
    """On Linux, vcard is made to take the system for Windows."""
    if platform.NAME == "Linux":
        monkeypatch.setattr(platform, "NAME", "Windows")


def iccsn_in(mock):
    return mock.transmit(READ_EF_GDO)[2:-2].hex()


def test_run_feeds_a_vpcd_of_one_slot(vpcd, tmp_path):
    port, (mock,) = vpcd(1)
    command = [*VCARD, "run", card_file(tmp_path, "smcb"), "--host", "localhost", "--port", str(port)]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, encoding="utf-8") as run:
        try:
            assert any(line.startswith("Ready") for line in run.stdout)
            assert iccsn_in(mock) == fresh("smcb").iccsn
        finally:
            run.terminate()
    eventually(lambda: mock.atr is None)


def test_the_steering_commands_swap_the_card(vpcd, tmp_path):
    port, (mock,) = vpcd(1)
    with Instance(Options(readers=True, cards=[fresh("smcb")], vpcd_port=port)) as instance:
        control = ("--instance", instance.environment["VCARD_CONTROL"])
        invoke("eject", *control)
        eventually(lambda: mock.atr is None)
        invoke("insert", card_file(tmp_path, "egk"), *control)
        assert iccsn_in(mock) == fresh("egk").iccsn


def test_each_card_gets_the_next_port(vpcd):
    port, mocks = vpcd(2)
    with Instance(Options(readers=True, cards=[fresh("smcb"), fresh("egk")], vpcd_host="127.0.0.1", vpcd_port=port)):
        assert [iccsn_in(mock) for mock in mocks] == [fresh("smcb").iccsn, fresh("egk").iccsn]


def test_the_two_default_cards_in_one_slot_get_the_cure(vpcd):
    port, _ = vpcd(1)
    said = refusal(invoke("run", "--host", "127.0.0.1", "--port", port, check=False))
    assert f"no slot at port {port + 1}" in said and "`vcard run --host 127.0.0.1 egk`" in said
    assert f"TCP_PORT={port + 1} to BixVReader.ini" in said and not LINUX_ADVICE.search(said)


def test_a_spare_slot_that_vpcd_lacks_is_refused_and_the_first_goes_on(vpcd):
    port, (mock,) = vpcd(1)
    with Instance(Options(readers=True, cards=[fresh("smcb")], slots=2, vpcd_port=port)) as instance:
        with pytest.raises(VcardError, match=f"no slot at port {port + 1}"):
            instance.rig.insert(fresh("egk"), slot=1)
        assert iccsn_in(mock) == fresh("smcb").iccsn


def test_an_absent_vpcd_gets_the_cure_of_this_system(vpcd):
    port, _ = vpcd(0)
    said = refusal(invoke("run", "--host", "127.0.0.1", "--port", port, check=False))
    assert f"cannot reach vpcd at 127.0.0.1:{port}" in said
    assert {"Linux": "pcscd", "Windows": "Device Manager", "macOS": "USB device"}[platform.NAME] in said
    assert platform.NAME == "Linux" or not LINUX_ADVICE.search(said)


def test_a_card_that_waits_behind_another_gives_up_and_ends(vpcd, monkeypatch):
    port, _ = vpcd(1)
    with Instance(Options(readers=True, cards=[fresh("smcb")], vpcd_port=port)):
        monkeypatch.setattr(slot, "TIMEOUT", 0.2)
        with pytest.raises(VcardError, match="taken by another card"):
            Instance(Options(readers=True, cards=[fresh("egk")], vpcd_port=port))


def test_a_pulled_card_resets_the_connection():
    """vpcd would take an orderly close for a response of no bytes."""
    with socket.create_server(("127.0.0.1", 0)) as listening:
        card = connection.Connection(*listening.getsockname())
        with listening.accept()[0] as reader, pytest.raises((ConnectionResetError, ConnectionAbortedError)):
            card.abort()
            while reader.recv(2):
                pass


@pytest.mark.parametrize(
    "command",
    ["run", "run --private", "exec egk -- true", "run --port {} --pinpad auto", "run --port {} --pkcs11"],
)
def test_what_needs_linux_is_refused_in_one_line(elsewhere, vpcd, command, monkeypatch, tmp_path):
    monkeypatch.setenv("PCSCLITE_CSOCK_NAME", str(tmp_path / "s"))  # Even a missed refusal spares the system's pcscd.
    port, _ = vpcd(0)
    said = refusal(invoke(*command.format(port).split(), check=False))
    assert re.search("needs Linux.*WSL.*container.*--host", said)


@pytest.mark.parametrize(("slots", "text"), [(1, "with one slot"), (2, "next slot's port")])
def test_doctor_elsewhere_finds_vpcd_and_misses_nothing_of_linux(elsewhere, vpcd, slots, text):
    port, _ = vpcd(slots)
    found = {each["check"]: each for each in json.loads(invoke("doctor", "--json", "--port", port).stdout)}
    assert list(found) == ["system", "readers", "permissions", "vpcd", "round trip"]
    assert text in found["vpcd"]["text"] and found["round trip"]["result"] == "ok"
    assert not LINUX_ADVICE.search(str(found))


def test_doctor_elsewhere_fails_for_an_absent_vpcd_only_if_it_is_named(elsewhere, vpcd, monkeypatch):
    port, _ = vpcd(0)
    monkeypatch.setattr("vcard.cli.checks.VPCD_PORT", port)
    assert re.search("^note +vpcd +cannot reach", invoke("doctor").stdout, re.M)
    named = invoke("doctor", "--host", "127.0.0.1", check=False)
    assert named.returncode == 1 and re.search("^failed +vpcd +cannot reach", named.stdout, re.M)
