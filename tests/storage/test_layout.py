"""The text that is kept between writes is always what a whole new encoding would give."""

import json

from cos.model import codec
from tests.support.bare_card import folder, password, records, system, transparent
from tests.support.cards import ok, pin_block, send
from vcard import Card


def test_the_file_is_plain_indented_json_after_every_kind_of_change(tmp_path):
    path = tmp_path / "card"
    Card(system(password(), transparent(), folder(1, records(), folder(2)))).save(path)
    new = b'{"kind": "folder", "name": "DF.New", "fid": "DF09", "rules": {"any": {"DELETE": "ALWAYS"}}}'
    with Card.open(path) as card:
        for commands in (
            [("00D6810001AA",)],
            [("0024000110", pin_block("123456"), pin_block("654321"))],
            [("00A4040C05A000000001",), ("00E2001002CC03",)],
            [("00EA0000", len(new).to_bytes(), new)],
            [("00E40000",)],
            [("00FE0000",)],
        ):
            with card.failing_writes():
                assert [send(card, *each) for each in commands][-1] == "6581"
            for each in commands:
                ok(card, *each)
            whole = {"format": "vcard card file", "version": 1, **codec.encode(card.system)}
            assert path.read_text() == json.dumps(whole, indent=1) + "\n"
