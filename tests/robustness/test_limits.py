"""The limits in docs/reference/card-files.md: what is just inside is taken, and what is past them is refused early."""

import json

import pytest

from cos.model.objects import CardObject
from tests.support.bare_card import card, system, transparent
from tests.support.cards import send
from vcard import Card, VcardError
from vcard.storage import cardfile
from vcard.storage.cardfile import dumps, loads

MIB = 1024 * 1024


def document(*children, memory=4 * MIB):
    whole = json.loads(dumps(system()))
    whole["memory"], whole["root"]["children"] = memory, children
    return json.dumps(whole).encode()


def file(number=0, **attributes):
    return {"kind": "transparent", "name": f"EF.{number}", "fid": f"{0x4000 + number:X}", "size": 1, **attributes}


def folder(number, children):
    return {"kind": "folder", "name": f"DF.{number}", "fid": f"{0xD000 + number:X}", "children": children}


def nested(levels):
    """With the most deeply nested value there is, a record, at the bottom."""
    inner = records(1, 1, records=[{"data": "00"}])
    for level in range(levels - 1):
        inner = folder(level, [inner])
    return inner


def records(count, length, **attributes):
    layout = {"structure": "cyclic", "max_records": count, "record_length": length}
    return {"kind": "records", "name": "EF.R", "fid": "0001", **layout, **attributes}


def guarded(condition):
    return document(file(rules={"any": {"READ BINARY": condition}}))


def condition_of(length):
    return ("ALWAYS OR " * 395 + "PWD(").ljust(length - 1, "x") + ")"


@pytest.mark.parametrize(
    ("make", "limit", "message"),
    [
        (lambda size: document().ljust(size), 32 * MIB, "larger than"),
        (lambda size: document(memory=size), 4 * MIB, "at most 4194304 bytes of memory"),
        (lambda size: document(file(size=size), memory=1000), 1000 - 2 * 32, "the card has 1000"),
        (lambda count: document(*map(file, range(count - 1))), 4096, "4096 objects at most"),
        (lambda levels: document(nested(levels)), 4, "4 levels deep at most"),
        (lambda size: document(file(size=size)), 32768, "from 1 to 32768 bytes"),
        (lambda count: document(records(count, 255)), 254, "1 to 254 records"),
        (lambda length: document(records(254, length)), 255, "1 to 255 bytes"),
        (lambda length: guarded(condition_of(length)), 4000, "longer than 4000"),
        (lambda depth: guarded("(" * depth + "ALWAYS" + ")" * depth), 8, "deeper than 8"),
    ],
)
def test_each_limit_is_exact(make, limit, message):
    loads(make(limit), "card")
    with pytest.raises(VcardError, match=message):
        loads(make(limit + 1), "card")


@pytest.mark.parametrize(
    ("make", "message", "most_built"),
    [
        (lambda: document(*[file()] * 100_000), "more than 4096 entries", 0),
        (lambda: document(*[folder(0, list(map(file, range(1000))))] * 100), "4096 objects at most", 4096),
        (lambda: document(records(1, 1, records=[{"data": "00"}] * 100_000)), "more than 4096 entries", 0),
        (lambda: document(nested(200)), "nested too deeply", 0),
    ],
)
def test_a_flood_is_refused_before_it_is_built(monkeypatch, make, message, most_built):
    data, built = make(), []
    monkeypatch.setattr(CardObject, "__post_init__", lambda each: built.append(each))
    with pytest.raises(VcardError, match=message):
        loads(data, "card")
    assert len(built) <= most_built


def test_a_huge_file_is_not_read_to_its_end(tmp_path):
    with (tmp_path / "card").open("wb") as sparse:
        sparse.truncate(1024 * 1024 * MIB)
    for read in (Card.open, cardfile.read_card_file):
        with pytest.raises(VcardError, match="larger than"):
            read(tmp_path / "card")


def test_no_file_is_written_that_would_be_too_large_to_read(tmp_path, monkeypatch):
    small = Card(system(transparent(size=100)))
    small.save(tmp_path / "card")
    monkeypatch.setattr(cardfile, "MAX_BYTES", (tmp_path / "card").stat().st_size)
    with Card.open(tmp_path / "card") as opened:
        assert (send(opened, "00D6810001AA"), send(opened, "00D0810001AA")) == ("9000", "6581")
    assert send(small, "00D0810001AA") == "9000"
    with pytest.raises(VcardError, match="would be larger"):
        small.save(tmp_path / "other")


def load(engine, description):
    *links, last = (description[start : start + 1024] for start in range(0, len(description), 1024))
    answers = [send(engine, "10EA0000 000400", link) for link in links]
    return [*answers, send(engine, "00EA0000", len(last).to_bytes(3), last)]


def test_a_chain_is_refused_at_the_link_that_passes_the_limit():
    description = json.dumps(file()).encode()
    assert load(card(), description.ljust(256 * 1024)) == ["9000"] * 256
    assert load(card(), description.ljust(300 * 1024)).index("6A84") == 256


@pytest.mark.parametrize(
    "new",
    [nested(5), nested(200), file(size=2000), folder(0, [{}] * 5000)],
    ids=["level", "levels", "memory", "objects"],
)
def test_load_application_keeps_to_the_limits(new):
    engine = card(memory=2000)
    assert load(engine, json.dumps(new).encode())[-1] == "6A84"
    assert engine.state.system.root.children == ()
