"""Tables 9 to 14, cell by cell, with all rights at hand. Every state is reached by commands."""

import pytest

from tests.support import gateway as tr
from tests.support.cards import fresh
from tests.support.gateway import AT, DST, Bench, apdu, mse

STATES = ("initialisation", "activated", "deactivated", "terminated")
JA, NEIN, EMPTY = "9000", "6982", "6400"  # chapter 4 answers the use of an empty key or PIN with 6400
SELECTED = ("9000", "9000", "6283", "6285")

NEW_FILE = tr.create_file("820138", "83027777")
NEW_KEY = tr.create_key(DST, "77", tr.ECDSA)

# The MF is active for good, so table 9 has one column that counts.
TABLE_9 = {
    tr.SELECT_MF: JA,
    NEW_FILE: JA,
    "00E40000": NEIN,
    "00440000": JA,
    "00040000": NEIN,
    "00E60000": NEIN,
    NEW_KEY: JA,
}
TABLE_10 = {
    "00A4000C023000": SELECTED,
    NEW_FILE: (JA, JA, NEIN, NEIN),
    "00E40000": (JA, JA, JA, JA),
    "00440000": (JA, JA, JA, NEIN),
    "00040000": (JA, JA, JA, NEIN),
    "00E60000": (JA, JA, JA, JA),
    NEW_KEY: (JA, JA, NEIN, NEIN),
}
TABLE_11 = {
    "00A4020C023000": SELECTED,
    "00E40000": (JA, JA, JA, JA),
    "00440000": (JA, JA, JA, NEIN),
    "00040000": (JA, JA, JA, NEIN),
    "00E80000": (JA, JA, JA, JA),
    "00B0000001": (JA, JA, NEIN, NEIN),
    "00D6000001AA": (JA, JA, NEIN, NEIN),
    "00B2010400": (JA, JA, NEIN, NEIN),
    "00DC010401AA": (JA, JA, NEIN, NEIN),
    "00E2000001AA": (JA, JA, NEIN, NEIN),
}
TABLE_12 = {
    "DELETE KEY": (DST, "84", [tr.manage("E4", DST, "84")], (JA, JA, JA)),
    "ACTIVATE KEY": (DST, "84", [tr.manage("44", DST, "84")], (NEIN, JA, JA)),
    "DEACTIVATE KEY": (DST, "84", [tr.manage("04", DST, "84")], (NEIN, JA, JA)),
    "MSE SET": (DST, "84", [mse("41B6", tr.ECDSA, "84")], (JA, JA, JA)),
    "KeyGen": (DST, "84", [tr.generate(DST, "84", p1="86")], (JA, NEIN, JA)),
    "KeyGen with export": (DST, "84", [tr.generate(DST, "84")], (JA, NEIN, JA)),
    "Export": (DST, "84", [tr.export("84")], (NEIN, JA, JA)),
    "sign": (DST, "84", [mse("41B6", tr.ECDSA, "84"), tr.sign()], (EMPTY, JA, NEIN)),
    "ECKA-EG": (AT, "86", [mse("C1A4", tr.EG_RECIPIENT, "86"), tr.agree()], (EMPTY, JA, NEIN)),
    "INTERNAL": (AT, "86", [mse("41A4", tr.ECDSA, "86"), apdu("00880000", tr.HASH, "00")], (EMPTY, JA, NEIN)),
}
SIG_2, ENC_2, AUT_2 = "00000022", "00000023", "00000020"
BY_SIG_1 = mse("81B6", tr.ECDSA_SHA256, "00000012")
TABLE_13 = {
    "DELETE KEY": (DST, SIG_2, [tr.manage("E4", DST, SIG_2)], (JA, JA, JA)),
    "ACTIVATE KEY": (DST, SIG_2, [tr.manage("44", DST, SIG_2)], (NEIN, JA, JA)),
    "DEACTIVATE KEY": (DST, SIG_2, [tr.manage("04", DST, SIG_2)], (NEIN, JA, JA)),
    "MSE SET public": (DST, SIG_2, [mse("81B6", tr.ECDSA, SIG_2)], (JA, JA, JA)),
    "to be filled": (DST, SIG_2, [BY_SIG_1, tr.certificate(SIG_2)], (JA, NEIN, JA)),
    "issuer": (DST, SIG_2, [mse("81B6", tr.ECDSA_SHA256, SIG_2), tr.certificate("00000101")], (EMPTY, JA, NEIN)),
    "verify": (DST, SIG_2, [mse("81B6", tr.ECDSA, SIG_2), tr.verify()], (EMPTY, JA, NEIN)),
    "ECKA-EG": (AT, ENC_2, [mse("C1A4", tr.EG_INITIATOR, ENC_2), tr.agree("")], (EMPTY, JA, NEIN)),
}
START_PACE = [apdu("0022C1A4", tr.do("80", tr.PACE_128) + "83010184010D"), "10860000027C0000"]


def cells(table):
    return [
        pytest.param(row, state, each, id=f"{row[:10]}-{state}")
        for row in table
        for state, each in zip(STATES, table[row], strict=True)
    ]


def check(bench, commands, expected):
    assert (bench.status if expected == JA else bench.refusal)(*commands) == expected


def move_file(bench, state, terminate):
    if state != "initialisation":
        bench.ok({"activated": "00440000", "deactivated": "00040000", "terminated": terminate}[state])


def move_key(bench, usage, reference, state):
    if state != "initialisation":
        bench.ok(*([tr.generate(usage, reference)] if len(reference) == 2 else [BY_SIG_1, tr.certificate(reference)]))
    if state == "deactivated":
        bench.ok(tr.manage("04", usage, reference))


@pytest.mark.parametrize("command", TABLE_9)
def test_table_9(command):
    check(Bench.prepared(), [tr.SELECT_MF, command], TABLE_9[command])


@pytest.mark.parametrize(("command", "state", "expected"), cells(TABLE_10))
def test_table_10(command, state, expected):
    bench = Bench.prepared()
    bench.ok(tr.create_file("820138", "83023000"))
    move_file(bench, state, "00E60000")
    check(bench, [command], expected)


@pytest.mark.parametrize(("command", "state", "expected"), cells(TABLE_11))
def test_table_11(command, state, expected):
    bench = Bench.prepared()
    if command[2:4] in ("B2", "DC", "E2"):
        bench.ok(tr.create_file("82050441001004", "83023000"), "00E200000111")
    else:
        bench.ok(tr.create_file("820101", "83023000", "80020010"), "00D600000111")
    move_file(bench, state, "00E80000")
    check(bench, [command], expected)


@pytest.mark.parametrize("column", range(3), ids=STATES[:3])
@pytest.mark.parametrize("row", [*TABLE_12.values(), *TABLE_13.values()], ids=[*TABLE_12, *TABLE_13])
def test_tables_12_and_13(row, column):
    usage, reference, commands, expected = row
    bench = Bench.prepared()
    move_key(bench, usage, reference, STATES[column])
    check(bench, commands, expected[column])


@pytest.mark.parametrize(("state", "expected"), [("initialisation", EMPTY), ("activated", JA), ("deactivated", NEIN)])
def test_table_13_external_authenticate(state, expected):
    bench = Bench.prepared()
    move_key(bench, AT, AUT_2, state)
    assert bench.authenticate(AUT_2) == expected


@pytest.mark.parametrize("activated", [False, True])
@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ([tr.change_pin("0123456789")], (JA, NEIN)),
        ([tr.change_pin(tr.PIN, "0123456789")], (NEIN, JA)),
        (START_PACE, (EMPTY, JA)),
    ],
)
def test_table_14(commands, expected, activated):
    bench = Bench(fresh("smgw", stage="initialised"))
    bench.ok("0022F302", *[tr.change_pin(tr.PIN)] * activated)
    check(bench, commands, expected[activated])


@pytest.mark.parametrize(("command", "warning"), [("00040000", "6283"), ("00E60000", "6285")])
def test_a_folder_out_of_use_takes_its_content_with_it(command, warning):
    bench = Bench.prepared()
    bench.ok(tr.generate(DST, "84"), BY_SIG_1, command)
    assert bench.refusal("00A4020C020114") == warning
    assert bench.refusal("00B2010400") == NEIN
    assert bench.refusal(mse("41B6", tr.ECDSA, "84"), tr.sign()) == NEIN
    assert bench.refusal(tr.generate(DST, "84")) == bench.refusal(tr.generate(AT, "FE")) == NEIN
    assert bench.refusal(tr.certificate("00000101")) == NEIN
    bench.ok(tr.manage("E4", DST, "84"))


def test_activation_brings_a_folder_and_a_key_back():
    bench = Bench.prepared()
    public = bench.ok(tr.generate(DST, "84"))
    bench.ok(tr.manage("04", DST, "84"), "00040000", "00440000", tr.manage("44", DST, "84"))
    assert len(bench.ok(mse("41B6", tr.ECDSA, "84"), tr.sign())) == 128
    assert bench.ok(tr.export("84")) == public
