"""A reader's PIN pad as the protected authentication path."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.pkcs11.client import ECDSA_SHA256, PIN, Client, connect, over, refused
from tests.pkcs11.keys import MESSAGE, verify
from tests.pkcs11.served import require_tokens, tokens
from tests.support.cards import fresh
from tests.support.pcsc import vcard

pytestmark = pytest.mark.pcsc

PROTECTED_PATH, COUNT_LOW = 0x100, 0x10000


@pytest.fixture(scope="module")
def setup():
    with tokens(slots=2, pinpad="manual") as setup:
        yield setup


@pytest.fixture
def keypad(setup):
    yield setup.rig.keypad
    assert not setup.rig.keypad.typed_ahead


@pytest.fixture
def application(setup):
    """Inserts any cards, and connects."""
    with contextlib.ExitStack() as connections:

        def application(*cards):
            for card in cards:
                setup.rig.insert(card)
            return Client(over(connections.enter_context(connect(setup.variables))))

        yield application
    setup.rig.clear()


def test_logging_in(application, keypad):
    card = fresh("smcb")
    client = application(card, fresh("smgw"))
    assert [client.flags(slot) & PROTECTED_PATH for slot in (0, 1)] == [PROTECTED_PATH, 0]  # PACE needs the digits.
    session = client.session()
    for press, code in [
        (keypad.cancel, "FUNCTION_CANCELED"),
        (keypad.time_out, "FUNCTION_CANCELED"),
        (lambda: keypad.type("12"), "PIN_INCORRECT"),
    ]:
        press()
        with refused(code):
            session.Login(1, None)
    assert not client.flags() & COUNT_LOW
    keypad.type("999999", "123456")
    with refused("PIN_INCORRECT"):
        session.Login(1, None)
    assert client.flags() & COUNT_LOW
    session.Login(1, None)
    verify(card, "HCI.AUT.E256", session.sign("HCI.AUT.E256", ECDSA_SHA256, MESSAGE))


def test_changing_the_pin(application, keypad):
    session = application(fresh("smcb")).session()
    keypad.type("123456", "246810", "246811")
    with refused("PIN_INVALID"):
        session.SetPIN(None, None)
    keypad.type("123456", "24681012", "24681012")
    session.SetPIN(None, None)
    session.Login(1, b"24681012")


@pytest.mark.parametrize("kind", ["empty-1", "empty-2"])
def test_an_empty_pin_asks_only_for_the_new_one(application, keypad, kind):
    session = application(fresh("egk-g1", home_transport=kind)).session()
    keypad.type("246810", "246810")
    session.SetPIN(None, None)
    session.Login(1, b"246810")


def test_a_waiting_pad_holds_up_no_other_reader(application, keypad):
    session = application(fresh("smcb"), fresh("gsmckt")).session()
    other = application().session(1)
    with ThreadPoolExecutor() as pool:
        login = pool.submit(session.Login, 1, None)
        keypad.await_prompt()
        assert other.client.GetSlotList(1, 2) == [0, 1]
        assert len(other.sign("SMKT.AUT.E256", ECDSA_SHA256, MESSAGE)) == 64
        keypad.type(PIN.decode())
        login.result(30)


def test_pulling_the_card_ends_the_entry(setup, application, keypad):
    session = application(fresh("smcb")).session()
    with ThreadPoolExecutor() as pool:
        login = pool.submit(session.Login, 1, None)
        keypad.await_prompt()
        setup.rig.slots[0].eject()
        with refused("DEVICE_REMOVED"):
            login.result(30)


def test_pkcs11_tool_signs_qualified_without_knowing_the_pin(tmp_path):
    require_tokens("pkcs11-tool")
    (tmp_path / "digest").write_bytes(bytes(32))
    signing = "pkcs11-tool --module $VCARD_PKCS11_MODULE --token-label HBA.QES -l -s -m ECDSA -d 06 -i digest -o result"
    options = ["--pkcs11", "--pinpad", "auto", "--strict", "--trace"]
    trace = vcard("exec", "hba", *options, "--", "sh", "-c", signing, cwd=tmp_path).stderr
    assert (trace.count("VERIFY PIN.QES"), len((tmp_path / "result").read_bytes())) == (2, 64)
