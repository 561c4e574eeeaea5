"""Debian's unmodified kvkcard (libchipcard) reads the person through pcscd."""

import shutil

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import readers
from tests.support.shared import unavailable

pytestmark = pytest.mark.pcsc

# kvkcard counts seconds since 1970 without a sign, so the person is born later.
PERSON = {"first_name": "Zoë", "last_name": "Müller", "birth_date": "01.02.1980", "kvnr": "A12345678"}


@pytest.mark.parametrize(("profile", "prefixes"), [("egk", False), ("egk", True), ("egk-g1", False)])
def test_it_reads_the_person(profile, prefixes):
    if not shutil.which("kvkcard"):
        unavailable("kvkcard (libchipcard-tools) is not installed")
    with readers(fresh(profile, **PERSON, xml_prefixes=prefixes)) as setup:
        lines = setup.run("kvkcard", "read").stdout.splitlines()
    expected = {
        "Kartentyp:Elektronische Gesundheitskarte",
        "KK-Name:Fiktive Testkasse",
        "KK-Nummer:109999994",
        "V-Nummer:A123456780",
        "Vorname:Zoë",
        "Familienname:Müller",
        "Geburtsdatum:01021980",
        "Ort:Köln",
    }
    assert expected <= set(lines)


def read_memory_card(driver, **settings):
    if not shutil.which("kvkcard"):
        unavailable("kvkcard (libchipcard-tools) is not installed")
    with readers(fresh("kvk", **settings), driver=driver) as setup:
        with setup.client() as client:
            assert client.atr == bytes.fromhex("3B04A2131091")
        return setup.run("kvkcard", "read", check=False)


@pytest.mark.parametrize(
    ("driver", "variant"), [("native", "statutory"), ("vpcd", "statutory"), ("native", "old"), ("native", "private")]
)
def test_it_reads_the_memory_card(driver, variant):
    lines = read_memory_card(driver, variant=variant, last_name="Müller", birth_date="01.02.1980").stdout.splitlines()
    expected = {"KK-Name:Fiktive Testkasse", "V-Nummer:1234567890", "Vorname:Erika", "Geburtsdatum:01021980"}
    # It prints DIN 66003 as if it were ASCII.
    assert expected | {"Familienname:M}ller", "Ort:K|ln", "Pruefsumme-gueltig:ja"} <= set(lines)


def test_it_notices_a_wrong_checksum():
    assert "Bad checksum" in read_memory_card("native", wrong_checksum=True).stderr
