"""Tables 15 to 17, cell by cell. Each object is put into a state where only its rule can refuse the command."""

import pytest

from cos.model.files import Record
from cos.model.life_cycle import LifeCycle
from tests.support import gateway as tr
from tests.support.gateway import AT, DST, Bench, apdu, mse

STATES = ("none", "PACE", "PACE+AUTH")
ALWAYS, PACE, AUTH = STATES, STATES[1:], STATES[2:]

MANAGE_EF = "DELETE ACTIVATE DEACTIVATE TERMINATE"
MANAGE_KEY = "DELETE ACTIVATE DEACTIVATE"
KEYGEN = "GENERATE GENERATE+EXPORT"
MANAGE_DF = "CREATE-FILE CREATE-KEY ACTIVATE DEACTIVATE TERMINATE"

# Each row: the commands of table 15, all "ALWAYS" or "- / PACE"; the conditions of tables 16 and 17.
IN_MF = {
    ("EF.SecModTRInfo", "011A", "record"): ("READ APPEND", {"READ": ALWAYS, "APPEND": PACE}),
    ("EF.SecModAccess", "011B", "binary"): ("READ", {"READ": ALWAYS}),
    ("EF.SecModCrypto", "011C", "binary"): ("READ", {"READ": ALWAYS}),
    ("EF.SecModLifeCycle", "011D", "record"): (
        f"READ UPDATE APPEND {MANAGE_EF}",
        {f"READ UPDATE APPEND {MANAGE_EF}": PACE},
    ),
}
IN_SMGW = {
    **{
        (f"EF.SMPKIRoot_{x}", f"01{x:02X}", "binary"): (
            "READ UPDATE ACTIVATE DEACTIVATE TERMINATE",
            {"READ": PACE, f"UPDATE {MANAGE_EF}": AUTH},
        )
        for x in range(1, 11)
    },
    ("EF.GSCert_TLS", "0111", "binary"): ("READ UPDATE ACTIVATE", {"READ": PACE}),
    ("EF.GSCert_SIG", "0112", "binary"): ("READ UPDATE ACTIVATE", {"READ": PACE}),
    ("EF.GSCert_ENC", "0113", "binary"): ("READ UPDATE ACTIVATE", {"READ": PACE}),
    ("EF.GWKeys", "0114", "record"): (f"READ UPDATE APPEND {MANAGE_EF}", {f"READ UPDATE APPEND {MANAGE_EF}": PACE}),
}
KEYS = {
    ("Key.WAN_TLS_PRE", DST, "81"): (f"{KEYGEN} EXPORT SIGN", {"EXPORT SIGN": PACE}),
    ("Key.WAN_SIG_PRE", DST, "82"): (f"{KEYGEN} EXPORT SIGN", {"EXPORT SIGN": PACE}),
    ("Key.WAN_ENC_PRE", AT, "83"): (f"{KEYGEN} EXPORT INTERNAL", {"EXPORT INTERNAL ECKA-EG": PACE}),
    ("Key.WAN_TLS", DST, "84"): ("", {"EXPORT SIGN": PACE, f"{KEYGEN} {MANAGE_KEY}": AUTH}),
    ("Key.WAN_SIG", DST, "85"): ("", {"EXPORT SIGN": PACE, f"{KEYGEN} {MANAGE_KEY}": AUTH}),
    ("Key.WAN_ENC", AT, "86"): ("", {"EXPORT INTERNAL ECKA-EG": PACE, f"{KEYGEN} {MANAGE_KEY}": AUTH}),
    ("Key.IMP_TRANS", DST, "31"): ("SIGN DELETE", {}),
    ("Key.IMP", DST, "32"): (f"{KEYGEN} EXPORT SIGN DELETE DEACTIVATE", {}),
    ("Key.EPH_1", AT, "FE"): ("", {"GENERATE+EXPORT ECKA-DH": PACE}),
    ("Key.EPH_2", AT, "FF"): ("", {"GENERATE+EXPORT ECKA-DH": PACE}),
    ("Key.IMP_PUB_TRANS", DST, "00000031"): ("CERTIFICATE DELETE", {}),
    ("Key.IMP_PUB", DST, "00000032"): ("CERTIFICATE DELETE DEACTIVATE", {}),
}
for x in range(1, 11):
    # Only the first root has Key-SEID 02 [table 4].
    KEYS[f"Key.SMPKIRoot_{x}", DST, f"000000{x:02X}"] = ("VERIFY" if x == 1 else "", {"VERIFY": PACE, MANAGE_KEY: AUTH})
    KEYS[f"Key.CA_{x}", DST, f"000001{x:02X}"] = ("VERIFY", {"VERIFY": PACE, MANAGE_KEY: AUTH})
for x in (1, 2):
    KEYS[f"Key.GWA_TLS_{x}", DST, f"000000{x}1"] = ("DEACTIVATE", {"VERIFY": PACE, MANAGE_KEY: AUTH})
    KEYS[f"Key.GWA_SIG_{x}", DST, f"000000{x}2"] = ("DEACTIVATE", {"VERIFY": PACE, f"CERTIFICATE {MANAGE_KEY}": AUTH})
    KEYS[f"Key.GWA_ENC_{x}", AT, f"000000{x}3"] = ("DEACTIVATE", {"ECKA-EG": PACE, MANAGE_KEY: AUTH})
    KEYS[f"Key.GWA_AUT_{x}", AT, f"000000{x}0"] = ("DEACTIVATE", {"EXTERNAL": PACE, "ACTIVATE DEACTIVATE": AUTH})

CREATED_KEYS = {
    (AT, "10", (tr.ECKA_EG,)): {"EXPORT ECKA-EG": PACE, KEYGEN: AUTH},
    (AT, "10", (tr.ECDSA,)): {"EXPORT INTERNAL": PACE, KEYGEN: AUTH},
    (AT, "10", (tr.ECKA_EG, tr.ECDSA)): {"EXPORT ECKA-EG INTERNAL": PACE, KEYGEN: AUTH},
    (AT, "10", (tr.ECDSA_SHA,)): {},
    (AT, "10", (tr.ECKA_DH,)): {},
    (AT, "10", (tr.ECKA_EG, tr.ECKA_DH)): {"EXPORT ECKA-EG": PACE, KEYGEN: AUTH},
    (DST, "10", (tr.ECDSA,)): {"EXPORT SIGN": PACE, KEYGEN: AUTH},
    (DST, "10", (tr.ECDSA_SHA,)): {},
    (AT, "AABBCCDD", (tr.ECKA_EG,)): {"ECKA-EG": PACE},
    (AT, "AABBCCDD", (tr.ECDSA,)): {},
    (AT, "AABBCCDD", (tr.ECDSA_SHA,)): {},
    (DST, "AABBCCDD", (tr.ECDSA,)): {"VERIFY": PACE},
    (DST, "AABBCCDD", (tr.ECDSA_SHA,)): {"CERTIFICATE": AUTH},
    (DST, "AABBCCDD", (tr.ECDSA, tr.ECDSA_SHA)): {"VERIFY": PACE, "CERTIFICATE": AUTH},
}

LIFE_CYCLE_COMMANDS = {"DELETE": ["00E40000"], "ACTIVATE": ["00440000"], "DEACTIVATE": ["00040000"]}
FILE_COMMANDS = {
    "binary": {"READ": ["00B0000001"], "UPDATE": ["00D6000001AA"], "TERMINATE": ["00E80000"], **LIFE_CYCLE_COMMANDS},
    "record": {
        "READ": ["00B2010400"],
        "UPDATE": ["00DC010401AA"],
        "APPEND": ["00E2000001AA"],
        "TERMINATE": ["00E80000"],
        **LIFE_CYCLE_COMMANDS,
    },
    "folder": {
        "CREATE-FILE": [tr.create_file("820138", "83027777")],
        "CREATE-KEY": [tr.create_key(DST, "77", tr.ECDSA)],
        "TERMINATE": ["00E60000"],
        **LIFE_CYCLE_COMMANDS,
    },
}


def key_commands(usage, reference):
    commands = {
        name: [tr.manage(ins, usage, reference)]
        for name, ins in (("DELETE", "E4"), ("ACTIVATE", "44"), ("DEACTIVATE", "04"))
    }
    if len(reference) == 2:
        return commands | {
            "GENERATE": [tr.generate(usage, reference, p1="86")],
            "GENERATE+EXPORT": [tr.generate(usage, reference)],
            "EXPORT": [tr.export(reference)],
            "SIGN": [mse("41B6", tr.ECDSA, reference), tr.sign()],
            "INTERNAL": [mse("41A4", tr.ECDSA, reference), apdu("00880000", tr.HASH, "00")],
            "ECKA-EG": [mse("C1A4", tr.EG_RECIPIENT, reference), tr.agree()],
            "ECKA-DH": [mse("C1A4", tr.DH_SERVER, reference), tr.agree()],
        }
    return commands | {
        "VERIFY": [mse("81B6", tr.ECDSA, reference), tr.verify()],
        "CERTIFICATE": [mse("81B6", tr.ECDSA_SHA256, reference), tr.certificate("0000010A")],
        "ECKA-EG": [mse("C1A4", tr.EG_INITIATOR, reference), tr.agree("")],
        "EXTERNAL": [mse("81A4", tr.ECDSA_SHA256, reference), "EXTERNAL"],
    }


def walk(commands, se02, se01, arrange, create=()):
    """Try each command in each SE and security state. `arrange(bench, command)` readies the object."""
    conditions = {name: states for names, states in se01.items() for name in names.split()}
    assert {*se02.split(), *conditions} <= commands.keys()
    for se, state in [(1, "none"), (1, "PACE"), (1, "PACE+AUTH"), (2, "none"), (2, "PACE+AUTH")]:
        bench = None
        for name, (*choice, command) in commands.items():
            bench = bench or _bench(state, se, create)
            arrange(bench, name)
            allowed = name in se02.split() if se == 2 else state in conditions.get(name, ())
            cell = f"{name} in SE {se} with {state}"
            if choice and (status := bench.status(*choice)) != "9000":
                assert not allowed and status in ("6A81", "6A88"), cell  # another usage or algorithm
                continue
            if command == "EXTERNAL":
                command = apdu("00820000", tr.signature(bench.ok("0084000010")))
            assert bench.status(command) == ("9000" if allowed else "6982"), cell
            if allowed and not name.startswith(("READ", "EXPORT", "SIGN", "VERIFY", "INTERNAL", "ECKA")):
                bench = None


def _bench(state, se, create):
    if not create:
        return Bench.prepared(state, se)
    bench = Bench.prepared()
    bench.ok(*create)
    if state == "PACE":
        bench.pace()
    elif state == "none":
        bench.link = bench.card
    bench.ok(f"0022F3{se:02X}")
    return bench


def arrange_file(name, *selection):
    def arrange(bench, command):
        bench.ok(*selection)
        file = bench.find(name)
        if hasattr(file, "body"):
            file.body = file.body or b"content"
        elif hasattr(file, "records"):
            file.records = file.records or (Record(b"r"),)

    return arrange


def arrange_key(name):
    def arrange(bench, command):
        if "EPH" not in name:
            bench.fill(name, LifeCycle.DEACTIVATED if command.startswith("GENERATE") else LifeCycle.ACTIVE)
        elif command == "ECKA-DH":
            bench.status(tr.generate(AT, f"{0x80 | bench.find(name).identifier:02X}"))

    return arrange


@pytest.mark.parametrize("file", IN_MF | IN_SMGW, ids=lambda file: file[0])
def test_files(file):
    name, fid, structure = file
    folder = tr.SELECT_MF if file in IN_MF else tr.SELECT_SMGW
    walk(FILE_COMMANDS[structure], *(IN_MF | IN_SMGW)[file], arrange_file(name, folder, "00A4020C02" + fid))


def test_master_file():
    se01 = {"CREATE-FILE CREATE-KEY ACTIVATE": AUTH}
    walk(FILE_COMMANDS["folder"], "ACTIVATE", se01, arrange_file("MF", tr.SELECT_MF))


def test_application():
    walk(FILE_COMMANDS["folder"], "ACTIVATE", {MANAGE_DF: AUTH}, arrange_file("DF.SMGW", "00A4000C021001"))


@pytest.mark.parametrize("key", KEYS, ids=lambda key: key[0])
def test_keys(key):
    name, usage, reference = key
    walk(key_commands(usage, reference), *KEYS[key], arrange_key(name))


def test_the_tables_above_cover_every_object():
    names = {each.name for each in Bench.prepared("none").card.system.root.walk()}
    assert names == {"MF", "DF.SMGW", "PIN.GW", *(row[0] for row in IN_MF | IN_SMGW | KEYS)}


@pytest.mark.parametrize(
    "parent", [[tr.SELECT_MF], [tr.SELECT_SMGW], [tr.SELECT_MF, tr.create_file("820138", "83022000")]]
)
@pytest.mark.parametrize(
    ("structure", "description", "commands"),
    [
        ("folder", "820138", f"{MANAGE_DF} DELETE"),
        ("binary", "82010180020010", f"READ UPDATE {MANAGE_EF}"),
        ("record", "82050441001004", f"READ UPDATE APPEND {MANAGE_EF}"),
    ],
)
def test_created_files(parent, structure, description, commands):
    arrange = arrange_file("DF.3000" if structure == "folder" else "EF.3000", "00A4000C023000")
    walk(FILE_COMMANDS[structure], "", {commands: AUTH}, arrange, [*parent, tr.create_file(description, "83023000")])


@pytest.mark.parametrize("key", CREATED_KEYS)
def test_created_keys(key):
    usage, name, algorithms = key
    commands = key_commands(usage, "90" if name == "10" else name)
    create = [tr.create_key(usage, name, *algorithms)]
    walk(commands, "", CREATED_KEYS[key] | {MANAGE_KEY: AUTH}, arrange_key(f"Key.{name}"), create)


def test_pin():
    def arrange(bench, command):
        pin = bench.find("PIN.GW")
        pin.secret, pin.life_cycle = ("", LifeCycle.INITIALISATION) if command == "SET" else (tr.PIN, LifeCycle.ACTIVE)

    commands = {
        "SET": [tr.change_pin("0123456789")],
        "CHANGE": [tr.change_pin(tr.PIN, "0123456789")],
        "PACE": [apdu("0022C1A4", tr.do("80", tr.PACE_128) + "83010184010D"), "10860000027C0000"],
    }
    walk(commands, "SET CHANGE PACE", {"CHANGE": PACE, "PACE": ALWAYS}, arrange)


def test_commands_without_an_object():
    commands = {
        "VERIFY": [tr.verify(point=tr.POINT)],
        "ECKA-EG": [mse("C1A4", tr.EG_INITIATOR), tr.agree(curve=tr.P256)],
        "ECKA-DH": [mse("C1A4", tr.DH_CLIENT), tr.agree(curve=tr.P256)],
        "CHALLENGE": ["0084000010"],
        "RESTORE": ["0022F301"],
        "CHANNEL": ["00704001"],
        "TERMINATE": ["00FE0000"],
    }
    se01 = {"VERIFY CHALLENGE RESTORE CHANNEL": ALWAYS, "ECKA-EG ECKA-DH": PACE, "TERMINATE": AUTH}
    se02 = " ".join(commands)  # table 15 restricts none of them [3.3.3.1]
    walk(commands, se02, se01, lambda bench, command: None)


@pytest.mark.parametrize("sfi", ["91", "92", "93"])
def test_a_seal_certificate_is_written_only_until_it_is_activated(sfi):
    bench = Bench.prepared("none", se=2)
    assert bench.refusal(f"00D6{sfi}0001AA", "00440000", f"00D6{sfi}0001BB") == "6982"
    assert bench.ok(f"00B0{sfi}0000") == "AA"
