"""What generation 1 accepts here and another card may refuse. Each case has a twin that every card must accept."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15

from cos.model.access.modes import READ_BINARY
from cos.model.files import TransparentFile
from profiles.cards.egk_g1.access import holder_with
from profiles.generation1.common import roles
from tests.support.bare_card import allow
from tests.support.cards import fresh, ok, pin_block, send
from tests.support.generation1 import ESIGN, HCA, QES, extended
from tests.support.portability import cautions_of, noting
from vcard import terminal
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, generation1

SE_2 = "0022F302"
PIN = "123456"
NEW = pin_block("246810")
VERIFY_HOME = "0020000208" + pin_block(PIN)
SET, CHANGE_EMPTY, CHANGE_ZEROS = (
    "0024010108" + NEW,
    "0024000110" + pin_block("") + NEW,
    "0024000110" + pin_block("0000") + NEW,
)
CHOOSE_AUT, CHOOSE_AUTN = "002241A406840182800105", "002241A406840186800105"
CHOOSE_KT = ["00A4040C06D27600014400", "002241A406840182800102"]
PROVE = extended("00880000", bytes(51)).hex()
AT_EF_NET = ["0020000108" + pin_block(PIN), "00A4040C06D27600014607"]
LONG_UPDATE = extended("00D68300", bytes(1100)).hex()
PENDING = {"qes": "pending"}

# The name, the card, commands that raise it, and commands to the same end that do not.
CASES = [
    ("object-outside-se-1", "egk-g1", {}, [HCA, SE_2, "00B0810001"], [SE_2, HCA, "00B0810001"]),
    ("object-outside-se-1", "egk-g1", {}, [SE_2, VERIFY_HOME], [SE_2, "0022F301", VERIFY_HOME]),
    ("object-outside-se-1", "egk-g1", {}, [ESIGN, SE_2, CHOOSE_AUTN], [ESIGN, SE_2, CHOOSE_AUT]),
    ("transport-pin-variant", "egk-g1", {"transport": "empty-1"}, [CHANGE_EMPTY], [SET]),
    ("transport-pin-variant", "egk-g1", {"transport": "empty-2"}, [SET], [CHANGE_EMPTY]),
    ("transport-pin-variant", "egk-g1", {"transport": "zeros"}, [SET], [CHANGE_ZEROS]),
    ("le-of-key-command", "smca-g1", {}, [*CHOOSE_KT, PROVE + "0200"], [*CHOOSE_KT, PROVE + "0100", PROVE + "0000"]),
    ("verify-without-data", "egk-g1", {}, ["00200001"], ["80200001"]),
    ("random-le", "smca-g1", {}, ["80840000000100"], ["8084000000"]),
    ("beyond-minimum-buffer", "smcb-g1", {}, [*AT_EF_NET, LONG_UPDATE], ["00B09D0000", *AT_EF_NET, LONG_UPDATE]),
    ("select-iso-search", "smca-g1", {}, ["00A4000C023F00"], ["00A4040C06D27600014604"]),
    ("qes-certificate-by-sfi", "egk-g1", PENDING, [QES, "00B0900001"], [QES, "00A4020C02C000", "00B0000001"]),
]


@pytest.mark.parametrize(("name", "profile", "settings", "leaning", "portable"), CASES, ids=[case[0] for case in CASES])
def test_caution_and_its_twin(name, profile, settings, leaning, portable):
    assert cautions_of(profile, settings, leaning) == [name]
    assert cautions_of(profile, settings, portable) == []


def test_what_the_tables_prescribe_is_clean():
    """Note 72 of eGK Part 2; tables 85 to 93 of SMC Part 3, with their explicit Le."""
    assert cautions_of("egk-g1", PENDING, [QES, "0024018108" + NEW]) == []
    prove = extended("00880000", bytes(51), b"\x01\x00")
    in_df_kt = ["00A4040C06D27600014400", "8084000020", "002241A406840182800102", prove, "002241B806840182800181"]
    assert cautions_of("smca-g1", {}, ["00A4040C06D27600014604", "0084000008", *in_df_kt]) == []


@pytest.mark.parametrize(("command", "names"), [("00468400", ["generation-without-output"]), ("00468000000000", [])])
def test_generating_the_signature_key(command, names):
    card = fresh("egk-g1", **PENDING)
    egk = Connection(card)
    iccsn = egk.read_file(0x02)[2:]
    send(card, QES)
    channel = generation1.administration.symmetric_channel(egk, "SK.Admin", 0x89, iccsn, open_pki(None))
    raised = noting(card)
    assert [send(channel, each)[-4:] for each in ("002241B606840184800105", command)] == ["9000"] * 2
    assert raised == names


@pytest.mark.parametrize(("envelope", "names"), [(True, {"envelope"}), (False, set())])
def test_a_trusted_channel(envelope, names):
    smcb, smca = fresh("smcb-g1"), fresh("smca-g1")
    raised = noting(smcb, smca)
    generation1.open_pin_channel(Connection(smcb), Connection(smca), envelope=envelope).verify_pin(0x01, PIN)
    assert set(raised) == names


@pytest.mark.parametrize(("le", "names"), [("08", ["le-of-key-command"]), ("00", [])])
def test_the_le_of_a_checksum(le, names):
    """Table 57"""
    smca = fresh("smca-g1")
    generation1.open_pin_channel(Connection(fresh("smcb-g1")), Connection(smca))
    raised = noting(smca)
    assert send(smca, "002A8E80040C200001", le)[-4:] == "9000"
    assert raised == names


@pytest.mark.parametrize(("indicator", "names"), [(b"\x81", ["rsa-padding-indicator"]), (b"\x00", [])])
def test_the_padding_indicator(indicator, names):
    """Table 89"""
    card = fresh("smca-g1")
    raised = noting(card)
    ok(card, CHOOSE_KT[0])
    key = x509.load_der_x509_certificate(ok(card, "00B08100000000")).public_key()
    ok(card, "002241B806840182800181")
    assert ok(card, extended("002A8086", indicator + key.encrypt(b"secret", PKCS1v15()), bytes(2))) == b"secret"
    assert raised == names


@pytest.mark.parametrize(
    ("profile", "before", "names"),
    [(7, [], ["gvd-without-pin"]), (7, ["0020000108" + pin_block(PIN)], []), (7, [VERIFY_HOME], []), (2, [], [])],
)
def test_a_stored_card_lets_profile_7_read_without_the_pin(profile, before, names):
    """Release 0.1 gave EF.GVD the rule of table 23."""
    card = fresh("egk-g1")
    card.system.find("EF.GVD", TransparentFile).rules = allow(READ_BINARY, holder_with(1) | roles(*range(2, 10)))
    raised = noting(card)
    generation1.unlock_egk(Connection(card), Connection(fresh("smcb-g1", access_profile=profile)), PIN)
    for command in (*before, HCA, "00B0830001"):
        ok(card, command)
    assert raised == names


def test_the_procedures_run_clean():
    cards = fresh("egk-g1"), fresh("smca-g1"), fresh("smcb-g1")
    raised = noting(*cards)
    egk, smca, smcb = map(Connection, cards)
    generation1.introduce(smcb, smca)
    generation1.open_introduced_channel(smcb, smca).verify_pin(0x01, PIN)
    generation1.authorise(smca, smcb, PIN)
    generation1.unlock_egk(egk, smca)
    assert terminal.read_insured_data(egk).protected is not None
    terminal.update_insured_data(generation1.open_admin_channel(egk, "VSDD"), insurer_name="Andere Testkasse")
    terminal.block_hca(generation1.open_admin_channel(egk, "CMS"))
    generation1.open_admin_channel(smcb, "CAMS").read_records(0x1E)
    generation1.open_cams_channel(smca).read_records(0x1E)
    for _ in range(2):
        generation1.open_egk_channel(egk, smcb, PIN).verify_pin(0x01, PIN)
    assert raised == []


@pytest.mark.parametrize(
    ("channel", "key"),
    [
        ("sym.DF", "not-available"),
        ("PrkDF.PukDF", "readable"),
        ("PrkMF.PukDF", "certificate"),
        ("PrkMF.PukMF", "readable"),
    ],
)
def test_the_completion_runs_clean(channel, key):
    card = fresh("egk-g1", qes="pending", qes_channels=channel, qes_key=key)
    raised = noting(card)
    generation1.complete_qes(Connection(card))
    assert raised == []
