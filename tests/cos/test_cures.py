"""A refusal says how to reach an object that is near, and following the advice works."""

import pytest

from tests.support.cards import fresh, send
from tests.support.command_line import invoke

SMGW, HCA, ESIGN = "00A4040C09E80704007F00070304", "00A4040C06D27600000102", "00A4040C0AA000000167455349474E"
ECDSA = "800904007F000701010401"
SIGN = f"002241B60E{ECDSA}"


def run(profile, *commands):
    card, exchanges = fresh(profile), []
    card.observers.append(exchanges.append)
    for command in commands:
        send(card, command)
    return exchanges[-1]


@pytest.mark.parametrize(
    ("profile", "wrong", "status", "advice", "cured"),
    [
        ("smgw", [SMGW, SIGN + "840105"], 0x6A88, "Key.WAN_SIG has the reference 85", [SMGW, SIGN + "840185"]),
        ("smgw", [SIGN + "840105"], 0x6A88, "select DF.SMGW and use 85 for Key.WAN_SIG", [SMGW, SIGN + "840185"]),
        ("smgw", [SMGW, SIGN + "840186"], 0x6A88, "for the template A4", [SMGW, f"002241A40E{ECDSA}840186"]),
        ("smgw", [SMGW, SIGN + "830185"], 0x6A80, "give a key pair in 84", [SMGW, SIGN + "840185"]),
        ("smgw", [SMGW, "002241B60F800A04007F00070101040103840185"], 0x6A81, ECDSA[4:] + "$", [SMGW, SIGN + "840185"]),
        (
            "smgw",
            [f"002281B611{ECDSA}830400000101"],
            0x6A88,
            "first select DF.SMGW for Key.CA_1",
            [SMGW, f"002281B611{ECDSA}830400000101"],
        ),
        (
            "smgw",
            ["0022C1A412800A04007F0007020204020283010384010D"],
            0x6A88,
            "PIN.GW has the reference 01",
            ["0022C1A412800A04007F0007020204020283010184010D"],
        ),
        ("smgw", ["00A4040009E80704007F00070304"], 0x6A86, "try P2=0C$", [SMGW]),
        ("smgw", ["00A4020C021001"], 0x6A82, "DF.SMGW is a folder, so select it with P1 01", ["00A4010C021001"]),
        ("smgw", ["00A4010C02011A"], 0x6A82, "select it with P1 02", ["00A4020C02011A"]),
        ("smgw", [SMGW, "00A4010C023F00"], 0x6A82, "select MF with P1 00", [SMGW, "00A4000C023F00"]),
        ("smgw", ["00A4040C05E80704007F"], 0x6A82, "whole AID E80704007F00070304", [SMGW]),
        ("smgw", [SMGW, "00B201D400"], 0x6A82, "first select MF for EF.SecModTRInfo", ["00B201D400"]),
        ("smcb", [ESIGN, "80200081"], 0x6A88, "PIN.SMC has the reference 01", [ESIGN, "80200001"]),
        ("hba", ["80200081"], 0x6A88, "PIN.CH has the reference 01", ["80200001"]),
        (
            "smcb",
            [ESIGN, "002241B606840104800105"],
            0x6A81,
            "reference 84 has that",
            [ESIGN, "002241B606840184800105"],
        ),
        ("egk-g1", ["00A4020C02D001"], 0x6A82, "first select DF.HCA for EF.PD", [HCA, "00A4020C02D001"]),
        (
            "egk-g1",
            [ESIGN, "002241A406840102800105"],
            0x6A88,
            "has the reference 82",
            [ESIGN, "002241A406840182800105"],
        ),
    ],
)
def test_the_advice_leads_to_the_object(profile, wrong, status, advice, cured):
    refused = run(profile, *wrong)
    assert refused.answer == status.to_bytes(2)
    assert advice in refused.reason + "$"
    assert run(profile, *cured).status >> 8 in (0x90, 0x63)  # 63: the tries that a PIN has left


@pytest.mark.parametrize("command", [SIGN + "840155", "00A4020C024711", "00A4040C05A000000001", "00B0990000"])
def test_there_is_no_advice_if_nothing_is_near(command):
    assert ";" not in run("smgw", SMGW, command).reason


def test_operational_certificates_need_a_card_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for card in ("smgw", "smgw:pin=4711471147"):
        result = invoke("pki", "operational", card, "out", check=False)
        assert result.returncode and "need a card file" in result.stderr and "vcard new smgw" in result.stderr
    assert not (tmp_path / "out").exists()
    fresh("smgw").save("smgw")
    assert invoke("pki", "operational", "smgw", "out").stdout == "out: tls.pem, sig.pem, enc.pem\n"
