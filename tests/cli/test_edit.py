"""`vcard edit` and `Card.edit`."""

import itertools
import json
import os
import signal
import time
from random import Random

import pytest

from cos.model.files import TransparentFile
from tests.robustness.harness.writers import forked, small_card
from tests.support.cards import fresh, ok, pin_block, send, stored
from tests.support.command_line import card_file, invoke
from tests.support.pcsc import refusal
from tests.support.systems import is_private
from vcard import BadValueError, Card, NotFoundError, VcardError
from vcard.storage.cardfile import read_card_file

HCA = "00A4040C06D27600000102"


@pytest.fixture
def path(tmp_path):
    return card_file(tmp_path, "egk")


def answers(path, *apdus):
    with Card.open(path) as card:
        return [send(card, apdu) for apdu in apdus]


def test_a_files_content_is_replaced_and_nothing_else(path, tmp_path):
    (tmp_path / "data").write_bytes(b"\r\n\xff")
    before, old = path.read_bytes(), invoke("show", path, "EF.PD", "-o", "-").output
    invoke("edit", path, "ef.pd", "--input", tmp_path / "data")
    assert answers(path, HCA, "00B0810000") == ["9000", "0D0AFF9000"]
    invoke("edit", path, "D001", "--input", "-", stdin=old)
    assert path.read_bytes() == before and is_private(path)


def test_a_file_of_generation_1_gets_no_logical_end(tmp_path):
    path = card_file(tmp_path, "egk-g1")
    invoke("edit", path, "EF.PD", "--input", "-", stdin=b"abc")
    assert answers(path, HCA, "00B0810005", "00B0035101", "00B0035201") == ["9000", "61626300009000", "009000", "6B00"]


def test_a_missing_file_is_not_taken_for_a_profile(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "cannot open anna: " in refusal(invoke("edit", "anna", "EF.PD", "--remove", check=False))


def test_records_are_cut_from_the_data(path):
    invoke("edit", path, "EF.Version", "--input", "-", stdin=bytes(range(10)))
    assert answers(path, "00B2028400", "00B2038400") == ["05060708099000", "6A83"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_other_objects_take_attributes(path, encoding):
    invoke("edit", path, "PIN.CH", "--input", "-", stdin='{"secret": "654321",\r\n"retries": 2}'.encode(encoding))
    assert answers(path, "80200001", "0020000208" + pin_block("654321")) == ["63C2", "9000"]


def test_deactivating_and_removing(path):
    invoke("edit", path, "EF.PD", "--deactivate")
    invoke("edit", path, "EF.VD", "--remove")
    invoke("edit", path, "DF.ESIGN", "--remove")
    commands = (HCA, "00A4020C02D001", "00B0000000", "00B0820000", "00A4040C0AA000000167455349474E")
    assert answers(path, *commands) == ["9000", "6283", "6982", "6A82", "6A82"]


def test_a_rule_that_names_a_removed_pin_does_not_hold(path):
    invoke("edit", path, "MRPIN.home", "--remove")
    assert answers(path, HCA, "0020000208" + pin_block("123456"), "00B0830000") == ["9000", "6A88", "6982"]


def test_a_memory_cards_atr_follows_its_memory(tmp_path):
    path = card_file(tmp_path, "kvk")
    invoke("edit", path, "Memory", "--input", "-", stdin=b"\x92" * 256)
    assert read_card_file(path).atr.hex() == "3b0492929292"
    assert answers(path, "00A4040006929292929292", "00B0000000") == ["9000", "6501"]
    assert "undecodable" in invoke("show", path).stdout


@pytest.mark.parametrize(
    ("profile", "arguments", "data", "cause"),
    [
        ("egk", "EF.PD", b"", "exactly one"),
        ("egk", "EF.PD --remove --deactivate", b"", "exactly one"),
        ("egk", "EF.PDD --remove", b"", "did you mean EF.PD?"),
        ("egk", "MF --remove", b"", "whole card"),
        ("egk", "PIN.CH --remove", b"", "MRPIN.home: there is no password"),
        ("egk", "EF.PD --input no-such-file", b"", "cannot read no-such-file"),
        ("egk", "EF.PD --input -", bytes(851), "holds 850 bytes"),
        ("egk", "EF.Version --input -", bytes(6), "has 5 bytes"),
        ("egk", "EF.Version --input -", bytes(25), "room for 4 records"),
        ("egk", "PIN.CH --input -", b"123456", "in JSON"),
        ("egk", "PIN.CH --input -", b'{"retries": 2,}', "input for PIN.CH cannot be read (the JSON is not valid"),
        ("egk", "PIN.CH --input -", b'{"retries": 2.0}', "retries: expected a number without a point"),
        ("egk", "EF.DIR --input -", b"\x61\xff", "in JSON"),
        ("egk", "PIN.CH --input -", b'{"retries": 99}', "counter is from 0 to 15"),
        ("egk", "PIN.CH --input -", b'{"tries": 1}', "unknown attribute"),
        ("egk", "PIN.AMTS_REP --input -", b'{"identifier": "01"}', "the same password"),
        pytest.param("kvk", f"{'F' * 5000} --remove", b"", f"no object '{'F' * 200}';", id="a long name"),
        ("kvk", "Memory --input -", bytes(255), "256 bytes"),
        ("kvk", "Memory --deactivate", b"", "no life cycle"),
        ("kvk", "MF --deactivate", b"", "no life cycle"),
        ("kvk", "Memory --remove", b"", "whole card"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_is_one_line_and_changes_nothing(tmp_path, profile, arguments, data, cause):
    path = card_file(tmp_path, profile)
    before = path.read_bytes()
    assert cause in refusal(invoke("edit", path, *arguments.split(), stdin=data, check=False))
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_profile_and_a_file_in_use_or_read_only_are_refused(path):
    before = path.read_bytes()
    assert "vcard new" in refusal(invoke("edit", "egk", "EF.PD", "--remove", check=False))
    with Card.open(path):
        assert "in use" in refusal(invoke("edit", path, "EF.PD", "--remove", check=False))
    path.chmod(0o400)
    assert "read-only" in refusal(invoke("edit", path, "EF.PD", "--remove", check=False))
    assert path.read_bytes() == before


def test_in_python_an_edit_resets_the_card_and_later_writes_keep_it(path):
    with Card.open(path) as card:
        ok(card, "0020000208", pin_block("123456"))
        card.edit("EF.PD", data="CAFE")
        assert [send(card, each) for each in (HCA, "00B0830000", "00D69C0001AA")] == ["9000", "6982", "9000"]
    assert answers(path, HCA, "00B0810000", "00B09C0000") == ["9000", "CAFE9000", "AA9000"]
    with pytest.raises(VcardError, match="closed"):
        card.edit("EF.PD", remove=True)


def test_in_python_a_failed_edit_leaves_the_card_as_it_was():
    card = fresh("egk")
    before = stored(card)
    with pytest.raises(BadValueError):
        card.edit("EF.PD")
    with pytest.raises(NotFoundError):
        card.edit("EF.None", remove=True)
    with card.failing_writes(), pytest.raises(VcardError, match="made to fail"):
        card.edit("EF.PD", remove=True)
    assert stored(card) == before
    card.edit("MF", data=json.dumps({"children": []}).encode())
    assert send(card, HCA) == "6A82"


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.linux
def test_a_kill_leaves_the_old_content_or_the_new(tmp_path):
    path, card = tmp_path / "card", small_card()
    card.save(path)
    name = card.system.root.children[-1].name

    def edit_on(tell):
        for number in itertools.count():
            invoke("edit", path, name, "--input", "-", stdin=number.to_bytes(4) * 5000)
            tell(number)

    chance, interrupted = Random(7), 0
    for _ in range(500):
        with forked(edit_on) as (pid, pipe):
            first = pipe.readline()
            time.sleep(chance.uniform(0, 0.01))
            os.kill(pid, signal.SIGKILL)
            done = int([first, *pipe][-1])
        old, new = (number.to_bytes(4) * 5000 for number in (done, done + 1))
        found = read_card_file(path).find(name, TransparentFile).body
        assert found in (old, new)
        interrupted += found == new or len(list(tmp_path.iterdir())) > 1
        if interrupted == 10:
            break
    assert interrupted == 10, "the kills must hit writes"
    invoke("edit", path, name, "--remove")
    assert list(tmp_path.iterdir()) == [path]
