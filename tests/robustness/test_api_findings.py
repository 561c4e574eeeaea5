"""Requests to the API that are extreme in length or size."""

import pytest

from tests.support.api import served
from tests.support.cards import fresh


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with served(fresh("gsmckt"), slots=2, terminal=True, card_folder=tmp_path_factory.mktemp("cards")) as client:
        yield client


@pytest.mark.parametrize(
    ("route", "body", "status", "start", "end"),
    [
        ("POST /api/eject", {"slot": "F" * 5000}, 404, "there is no slot 'FFF", ""),
        ("POST /api/insert", {"card": "kvk", "atr": "FF" * 5000}, 400, "FFF", "that begin with 3B or 3F"),
        pytest.param(
            "POST /api/insert",
            {"card": "two\nlines.json"},
            404,
            "cannot read two lines.json",
            "its permissions",
            marks=pytest.mark.linux,
        ),
        ("POST /api/terminal/hang", {"seconds": 10**400}, 400, "bad request", "seconds must be a number"),
        ("POST /api/terminal/reboot", {"seconds": -(10**400)}, 400, "bad request", "seconds must be a number"),
        ("POST /api/eject", b'{"slot": %s}' % (b"9" * 5000), 400, "bad request", "(a number has too many digits)"),
        ("POST /api/eject", b'{"slot": "\xfc"}', 400, "bad request", "(not UTF-8)"),
    ],
    ids=range(7),
)
def test_the_error_is_one_short_line_with_cause_and_cure(api, route, body, status, start, end):
    found, answer = api.ask(*route.split(), body)
    assert found == status and len(answer["error"]) < 1000
    assert answer["error"].startswith(start) and answer["error"].endswith(end)
