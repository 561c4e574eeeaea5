"""The tokens behind a real pcscd: removal, resets, faults, the socket and the process."""

import contextlib
import signal
import stat
import struct
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.pkcs11.client import ECDSA_SHA256, PIN, Client, connect, frame, over, refused, request, response
from tests.pkcs11.direct import DirectReaders
from tests.pkcs11.keys import MESSAGE, verify
from tests.pkcs11.served import require_tokens, tokens
from tests.support.cards import fresh, send
from tests.support.pcsc import VCARD, eventually, readers, refusal, vcard
from tests.support.processes import background, descendants, is_running
from vcard import Fault
from vcard.services.pkcs11 import server
from vcard.system.platform import listen_at

pytestmark = pytest.mark.pcsc

KEY = "HCI.AUT.E256"


@pytest.fixture(scope="module")
def setup():
    with tokens(slots=2) as setup:
        yield setup


@pytest.fixture
def application(setup):
    with contextlib.ExitStack() as connections:
        yield lambda: Client(over(connections.enter_context(connect(setup.variables))))


def signs(card, session, label=KEY):
    verify(card, label, session.sign(label, ECDSA_SHA256, MESSAGE))


def test_insertion_and_removal_are_events(setup, slot, application):
    client = application()
    session = client.session(pin=PIN)
    assert (client.GetSlotList(0, 2), client.labels()) == ([0, 1], {0: "SMC-B"})
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.WaitForSlotEvent, 0)
        setup.rig.insert(fresh("gsmckt"))
        assert waiting.result(30) == 1
    slot.eject()
    slot.insert()
    assert client.WaitForSlotEvent(1) == 0
    with refused("SESSION_HANDLE_INVALID"):
        session.GetSessionInfo()
    signs(slot.card, client.session(pin=PIN))
    slot.eject()
    assert client.labels() == {1: "gSMC-KT"}


@pytest.mark.parametrize("fault", [None, Fault.pull_before(on="002A"), Fault.pull_after(on="002A")], ids=str)
def test_removal_in_mid_operation(slot, application, fault):
    session = application().session(pin=PIN)
    session.SignInit(ECDSA_SHA256, session.key(KEY))
    slot.inject(fault) if fault else slot.eject()
    with refused("DEVICE_REMOVED"):
        session.Sign(MESSAGE, 64)
    with refused("SESSION_HANDLE_INVALID"):
        session.Sign(MESSAGE, 64)


def test_the_kept_pin_never_reaches_the_next_card(setup, slot, application):
    session = application().session(pin=PIN)
    session.SignInit(ECDSA_SHA256, session.key(KEY))
    setup.rig.clear()
    other = setup.rig.insert(fresh("smcb", pin="654321")).card
    with refused("DEVICE_REMOVED"):
        session.Sign(MESSAGE, 64)
    assert application().session().GetSessionInfo()[1] == 2
    assert send(other, "80200001") == "63C3"


def test_a_login_that_fails_after_the_pin_leaves_no_status(setup, application):
    slot = setup.rig.insert(fresh("egk"))
    session = application().session()
    slot.inject(Fault.status(0x6F00, on="00B089"))
    with refused("DEVICE_ERROR"):
        session.Login(1, PIN)
    assert send(slot.card, "80200002") == "63C3"
    setup.rig.clear()


def test_a_busy_application_hears_of_events(setup, slot):
    with connect(setup.variables) as connection, connection.makefile("rb") as answers:
        Client(over(connection)).labels()
        connection.sendall(frame(request("WaitForSlotEvent", 0), code=1))
        ejection, deadline, code = threading.Timer(0.05, slot.eject), time.monotonic() + 30, None
        ejection.start()
        while code != 1:
            assert time.monotonic() < deadline
            connection.sendall(frame(request("GetInfo")))
            code, _, size = struct.unpack(">III", answers.read(12))
            answer = answers.read(size)
        ejection.join()
        assert response(answer) == 0


def test_removal_in_mid_operation_behind_vpcd():
    with tokens(fresh("gsmckt"), driver="vpcd") as setup, connect(setup.variables) as connection:
        session = Client(over(connection)).session()
        setup.rig.slots[0].inject(Fault.pull_after(on="002A"))
        with refused("DEVICE_REMOVED"):
            session.sign("SMKT.AUT.E256", ECDSA_SHA256, MESSAGE)


def test_the_tokens_outlive_their_pcscd():
    with tokens(fresh("gsmckt")) as setup, connect(setup.variables) as connection:
        client = Client(over(connection))
        session = client.session()
        setup.service.restart()
        with refused("DEVICE_REMOVED"):
            session.GenerateRandom(8)
        eventually(client.labels)
        signs(setup.rig.slots[0].card, client.session(), "SMKT.AUT.E256")


def test_a_slow_card_and_one_held_by_another_client_only_delay(setup, slot, application):
    holder = """
        import sys
        from smartcard.System import readers
        connection = readers()[0].createConnection()
        connection.connect(mode=1)
        print("Ready", flush=True)
        sys.stdin.read()
    """
    with background(sys.executable, "-c", textwrap.dedent(holder), env=setup.variables):
        client = application()
        assert client.labels() == {}
        with refused("DEVICE_ERROR"):
            client.session()
    eventually(client.labels)
    slot.inject(Fault.delay(0.7, on="002A"))
    signs(slot.card, client.session(pin=PIN))


def test_another_client_s_reset_logs_out(setup, slot, application):
    session = application().session(pin=PIN)
    session.SignInit(ECDSA_SHA256, session.key(KEY))
    with setup.client() as other:
        other.reset()
        with refused("USER_NOT_LOGGED_IN"):
            session.Sign(MESSAGE, 64)
        assert session.GetSessionInfo()[1] == 2
        session.Login(1, PIN)
        assert other.transmit(bytes.fromhex("00A4040C")).hex() == "9000"
        signs(slot.card, session)


@pytest.mark.parametrize("fault", [Fault.status(0x6F00, on="002A"), Fault.status(0x6A82, on="00A4")], ids=str)
def test_a_failing_card_costs_one_operation(slot, application, fault):
    session = application().session(pin=PIN)
    slot.inject(fault)
    with refused("DEVICE_ERROR"):
        signs(slot.card, session)
    signs(slot.card, session)


def test_a_card_that_fails_while_it_is_read_is_read_again(slot, application):
    client = application()
    slot.inject(Fault.status(0x6F00, on="00B081"))
    with refused("DEVICE_ERROR"):
        client.GetTokenInfo(0)
    signs(slot.card, client.session(pin=PIN))


def test_applications_sign_side_by_side(setup, application):
    card = setup.rig.insert(fresh("hba")).card

    def work(slot, label):
        session = application().session(slot, PIN)
        for _ in range(15):
            session.SignInit(ECDSA_SHA256, session.key(label))
            if slot:
                session.Login(2, PIN)
            verify(card, label, session.Sign(MESSAGE, 64))
        session.Logout()

    with ThreadPoolExecutor() as pool:
        list(pool.map(work, [0, 0x100] * 2, ["HP.AUT.E256", "HP.QES.E256"] * 2))
    setup.rig.clear()


@pytest.mark.parametrize("data", [struct.pack(">III", 1, 0, 2**31), frame(b"nonsense")], ids=["oversized", "malformed"])
def test_a_bad_frame_ends_only_its_connection(setup, slot, application, data):
    session = application().session(pin=PIN)
    with connect(setup.variables) as connection:
        Client(over(connection)).session(pin=PIN)
        connection.sendall(frame(request("GetSlotList", 0, 0)) + data)
        assert response(connection.makefile("rb").read()[12:]) == 2
    signs(slot.card, session)


def test_only_silence_inside_a_frame_ends_a_connection(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(server, "TIMEOUT", 1)
    path = tmp_path_factory.mktemp("s") / "socket"
    variables = {"P11_KIT_SERVER_ADDRESS": f"unix:path={path}"}
    listener = server.serve(listen_at(path, 0o600), DirectReaders(None).slots)
    with contextlib.closing(listener), connect(variables) as resting, connect(variables) as stuck:
        client = Client(over(resting))
        Client(over(stuck))
        stuck.sendall(frame(request("WaitForSlotEvent", 0)) + frame(request("GetInfo"))[:-1])
        assert stuck.recv(1) == b""
        assert client.GetSlotList(0, 1) == [0]


def test_a_vanished_application_is_logged_out_and_leaves_the_card_free(setup, slot):
    with connect(setup.variables) as connection:
        Client(over(connection)).session(pin=PIN)
        assert send(slot.card, "80200001") == "9000"
    eventually(lambda: send(slot.card, "80200001") == "63C3")
    exclusive = "from smartcard.System import readers; readers()[0].createConnection().connect(mode=1)"
    eventually(lambda: setup.python(exclusive, check=False).returncode == 0)


def exported(banner):
    return dict(line.split()[1].split("=", 1) for line in banner.splitlines() if line.startswith("   export "))


def socket_of(variables):
    return Path(variables["P11_KIT_SERVER_ADDRESS"].removeprefix("unix:path="))


@pytest.fixture
def runtime(tmp_path_factory, monkeypatch):
    require_tokens()
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("r")))


def test_run_serves_its_owner_alone_and_leaves_nothing_if_killed(runtime):
    with background(*VCARD, "run", "gsmckt", "--private", "--pkcs11") as process:
        variables = exported(process.banner)
        assert stat.S_IMODE(socket_of(variables).stat().st_mode) == 0o600
        with connect(variables) as connection:
            assert Client(over(connection)).labels() == {0: "gSMC-KT"}
        children = descendants(process.pid)
        process.kill()
        eventually(lambda: not any(map(is_running, children)) and not socket_of(variables).exists())


def test_pkcs11_alone_serves_the_readers_that_there_are(runtime):
    with readers(fresh("smcb")) as setup, background(*VCARD, "pkcs11", env=setup.variables) as process:
        variables, card = exported(process.banner), setup.rig.slots[0].card
        with connect(variables) as connection:
            signs(card, Client(over(connection)).session(pin=PIN))
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
        assert not socket_of(variables).exists()
        assert send(card, "80200001") == "63C3"


def test_what_is_missing_is_named(runtime, tmp_path):
    absent = {"PCSCLITE_CSOCK_NAME": tmp_path / "absent", "VCARD_PKCS11_MODULE": tmp_path / "absent"}
    assert "no pcscd answers" in refusal(vcard("pkcs11", env=absent, check=False))
    assert "unset it" in refusal(vcard("exec", "gsmckt", "--pkcs11", "--", "true", env=absent, check=False))
    assert "note   pkcs11       VCARD_PKCS11_MODULE names" in vcard("doctor", env=absent, check=False).stdout


def test_the_tokens_need_no_pyscard(runtime, tmp_path):
    (tmp_path / "smartcard.py").write_text("raise ImportError")
    listing = "pkcs11-tool --module $VCARD_PKCS11_MODULE --list-objects"
    path = {"PYTHONPATH": f"{tmp_path}:{Path(sys.modules['vcard'].__file__).parents[1]}"}
    assert (
        "SMKT.AUT.E256" in vcard("exec", "gsmckt", "--pkcs11", "--strict", "--", "sh", "-c", listing, env=path).stdout
    )
