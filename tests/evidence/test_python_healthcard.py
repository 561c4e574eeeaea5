"""Unmodified python-healthcard reads the person through pcscd."""

import json
from importlib.util import find_spec

import pytest

from tests.support.cards import fresh
from tests.support.pcsc import readers
from tests.support.shared import unavailable

pytestmark = pytest.mark.pcsc

CLIENT = """
    import sys, six
    sys.modules["pip._vendor.six"] = six  # pip no longer carries the copy that healthcard imports
    from healthcard.reader import HealthCardReader
    card = HealthCardReader(0).get_health_card()
    print(card.version, card.insurance.insurance_name, card.to_flattened_json(), sep="\\n")
"""


def run_client(card, **options):
    if not (find_spec("healthcard") and find_spec("six")):
        unavailable("python-healthcard is not installed")
    with readers(card) as setup:
        return setup.python(CLIENT, **options)


@pytest.mark.parametrize(("profile", "expected_generation"), [("egk", "G2"), ("egk-g1", "G1")])
def test_it_reads_the_person(profile, expected_generation):
    card = fresh(profile, first_name="Zoë & Łucja", last_name="Müller <Süd>", birth_date="01.02.1980", kvnr="A12345678")
    generation, insurer, person = run_client(card).stdout.splitlines()
    assert (generation, insurer) == (expected_generation, "Fiktive Testkasse")
    expected = {
        "firstName": "Zoë & Łucja",
        "lastName": "Müller <Süd>",
        "birthday": "01.02.1980",
        "insuranceId": "A123456780",
        "city": "Köln",
    }
    assert json.loads(person).items() >= expected.items()


def test_it_reports_a_blocked_application():
    assert "File deactivated" in run_client(fresh("egk", hca_blocked=True), check=False).stderr
