"""OpenSC's tools on the health cards, with the results that docs/guides/clients.md states."""

import re

import pytest

from cos.model.files import TransparentFile
from tests.support.cards import fresh, ok, send, stored
from tests.support.pcsc import readers, require, run
from tests.support.shared import ROOT, shared

pytestmark = pytest.mark.pcsc

CONFIGURED = {"OPENSC_CONF": ROOT / "examples" / "opensc.conf"}
PROFILES = ["egk", "smcb", "hba", "egk-g1"]
ESIGN = "A000000167455349474E"


@pytest.fixture(scope="module")
def cards():
    return {profile: fresh(profile) for profile in PROFILES}


@pytest.fixture(scope="module")
def setup(cards):
    require("opensc-tool", "opensc-explorer", "egk-tool", "pkcs15-tool", "pkcs11-tool")
    with readers(*cards.values()) as setup:
        yield setup


@pytest.fixture(scope="module")
def up_to_0_23(setup):
    version = re.search(r"OpenSC (\d+)\.(\d+)", run("opensc-tool", "--info").stdout)
    if (int(version[1]), int(version[2])) > (0, 23):
        pytest.skip("this describes a shortcoming of OpenSC 0.23")


def explore(setup, profile, *commands):
    script = "".join(f"{command}\n" for command in commands)
    result = setup.run("opensc-explorer", "-r", PROFILES.index(profile), input=script, env=CONFIGURED, check=False)
    return result.stdout + result.stderr


def test_the_egk_gets_the_starcos_driver_without_configuration(setup):
    assert setup.run("opensc-tool", "-r", 0, "--name").stdout == "STARCOS 3.4\n"


@pytest.mark.parametrize(("profile", "env"), [("egk", {}), ("egk-g1", CONFIGURED)])
def test_egk_tool_prints_the_data_with_the_quirk(profile, env):
    require("egk-tool")
    with readers(fresh(profile, egk_tool_quirk=True)) as own:
        options = ("--pd", "--vd", "--vsd-status")
        printed = own.run("egk-tool", "-r", 0, *options, env=env, encoding="iso-8859-15").stdout
    for part in ("<Ort>Köln</Ort>", "<Name>Fiktive Testkasse</Name>", "Version     5.2.0"):
        assert part in printed


def test_the_quirk_changes_one_select_and_no_rule():
    assert send(fresh("egk"), "00A4020C02D001") == "6A82"
    card = fresh("egk", egk_tool_quirk=True)
    ok(card, "00A4020C02D003")
    assert send(card, "00B0000000") == "6982"
    assert send(card, "00A4020C02C500") == "6A82"  # DF.HCA is now current, and only the root looks further


@pytest.mark.usefixtures("up_to_0_23")
def test_egk_tool_prints_nothing_by_default_as_with_a_real_card(setup):
    assert setup.run("egk-tool", "-r", 0, "--pd").stdout == ""


@pytest.mark.parametrize(
    ("profile", "name"),
    [
        ("egk", "EF.C.CH.AUT.R2048"),
        ("smcb", "EF.C.HCI.AUT.R2048"),
        ("hba", "EF.C.HP.AUT.R2048"),
        ("egk-g1", "EF.C.CH.AUT"),
    ],
)
def test_the_explorer_fetches_a_certificate_and_verifies_the_pin(setup, cards, tmp_path, profile, name):
    target = tmp_path / "certificate.der"
    printed = explore(setup, profile, f"cd aid:{ESIGN}", f"get C500 {target}", 'verify CHV1 "123456"', "ls")
    assert target.read_bytes() == cards[profile].system.find(name, TransparentFile).body
    assert "Code correct." in printed and "Unable to receive file listing" in printed


def test_the_explorer_meets_the_access_rules(setup, cards):
    cards["egk"].reset()
    enter = "cd aid:D27600000102"
    assert "Read failed" in explore(setup, "egk", enter, "cat D003")
    assert " 1F 8B 08 " in explore(setup, "egk", enter, 'verify CHV2 "123456"', "cat D003")


@pytest.mark.usefixtures("up_to_0_23")
@pytest.mark.parametrize("env", [{}, CONFIGURED], ids=["as installed", "configured"])
def test_the_pkcs_tools_find_no_token_and_do_no_harm(setup, cards, env):
    before = [stored(card) for card in cards.values()]
    for reader in range(len(cards)):
        result = setup.run("pkcs15-tool", "-r", reader, "--dump", env=env, check=False)
        assert result.returncode and re.search("Unsupported card|cannot be handled", result.stderr)
    assert setup.run("pkcs11-tool", "--list-slots", env=env).stdout.count("token not recognized") == len(cards)
    assert [stored(card) for card in cards.values()] == before


@pytest.mark.usefixtures("up_to_0_23")
@pytest.mark.parametrize(("folder", "aid"), [("ESIGN", ESIGN), ("QES", "D27600006601")])
def test_what_pkcs15_tool_cannot_parse_on_the_hba_is_gematiks_content(setup, cards, tmp_path, folder, aid):
    configuration = tmp_path / "opensc.conf"
    configuration.write_text("app default { enable_default_driver = true; card_drivers = default; }")
    options = {"env": {"OPENSC_CONF": configuration, "OPENSC_DEBUG": 3}, "check": False, "errors": "replace"}
    log = setup.run("pkcs15-tool", "-r", PROFILES.index("hba"), "--aid", f"E828BD080F{aid}", "--dump", **options).stderr
    assert "ASN.1 parsing of EF(TokenInfo) failed" in log
    image = "".join(shared("images/HBA_80276883110000220885_gema5.xml").read_text().lower().split())
    assert cards["hba"].system.find(f"DF.CIA.{folder}/EF.CIA.CIAInfo", TransparentFile).body.hex() in image
