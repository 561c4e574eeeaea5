"""A CARD with its settings and interface, and the names of profiles."""

import json
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.cards import fresh, send
from tests.support.command_line import invoke
from tests.support.pcsc import refusal
from vcard import Card, ProfileError, VcardError
from vcard.storage.card_spec import CardSpec


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("anna.json", "egk", "HBA", *([] if os.name == "nt" else ["a:b", "smcb:contactless"])):
        (tmp_path / name).touch()


@pytest.mark.parametrize(
    ("card", "meant"),
    [
        ("egk", CardSpec("egk")),
        pytest.param("eGK", CardSpec("egk"), marks=pytest.mark.linux),  # Elsewhere that names the file egk too.
        ("SMC-B", CardSpec("smcb")),
        ("SMC–B G1:", CardSpec("smcb-g1")),
        ("gSMC-KT", CardSpec("gsmckt")),
        ("egk:Contactless", CardSpec("egk", contactless=True)),
        ("egk:contactless=no", CardSpec("egk", contactless=False)),
        (
            "egk:Last-Name=Müller, pin=654321,contact",
            CardSpec("egk", None, {"last_name": "Müller", "pin": "654321"}, False),
        ),
        ("egk:ocsp_url=http://a:1/?b=c", CardSpec("egk", None, {"ocsp_url": "http://a:1/?b=c"})),
        ("egk:disabled_pins=MRPIN.NFD,MRPIN.DPE", CardSpec("egk", None, {"disabled_pins": "MRPIN.NFD,MRPIN.DPE"})),
        ("smcb:institution=Ast, Zweig", CardSpec("smcb", None, {"institution": "Ast, Zweig"})),
        ("anna.json:contactless", CardSpec(path=Path("anna.json"), contactless=True)),
        pytest.param("a:b:contactless", CardSpec(path=Path("a:b"), contactless=True), marks=pytest.mark.linux),
        ("./egk", CardSpec(path=Path("egk"))),
        (Path("smcb"), CardSpec(path=Path("smcb"))),
        ("HBA", CardSpec(path=Path("HBA"))),
        pytest.param("smcb:contactless", CardSpec(path=Path("smcb:contactless")), marks=pytest.mark.linux),
    ],
)
def test_what_a_card_stands_for(card, meant):
    assert CardSpec.parse(card) == meant


@pytest.mark.parametrize(
    ("card", "line"),
    [
        ("egk:contactles", "did you mean contactless"),
        ("egk:last_name=Müller,contactles", "did you mean contactless"),
        ("egk:lastname=Müller", "did you mean last_name"),
        ("egk:pin=12", "pin cannot be '12'"),
        ("egk:pin=123456,PIN=654321", "sets pin twice"),
        ("egk:contact,contactless", "the interface twice"),
        ("egk:contactless=perhaps", "yes or no"),
        ("ekg:pin=123456", "no profile 'ekg'"),
        ("anna.json:pin=123456", "made already"),
        ("absent.json:contactless", "cannot open absent.json: "),
        ("smgw:contactless", "no contactless interface"),
    ],
)
def test_a_wrong_card_gets_one_line(card, line):
    assert line in refusal(invoke("apdu", card, "00A4040C", check=False))


@given(
    st.text(st.sampled_from("egk:,=. /\0\n\udcffpin") | st.characters()), st.sampled_from(["", "egk:", "anna.json:"])
)
def test_any_text_is_a_card_or_gets_an_error(text, start):
    try:
        spec = CardSpec.parse(start + text)
    except (VcardError, ProfileError) as error:
        assert "; " in str(error)
    else:
        assert bool(spec.profile) != bool(spec.path)


def test_another_process_is_given_whole_paths(tmp_path):
    assert CardSpec.parse("anna.json:contact").absolute() == f"{tmp_path / 'anna.json'}:contact"
    assert CardSpec.parse("e-GK:pd_xml=pd.xml,pin=123456").absolute() == f"egk:pd_xml={tmp_path / 'pd.xml'},pin=123456"


def test_settings_and_interface_reach_the_card():
    assert invoke("apdu", "SMGW:pin=2222222222", "--pace", "2222222222", "00A4000C023F00").stdout == "9000\n"
    assert "2222222222" in Card.load("smgw:pin=1111111111", PIN="2222222222").secrets().values()
    invoke("new", "smgw:pin=3333333333", "module.json")
    assert "3333333333" in invoke("show", "module.json:contact", "--json").stdout
    assert "choose it on use" in refusal(invoke("new", "egk:contactless", "other.json", check=False))

    fresh("egk").save("anna.json", force=True)
    with Card.load("anna.json:contactless") as card:
        assert send(card, "002000010826123456FFFFFFFF") == "6982"  # It takes PACE first.
    with Card.load("anna.json:contact", contactless=True) as card:
        assert send(card, "002000010826123456FFFFFFFF") == "9000"
    assert json.loads(invoke("show", "anna.json:contactless", "--json").stdout)["profile"] == "egk"


def test_an_equals_sign_without_a_key_belongs_to_the_text_before_it():
    assert CardSpec.parse("smcb:institution=Müller, =x").settings == {"institution": "Müller, =x"}


@pytest.mark.parametrize("sign", [";", " ", ":", "; ", " | ", "&", "/", "\n", "-", "_", ".", "，"])
@pytest.mark.parametrize("further", ["pin_state=blocked", "Pin-State = blocked", "pin=654321", "contactless"])
def test_a_setting_after_another_sign_than_a_comma_is_refused(sign, further):
    with pytest.raises(VcardError, match=f"write 'egk:last_name=Abel,{further}'"):
        CardSpec.parse(f"egk:last_name=Abel{sign}{further}")


@pytest.mark.parametrize(
    ("card", "meant"),
    [
        ("egk:pin=654321;last_name=Abel;pin_state=blocked", "egk:pin=654321,last_name=Abel,pin_state=blocked"),
        ("egk:last_name=Abel;contact", "egk:last_name=Abel,contact"),
        ("egk:last_name=Abel, pin_state:blocked", "egk:last_name=Abel,pin_state:blocked"),
        ("egk;pin_state=blocked", "egk:pin_state=blocked"),
        ("SMC-B pin_state=blocked", "SMC-B:pin_state=blocked"),
        ("egk,contactless", "egk:contactless"),
    ],
)
def test_the_right_spelling_is_given(card, meant):
    assert f"write '{meant}'" in refusal(invoke("apdu", card, "00A4040C", check=False))


@pytest.mark.parametrize("text", ["Ast; Zweig", "Praxis Contact", "Praxis: Ast", "Chopin=Ast", "Dr. Pin: Ast"])
def test_other_text_stays_text(text):
    assert CardSpec.parse(f"smcb:institution={text}").settings == {"institution": text}


def test_a_document_may_hold_anything():
    assert CardSpec.parse('egk:pd_xml=<a pin="1"/>').settings == {"pd_xml": '<a pin="1"/>'}


def test_set_takes_one_setting(tmp_path):
    line = refusal(invoke("new", "egk", "new.json", "--set", "last_name=Abel,pin_state=blocked", check=False))
    assert "--set 'last_name=Abel' --set 'pin_state=blocked'" in line and not (tmp_path / "new.json").exists()


def test_a_document_keeps_its_commas():
    settings = CardSpec.parse("egk:pd_xml=<a>1,,b=2,contact</a>,pin=654321").settings
    assert settings == {"pd_xml": "<a>1,,b=2,contact</a>", "pin": "654321"}


@pytest.mark.parametrize("choice", ["spec=4.2.0", "spec=5.0.0,dual_interface=no"])
def test_a_setting_that_rules_out_the_interface_is_named(choice):
    line = refusal(invoke("apdu", f"smcb:keys=ecc,{choice},contactless", "00A4040C", check=False))
    assert f"with {choice.split(',')[-1]} the card has no contactless" in line
