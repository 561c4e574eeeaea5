"""Who may ask, and which files a request can reach."""

import os

import pytest

from tests.support.api import served
from tests.support.command_line import card_file, invoke
from vcard import BadValueError, Instance, Options
from vcard.instance.actions import ACTIONS

ROUTES = [
    (route.method, route.path.format(slot=0, profile="egk")) for each in ACTIONS.values() for route in each.routes
]


def test_every_route_under_api_needs_the_token(api):
    before = api("GET", "/api/status")
    for method, path in (*ROUTES, ("GET", "/api/events"), ("GET", "/api/nothing")):
        for given in ("", "Bearer", "Bearer wrong", f"Bearer {api.token}x", f"Basic {api.token}", "Bearer \xfc"):
            assert api.ask(method, path, headers={"Authorization": given})[0] == 401
    assert api.ask("GET", f"/api/status?token={api.token}", headers={"Authorization": ""})[0] == 401
    assert api("GET", "/api/status") == before and api.token not in str(before)


@pytest.mark.parametrize("path", ["/healthz", "/openapi.json"])
def test_two_routes_need_none(api, path):
    assert api.ask("GET", path, headers={"Authorization": ""})[0] == 200


def test_it_listens_on_loopback_with_a_token_of_its_own_or_the_users(api, monkeypatch):
    with served() as other:
        assert api.url == f"http://127.0.0.1:{api.port}" and len(api.token) >= 32 and other.token != api.token
    monkeypatch.setenv("VCARD_WEB_TOKEN", "chosen\r\n")
    with served() as chosen:
        assert chosen.ask("GET", "/api/status", headers={"Authorization": "bearer  chosen"})[0] == 200
    monkeypatch.setenv("VCARD_WEB_TOKEN", "two words")
    with pytest.raises(BadValueError, match="VCARD_WEB_TOKEN"):
        Instance(Options(web=True))


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000"}, 200),
        ({"Host": "[::1]"}, 200),
        ({"Host": "LOCALHOST:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "cards.example"}, 400),
        ({"Host": "127.0.0.1.example"}, 400),
        ({"Host": "localhost@cards.example"}, 400),
        ({"Origin": "http://cards.example"}, 400),
        ({"Origin": "http://127.0.0.1:1"}, 400),
        ({"Origin": "null"}, 400),
    ],
)
@pytest.mark.parametrize("path", ["/api/status", "/healthz"])
def test_a_foreign_host_or_origin_is_refused(api, path, headers, status):
    assert api.ask("GET", path, headers=headers)[0] == status


@pytest.fixture
def outside(tmp_path, folder, monkeypatch):
    """A card file and a document beside the folder, in the working directory and the home, with links to them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    card_file(tmp_path, "smgw")
    (tmp_path / "secret.xml").write_text("<secret/>")
    for name, target in (("card", "../smgw.card"), ("link.xml", "../secret.xml"), ("up", ".."), ("loop", "loop")):
        (folder / name).symlink_to(target)
    os.mkfifo(folder / "pipe.xml")
    return tmp_path


@pytest.mark.parametrize("route", ["PUT /api/slots/1/card", "POST /api/insert"])
@pytest.mark.linux
def test_no_request_reaches_a_file_outside(api, outside, route):
    before = set(outside.rglob("*"))
    cards = ["smgw.card", "../smgw.card", f"{outside}/smgw.card", "card", "./card", "up/smgw.card", "./card:contact"]
    cards += ["loop/../up/smgw.card", "pipe.xml", ".", "smgw:pki=new", "\ud800.json"]
    documents = ["secret.xml", "../secret.xml", f"{outside}/secret.xml", "~/secret.xml", "link.xml", "up/secret.xml"]
    documents += ["loop/../link.xml", "pipe.xml", "/dev/zero"]
    bodies = [{"card": card} for card in cards] + [{"card": "smgw", "settings": {"pki": "new"}}]
    for name in documents:
        bodies.append({"card": f"egk:xml_check=no,pd_xml={name}"})
        bodies.append({"card": "egk", "settings": {"xml_check": False, "PD-XML": name}})
    for body in bodies:
        assert api.ask(*route.split(), body)[0] in (400, 404), body
    assert set(outside.rglob("*")) == before


@pytest.mark.linux
def test_an_answer_does_not_tell_whether_a_file_outside_exists(api, outside):
    for form in ("../{}.card", "../{}.card:pin=1", "up/{}.card"):
        there, absent = (api.ask("PUT", "/api/slots/1/card", {"card": form.format(name)}) for name in ("smgw", "nope"))
        assert str(there).replace("smgw", "nope") == str(absent)


@pytest.mark.linux
def test_a_link_that_takes_an_ejected_cards_name_is_refused(api, outside, folder):
    path = card_file(folder, "smgw")
    api("PUT", "/api/slots/1/card", {"card": path.name})
    api("DELETE", "/api/slots/1/card")
    path.unlink()
    path.symlink_to(outside / "smgw.card")
    assert api.ask("PUT", "/api/slots/1/card", {})[0] == 400


@pytest.mark.linux
def test_a_document_comes_from_the_folder_or_inline(api, folder):
    path = card_file(folder, "egk", last_name="Müller")
    document = invoke("show", path, "EF.PD", "--decode", "--output", "-").output
    (folder / "patients").mkdir()
    (folder / "patients" / "pd.xml").write_bytes(document)
    (folder / "within.xml").symlink_to("patients/pd.xml")
    for value in ("patients/pd.xml", "within.xml", document.decode("iso-8859-15")):
        api("PUT", "/api/slots/1/card", {"card": "egk:keys=ecc", "settings": {"pd_xml": value}})
        assert "Müller" in str(api("GET", "/api/slots/1/card"))


@pytest.mark.linux
def test_without_a_folder_no_file_can_be_named(outside):
    with served(slots=1) as api:
        for card in ("smgw.card", "egk:pd_xml=secret.xml"):
            status, answer = api.ask("PUT", "/api/slots/0/card", {"card": card})
            assert status == 400 and "--cards" in answer["error"]
