"""Reading and updating insured data, and the access log."""

import gzip
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from lxml import etree

from cos.model.files import RecordFile, TransparentFile
from tests.support.cards import fresh, stored
from tests.support.shared import shared
from vcard import ProfileError, terminal
from vcard.terminal import Connection, LogRecord, StatusError, TerminalError, read_insured_data, update_insured_data

RECORD = LogRecord(iccsn=bytes(range(10)), name="Praxis Müller", time=datetime(2026, 1, 1, tzinfo=UTC))


def vsd(card, **options):
    return terminal.open_admin_channel(Connection(card), "VSD", **options)


@pytest.mark.parametrize("profile", ["egk", "egk-g1"])
def test_the_protected_data_come_only_with_the_right(profile):
    egk = Connection(fresh(profile), extended=False)
    data = read_insured_data(egk)
    assert (data.find("Ort"), data.find("Kostentraeger/Name")) == ("Köln", "Fiktive Testkasse")
    assert (data.protected, data.find("Zuzahlungsstatus/Status"), data.update_open) == (None, None, False)
    egk.verify_pin(0x02, "123456")
    assert read_insured_data(egk).find("Zuzahlungsstatus/Status") == "0"


def test_another_card_is_named_as_such():
    with pytest.raises(StatusError, match="use an eGK"):
        read_insured_data(Connection(fresh("smcb")))


def test_a_contactless_card_asks_for_pace():
    with pytest.raises(StatusError, match="run PACE first"):
        read_insured_data(Connection(fresh("egk", contactless=True)))


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("EF.PD", b"", "EF.PD is cut short"),
        ("EF.PD", b"\0\5hello", "EF.PD holds no valid gzip"),
        ("EF.PD", b"\0\0" + gzip.compress(b"<open>", mtime=0), "not well-formed"),
        ("EF.PD", b"\0\0" + gzip.compress(b"<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>", mtime=0), "not well-formed"),
        ("EF.VD", b"\0", "EF.VD is cut short"),
        ("EF.StatusVD", b"0" + b"\xff" * 24, "no valid time"),
    ],
)
def test_a_damaged_file_is_named(name, body, cause):
    card = fresh("egk")
    card.system.find(name, TransparentFile).body = body
    with pytest.raises(TerminalError, match=cause):
        read_insured_data(Connection(card)).find("Ort")


@pytest.mark.parametrize("key", ["aes128", "aes256", "elc"])
def test_an_update_changes_the_given_values_and_keeps_the_rest(key):
    card = fresh("egk", copay_exempt=True)
    channel = vsd(card, key=key)
    update_insured_data(channel, last_name="Łukasz & <Söhne>", cover_end="31.12.2031", dmp=3)
    data = read_insured_data(channel)
    names = ("Nachname", "Ende", "DMP_Kennzeichnung", "Ort", "Status")
    assert [data.find(name) for name in names] == ["Łukasz & <Söhne>", "20311231", "3", "Köln", "1"]
    assert not data.update_open
    schema = etree.XMLSchema(file=str(shared("schemas/Schema_VSD.xsd")))
    for document in (data.personal, data.general, data.protected):
        schema.assertValid(etree.fromstring(document))


def test_an_interrupted_update_stays_marked_and_can_be_repeated():
    card = fresh("egk")
    channel = vsd(card)
    old = read_insured_data(channel)

    def pull(exchange):
        if (exchange.name, exchange.target) == ("SET LOGICAL EOF", "EF.VD"):
            card.observers.clear()
            card.reset()

    card.observers.append(pull)
    with pytest.raises(StatusError, match="6988"):
        update_insured_data(channel, city="Bonn")
    assert card.system.find("EF.StatusVD", TransparentFile).body.startswith(b"1")
    update_insured_data(vsd(card), pd_xml=old.personal, vd_xml=old.general, gvd_xml=old.protected)
    data = read_insured_data(Connection(card))
    assert (data.personal, data.general, data.update_open) == (old.personal, old.general, False)


@pytest.mark.parametrize("settings", [{"birth_date": "30.02.1980"}, {"citty": "Bonn"}, {"pin": "123456"}])
def test_a_bad_value_changes_nothing(settings):
    card = fresh("egk")
    channel, before = vsd(card), stored(card)
    with pytest.raises(ProfileError, match=next(iter(settings))):
        update_insured_data(channel, **settings)
    assert stored(card) == before


def test_only_the_vsd_service_may_update():
    card = fresh("egk")
    before, holder = stored(card), Connection(card)
    with pytest.raises(TerminalError, match="as VSD"):
        update_insured_data(terminal.open_admin_channel(holder, "CMS"), city="Bonn")
    holder.verify_pin(0x02, "123456")
    with pytest.raises(StatusError, match=r"6982.*as VSD"):
        update_insured_data(holder, city="Bonn")
    assert stored(card) == before


def test_the_log_is_written_by_a_role_and_read_by_the_holder():
    card = fresh("egk")
    egk = Connection(card)
    with pytest.raises(StatusError, match="unlock the eGK"):
        terminal.write_log(egk, RECORD)
    terminal.unlock_egk(egk, Connection(fresh("smcb")), "123456")
    terminal.write_log(egk, RECORD)
    written = card.system.find("EF.Logging", RecordFile).records[0].data
    assert written == bytes.fromhex("6955B900 31 52 00010203040506070809") + b"Praxis M\xfcller".ljust(30)
    terminal.write_log(egk, replace(RECORD, name="Ł" + "x" * 40))
    with pytest.raises(StatusError, match="home PIN"):
        terminal.read_log(egk)
    egk.verify_pin(0x02, "123456")
    assert terminal.read_log(egk) == [replace(RECORD, name="?" + "x" * 29), RECORD]


@pytest.mark.parametrize("change", [{"iccsn": b"short"}, {"access": "RW"}, {"time": datetime(1960, 1, 1, tzinfo=UTC)}])
def test_a_record_that_does_not_fit_is_refused(change):
    with pytest.raises(TerminalError, match="a log record"):
        bytes(replace(RECORD, **change))
