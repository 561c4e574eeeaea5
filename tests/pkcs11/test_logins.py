"""PINs, and applications side by side."""

import pytest

from cos.model.passwords import Password
from tests.pkcs11.client import ECDSA_SHA256, PIN, PRIVATE_KEY, SHA256_PSS, refused
from tests.pkcs11.keys import MESSAGE, verify
from tests.support.cards import fresh, ok, pin_block, send

COUNT_LOW, FINAL_TRY, LOCKED, TO_BE_CHANGED = 0x10000, 0x20000, 0x40000, 0x80000
USUAL = 0x40D  # RNG, LOGIN_REQUIRED, USER_PIN_INITIALIZED, TOKEN_INITIALIZED
KEY = "HCI.AUT.E256"
QES = 0x100


def signs(card, session, label=KEY):
    verify(card, label, session.sign(label, ECDSA_SHA256, MESSAGE))


def tries(card, name="PIN.SMC"):
    return card.system.find(name, Password).retries


@pytest.mark.parametrize("profile", ["smcb", "egk", "egk-g1"])
def test_the_flags_count_down(insert, profile):
    client = insert(fresh(profile)).application()
    session = client.session()
    assert client.flags() == USUAL
    for code, flags in (("PIN_INCORRECT", COUNT_LOW), ("PIN_INCORRECT", COUNT_LOW | FINAL_TRY), ("PIN_LOCKED", LOCKED)):
        with refused(code):
            session.Login(1, b"999999")
        assert client.flags() == USUAL | flags
    with refused("PIN_LOCKED"):
        session.Login(1, PIN)


@pytest.mark.parametrize("pin", [None, b"", b"123", b"12345a", b"1" * 13, "１２３４５６".encode(), b"123456\n"])
def test_what_is_no_pin_costs_no_try(insert, pin):
    card = fresh("smcb")
    with refused("PIN_INCORRECT"):
        insert(card).application().session().Login(1, pin)
    assert tries(card) == 3


def test_the_sessions_of_an_application_share_its_login(insert):
    client = insert(fresh("smcb")).application()
    reading = client.OpenSession(0, 0x04)
    assert client.GetSessionInfo(reading) == [0, 0, 0x04, 0]
    session = client.session(pin=PIN)
    assert (client.GetSessionInfo(reading)[1], session.GetSessionInfo()) == (1, [0, 3, 0x06, 0])
    with refused("USER_ALREADY_LOGGED_IN"):
        client.Login(reading, 1, PIN)
    with refused("SESSION_READ_ONLY"):
        client.SetPIN(reading, PIN, b"654321")
    client.CloseAllSessions(0)
    assert client.session().GetSessionInfo()[1] == 2


def test_calls_out_of_place(insert):
    client = insert(fresh("smcb"), fresh("gsmckt")).application()
    session = client.session()
    for code, attempt in {
        "SESSION_PARALLEL_NOT_SUPPORTED": lambda: client.OpenSession(0, 0),
        "SESSION_HANDLE_INVALID": lambda: client.SignInit(99, (0x03,), 1),
        "MECHANISM_INVALID": lambda: session.SignInit((0x03,), 1),
        "ARGUMENTS_BAD": lambda: session.FindObjectsInit(dict.fromkeys(range(0x1000, 0x1101), b"")),
        "USER_NOT_LOGGED_IN": session.Logout,
        "USER_TYPE_INVALID": lambda: session.Login(0, b"12345678"),
        "OPERATION_NOT_INITIALIZED": lambda: session.Login(2, PIN),
        "USER_PIN_NOT_INITIALIZED": lambda: client.session(1, PIN),
        "SESSION_COUNT": lambda: [client.session() for _ in range(1024)],
    }.items():
        with refused(code):
            attempt()


@pytest.mark.parametrize("leave", ["Logout", "CloseSession", "Finalize", "hang up"])
def test_the_last_to_leave_ends_the_card_s_status(insert, leave):
    card = fresh("smcb")
    readers = insert(card)
    first, second = (readers.application().session(pin=PIN) for _ in range(2))
    first.Logout()
    assert send(card, "80200001") == "9000"
    others = {"Finalize": second.client.Finalize, "hang up": second.client.conversation.close}
    others.get(leave, getattr(second, leave))()
    assert send(card, "80200001") == "63C3"


def test_a_private_handle_ends_with_the_login(insert):
    session = insert(fresh("smcb")).application().session(pin=PIN)
    key = session.key(KEY)
    session.SignInit(ECDSA_SHA256, key)
    session.Logout()
    session.Login(1, PIN)
    with refused("OPERATION_NOT_INITIALIZED"):
        session.Sign(MESSAGE, 64)
    with refused("KEY_HANDLE_INVALID"):
        session.SignInit(ECDSA_SHA256, key)


@pytest.mark.parametrize(("profile", "pin", "label"), [("smcb", PIN, KEY), ("smgw", b"1234567890", "Key.WAN_TLS")])
def test_two_applications(insert, profile, pin, label):
    card = fresh(profile)
    readers = insert(card)
    first, second = readers.application().session(pin=pin), readers.application().session()
    key = first.key(label)
    assert second.labels(PRIVATE_KEY) == []
    with refused("USER_NOT_LOGGED_IN"):
        second.SignInit(ECDSA_SHA256, key)
    first.SignInit(ECDSA_SHA256, key)
    with refused("PIN_INCORRECT"):
        second.Login(1, pin[::-1])
    verify(card, label, first.Sign(MESSAGE, 64))
    second.GenerateRandom(8)
    signs(card, first, label)
    second.Login(1, pin)
    second.SetPIN(pin, pin[::-1])
    second.Logout()
    card.reset()  # as another PC/SC client's commands can
    signs(card, first, label)


def test_a_pin_changed_behind_its_back_costs_one_try_and_the_login(insert):
    card = fresh("smcb")
    session = insert(card).application().session(pin=PIN)
    key = session.key(KEY)
    ok(card, "0024000110", pin_block("123456"), pin_block("654321"))
    card.reset()
    session.SignInit(ECDSA_SHA256, key)
    with refused("USER_NOT_LOGGED_IN"):
        session.Sign(MESSAGE, 64)
    with refused("USER_NOT_LOGGED_IN"):
        session.SignInit(ECDSA_SHA256, key)
    assert (tries(card), session.GetSessionInfo()[1]) == (2, 2)


def test_the_kept_pin_never_takes_the_last_try(insert):
    card = fresh("smcb")
    session = insert(card).application().session(pin=PIN)
    ok(card, "0024000110", pin_block("123456"), pin_block("654321"))
    assert [send(card, "0020000108", pin_block("999999")) for _ in range(2)] == ["63C2", "63C1"]
    with refused("USER_NOT_LOGGED_IN"):
        signs(card, session)
    assert (tries(card), session.GetSessionInfo()[1]) == (1, 2)


@pytest.mark.parametrize(("profile", "old", "new"), [("smcb", PIN, b"87654321"), ("smgw", b"1234567890", b"1" * 10)])
def test_changing_the_pin(insert, profile, old, new):
    session = insert(fresh(profile)).application().session()
    for code, pins in {
        "PIN_INCORRECT": (old[::-1], new),
        "PIN_LEN_RANGE": (old, new + b"1" if profile == "smcb" else new[1:]),
        "PIN_INVALID": (old, new[1:] + b"x"),
    }.items():
        with refused(code):
            session.SetPIN(*pins)
    session.SetPIN(old, new)
    assert session.GetSessionInfo()[1] == 2
    with refused("PIN_INCORRECT"):
        session.Login(1, old)
    session.Login(1, new)


@pytest.mark.parametrize(
    ("profile", "settings", "old"),
    [
        ("smcb", {"pin_state": "transport", "transport_pin": "54321"}, b"54321"),
        ("egk-g1", {"home_pin_state": "transport"}, None),
        ("egk-g1", {"home_transport": "empty-2"}, None),
    ],
)
def test_a_transport_pin_must_be_changed_first(insert, profile, settings, old):
    client = insert(fresh(profile, **settings)).application()
    session = client.session()
    assert client.flags() == USUAL | TO_BE_CHANGED
    session.Login(1, old or PIN)
    assert session.GetSessionInfo()[1] == 3
    for attempt in (lambda: session.find({}), lambda: session.SignInit(SHA256_PSS, 1)):
        with refused("PIN_EXPIRED"):
            attempt()
    session.SetPIN(old, PIN)
    assert (client.flags(), bool(session.labels(PRIVATE_KEY))) == (USUAL, True)


def test_a_wrong_transport_pin_opens_nothing(insert):
    card = fresh("smcb", pin_state="transport", transport_pin="54321")
    session = insert(card).application().session(pin=b"11111")
    with refused("PIN_INCORRECT"):
        session.SetPIN(b"11111", PIN)
    with refused("PIN_EXPIRED"):
        session.find({})
    session.Logout()
    assert session.labels(PRIVATE_KEY) == []


def test_a_module_without_a_pin(insert):
    with refused("USER_PIN_NOT_INITIALIZED"):
        insert(fresh("smgw", stage="initialised")).application().session(pin=b"1234567890")


def test_each_qualified_signature_takes_the_pin(insert):
    card = fresh("hba", qes_pin="222222")
    session = insert(card).application().session(QES, b"222222")
    key = session.key("HP.QES.R2048")
    assert session.attribute(key, 0x202)
    for _ in range(2):
        with refused("USER_NOT_LOGGED_IN"):
            session.sign("HP.QES.R2048", SHA256_PSS, MESSAGE)
        session.SignInit(SHA256_PSS, key)
        with refused("PIN_INCORRECT"):
            session.Login(2, PIN)
        session.Login(2, b"222222")
        ok(card, "00A4040C06D27600006601")
        assert send(card, "80200081") == "63C3"  # The signature may never come, and no other client gets it instead.
        verify(card, "HP.QES.R2048", session.Sign(MESSAGE, 256), pss=True)
        ok(card, "00A4040C06D27600006601")
        assert send(card, "80200081") == "63C3"


def test_the_tokens_of_one_card_have_their_own_logins(insert):
    card = fresh("hba")
    client = insert(card).application()
    qualified, ordinary = client.session(QES, PIN), client.session()
    assert ordinary.labels(PRIVATE_KEY) == []
    qualified.SignInit(ECDSA_SHA256, qualified.key("HP.QES.E256"))
    qualified.Login(2, PIN)
    ordinary.Login(1, PIN)  # which leaves DF.QES, and with it the status of its PIN
    signs(card, ordinary, "HP.AUT.E256")
    verify(card, "HP.QES.E256", qualified.Sign(MESSAGE, 64))


def test_blocking_the_pin_for_a_signature_logs_out(insert):
    session = insert(fresh("hba")).application().session(QES, PIN)
    session.SignInit(ECDSA_SHA256, session.key("HP.QES.E256"))
    for code in ("PIN_INCORRECT", "PIN_INCORRECT", "PIN_LOCKED"):
        with refused(code):
            session.Login(2, b"999999")
    assert session.GetSessionInfo()[1] == 2
