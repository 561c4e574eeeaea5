from datetime import date

import pytest

from profiles import catalog
from profiles.errors import ProfileError
from profiles.health.settings import PinState


def parse(profile, **values):
    return catalog.find(profile).settings.parse(values, profile)


@pytest.mark.parametrize("profile", catalog.names())
def test_every_shown_default_can_be_typed_back(profile):
    defaults = parse(profile)
    for setting in type(defaults).describe():
        if setting.default not in ("", "random"):
            assert setting.parser.convert(setting.default) == getattr(defaults, setting.name)


def test_spellings():
    values = {" PIN-State": "Last_Try", "pin": " 01 23 45 ", "First Name": " Anna\n Lena", "can": 654321.0, "puk": None}
    settings = parse("egk", **values, hca_blocked="Ja", disabled_pins=["gdd"])
    assert (settings.pin_state, settings.pin, settings.first_name) == (PinState.LAST_TRY, "012345", "Anna Lena")
    assert (settings.can, settings.puk, settings.hca_blocked) == ("654321", "12345678", True)
    assert settings.disabled_pins == ("MRPIN.GDD",)


@pytest.mark.parametrize("typed", ["1. März 2021", "1. MÄRZ 2021", "1. Maerz 2021", "01-Mrz-2021", "1. Ma\u0308r 2021"])
def test_spellings_of_march(typed):
    assert parse("egk", cover_start=typed).cover_start == date(2021, 3, 1)


@pytest.mark.parametrize("typed", ["Zahnärztin", "ZAHNAERZTIN", "dentist"])
def test_spellings_of_a_role(typed):
    assert parse("hba", role=typed).role.name == "dentist"


@pytest.mark.parametrize("typed", ["flagTI.30+32", "30 32", [30, 32], "0x00000002800000", "00 00 00 02 80 00 00"])
def test_spellings_of_flags(typed):
    assert parse("smcb", flags=typed).rights.numbers == [30, 32]


def test_a_cover_that_ends_before_it_begins_must_be_asked_for():
    with pytest.raises(ProfileError, match="before the default cover_start"):
        parse("egk", cover_end="2019-12-31")
    assert parse("egk", cover_start="2020-01-01", cover_end="2019-12-31").cover_end == date(2019, 12, 31)


def test_joiners_belong_to_a_name():
    assert parse("egk", first_name="علی\u200cرضا").first_name == "علی\u200cرضا"


def test_each_card_gets_its_own_iccsn():
    assert parse("smcb").iccsn != parse("smcb").iccsn


@pytest.mark.parametrize(
    ("profile", "name", "value", "message"),
    [
        ("egk", "lastname", "x", "egk has no setting 'lastname'; did you mean last_name? `vcard profiles egk` lists"),
        ("gsmckt", "can", "123123", "gsmckt has no setting 'can'"),
        ("smcb", "given", "x", "smcb has no setting 'given'"),
        ("smcb", "pin", "12345", "pin cannot be '12345'; give 6 to 8 digits"),
        ("smcb", "pin", "١٢٣٤٥٦", "give 6 to 8 digits"),
        ("smcb", "pin", 123456.5, "give 6 to 8 digits"),
        ("smcb", "pin", {"value": 1}, "pin cannot be a table"),
        ("smcb", "iccsn", "1" * 20, "start with 80276"),
        ("smcb", "role", "wizard", "give one of physician, dentist"),
        ("hba", "role", "hospital", "give one of physician, dentist"),
        ("smcb", "telematik_id", "1-Müller", "telematik_id cannot be"),
        ("smcb", "flags", "30 56", "flag numbers from 8 to 55"),
        ("smcb", "flags", "FF000000000000", "flag numbers from 8 to 55"),
        ("smcb", "flags", "", "flag numbers from 8 to 55"),
        ("smcb", "ocsp_url", "ftp://x", "http or https"),
        ("hba", "qes_signatures", 251, "from 1 to 250"),
        ("egk", "last_name", "x" * 46, "(46 characters); give text of 1 to 45 characters"),
        ("egk", "last_name", "", "(0 characters)"),
        ("egk", "last_name", "a\x1b[2J", r"'a\x1b[2J' (U+001B is no printable character)"),
        ("egk", "last_name", "M\udcfcller", "U+DCFC is no printable character"),
        ("egk", "last_name", "M\ufffdller", "U+FFFD is no printable character"),
        ("egk", "last_name", "Mül\u200bler", "U+200B is no printable character"),
        ("egk", "title", False, "title cannot be of type bool"),
        ("egk", "first_name", ["Anna", "Lena"], "first_name cannot be of type list"),
        ("egk", "channels", 2, "give one of 1, 4"),
        ("egk", "hca_blocked", "maybe", "give yes or no"),
        ("egk", "disabled_pins", "home", "give any of MRPIN.NFD"),
    ],
)
def test_refusals_name_the_setting(profile, name, value, message):
    with pytest.raises(ProfileError) as refusal:
        parse(profile, **{name: value})
    assert message in str(refusal.value)
    assert str(refusal.value).isprintable()


@pytest.mark.parametrize("name", ["smbc", "../egk", "egk.hca", ""])
def test_an_unknown_profile_lists_the_known_ones(name):
    with pytest.raises(ProfileError, match=r"there is no profile .*the profiles are egk, "):
        catalog.find(name)
