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


def test_each_card_gets_its_own_iccsn():
    assert parse("smcb").iccsn != parse("smcb").iccsn


@pytest.mark.parametrize(
    ("profile", "name", "value", "message"),
    [
        ("egk", "lastname", "x", "egk has no setting 'lastname'; did you mean last_name? `vcard profiles egk` lists"),
        ("smcb", "can", "123123", "smcb has no setting 'can'"),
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
