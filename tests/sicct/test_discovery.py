"""Discovery and announcements [SICCT 6.2.3]. Whatever goes beyond loopback stays in a network namespace."""

import contextlib
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.command_line import card_file
from tests.support.pcsc import VCARD, eventually
from tests.support.processes import own_machine
from tests.support.sicct import apdu, tlv
from vcard.terminal.sicct import Description, discover
from vcard.terminal.sicct.discovery import split_address


@contextlib.contextmanager
def udp(host="127.0.0.1"):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as opened:
        opened.bind((host, 0))
        opened.settimeout(10)
        yield opened


def inquiry(host, port, version="0114"):
    return bytes.fromhex(f"A011 8002{version} 990100 8202{port:04X} 8104{socket.inet_aton(host).hex()}")


def test_discovery_answers_to_the_port_in_the_request(rig):
    address, mac = split_address(rig.address), rig.terminal.device.memory.mac.hex()
    with udp() as sender, udp() as receiver:
        port = receiver.getsockname()[1]
        for ignored in (b"", b"\xa0\x00", inquiry("127.0.0.1", port, "0200"), inquiry("127.0.0.1", port)[:-1]):
            sender.sendto(ignored, address)
        sender.sendto(inquiry("127.0.0.1", port), address)
        name = f"vcard-{mac[6:].upper()}".encode().hex()
        expected = f"A129 8002011E 81047F000001 8202{address[1]:04X} 8306{mac} 840C{name} A3038A0130"
        assert receiver.recv(1500) == bytes.fromhex(expected)
        assert discover(rig.address).address == rig.address
        receiver.setblocking(False)
        with pytest.raises(BlockingIOError):
            receiver.recv(1500)


def test_discovery_answers_no_third_party(rig, events):
    with udp() as sender, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as third:
        port = sender.getsockname()[1]
        third.bind(("127.0.0.2", port))
        sender.sendto(inquiry("127.0.0.2", port), split_address(rig.address))
        assert sender.recv(1500)[0] == 0xA1
        third.setblocking(False)
        with pytest.raises(BlockingIOError):
            third.recv(1500)
    assert [caution.name for caution in events[0].cautions] == ["sicct-foreign-address"]


def test_the_client_takes_an_answer_from_another_port():
    description = "A119 8002011E 81047F000001 82021286 8306020000000001 840141"
    with udp() as terminal, udp() as other, ThreadPoolExecutor() as pool:
        found = pool.submit(discover, f"127.0.0.1:{terminal.getsockname()[1]}", timeout=30)
        _, host = terminal.recvfrom(1500)
        for packet in ("00", description):
            other.sendto(bytes.fromhex(packet), host)
        assert found.result() == Description("127.0.0.1", 4742, bytes.fromhex("020000000001"), "A")


def test_a_start_a_reboot_and_a_new_name_are_announced(rig):
    with udp() as connector:
        rig.announce(f"localhost:{connector.getsockname()[1]}")
        first = Description.parse(connector.recv(1500))
        assert first == discover(rig.address)
        rig.reboot(0.05)
        assert Description.parse(connector.recv(1500)) == first
        eventually(lambda: rig.terminal.report()["sicct"]["condition"] == "running")
        client = rig.connect(user="admin", password="admin")
        for unit in ("01", "00"):
            client.link.transmit(0, bytes.fromhex(apdu(f"8023{unit}FF", tlv("A1", tlv("13", b"Empfang".hex())))))
        assert Description.parse(connector.recv(1500)).name == "Empfang"
        rig.drop()
        rig.hang(0)
        connector.setblocking(False)
        with pytest.raises(BlockingIOError):
            connector.recv(1500)


_NETWORKS = """
ip link add near type veth peer name far && ip link set near up && ip link set far up
for last in 1 2 3; do ip address add 10.9.0.$last/22 dev near; done
ip address add 10.8.0.1/24 dev far
"""
_CONNECTOR = """
import socket, sys
from vcard.terminal.sicct import Description

def opened(host, port):
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for option in (socket.SO_BROADCAST, socket.SO_REUSEADDR):
        udp.setsockopt(socket.SOL_SOCKET, option, True)
    udp.bind((host, port))
    return udp

def heard(udp, expected):
    found = []
    try:
        while True:
            udp.settimeout(30 if len(found) < expected else 0.3)
            found.append(Description.parse(udp.recv(1500)).host)
    except TimeoutError:
        print(*sorted(found) or ["silence"], sep="+")

announcements = opened("0.0.0.0", 4742)
print("Ready", flush=True)
sys.stdin.readline()
heard(announcements, 1)
everyone = "255.255.255.255"
for own, target, count in [("10.9.0.1", "10.9.3.255", 2), ("10.9.0.1", everyone, 2), ("10.8.0.1", everyone, 0)]:
    udp = opened(own, 4743)
    udp.sendto(bytes.fromhex(f"A00E 80020114 8104{socket.inet_aton(own).hex()} 82021287"), (target, 4742))
    heard(udp, count)
    udp.close()
"""


def test_terminals_on_addresses_of_their_own_hear_their_network_and_announce_only_if_asked(tmp_path):
    with own_machine() as machine, contextlib.ExitStack() as stack:
        machine.run("sh", "-ec", _NETWORKS)
        connector = stack.enter_context(machine.background(sys.executable, "-c", _CONNECTOR))
        for last, options in ((2, []), (3, ["--announce", "10.9.3.255"])):
            (folder := tmp_path / str(last)).mkdir()
            command = ["sicct", card_file(folder, "gsmckt"), "--listen", f"10.9.0.{last}", *options]
            stack.enter_context(machine.background(*VCARD, *command))
        output = connector.communicate("\n", timeout=120)[0]
        assert output.split() == ["10.9.0.3", *2 * ["10.9.0.2+10.9.0.3"], "silence"]
        command = ["sicct", card_file(tmp_path, "gsmckt"), "--announce", "10.7.0.1", "--", "true"]
        assert "cannot announce to 10.7.0.1:4742 from 127.0.0.1" in machine.run(*VCARD, *command, check=False).stderr
