"""Small purpose-built cards, for testing the engine apart from any profile."""

import os

from cos.commands.health import HANDLERS, KINDS
from cos.engine import Engine
from cos.engine.dialect import Dialect
from cos.model.access.conditions import ALWAYS
from cos.model.access.rules import Rules, Scope
from cos.model.files import Record, RecordFile, Structure, TransparentFile
from cos.model.objects import Folder
from cos.model.passwords import Password
from cos.model.system import ObjectSystem

ROOT_AID = "D27600014606"
OPEN = Rules({Scope(life_cycle=None): {handler.mode: ALWAYS for handler in HANDLERS}})


def system(*children, rules=OPEN, **attributes):
    root = Folder(name="MF", fid=0x3F00, aids=(bytes.fromhex(ROOT_AID),), rules=rules, children=children)
    atr = bytes.fromhex("3BD097FF81B1FE451FC7EB")
    return ObjectSystem(profile="bare", dialect="health", iccsn=bytes(range(10)), atr=atr, root=root, **attributes)


def card(*children, store=None, handlers=HANDLERS, **attributes):
    return Engine(system(*children, **attributes), Dialect(handlers=handlers, kinds=KINDS), os.urandom, store=store)


def folder(number, *children, rules=OPEN, **attributes):
    """DF.n has FID DF0n and AID A00000000n."""
    aid = bytes([0xA0, 0, 0, 0, number])
    return Folder(name=f"DF.{number}", fid=0xDF00 + number, aids=(aid,), rules=rules, children=children, **attributes)


def transparent(number=1, body="0102030405", size=8, rules=OPEN, **attributes):
    """EF.n has FID EF0n and SFI n."""
    body = bytes.fromhex(body)
    return TransparentFile(
        name=f"EF.{number}", fid=0xEF00 + number, sfi=number, size=size, body=body, rules=rules, **attributes
    )


def records(structure=Structure.LINEAR_FIXED, content=("AA01", "BB02"), **attributes):
    """EF.2, with room for three records of two bytes."""
    attributes = {"max_records": 3, "record_length": 2, "rules": OPEN, **attributes}
    content = tuple(Record(bytes.fromhex(data)) for data in content)
    return RecordFile(name="EF.2", fid=0xEF02, sfi=2, structure=structure, records=content, **attributes)


def password(identifier=1, **attributes):
    """PIN.n is 123456, and its PUK 12345678."""
    attributes = {"secret": "123456", "puk": "12345678", "puk_uses": 10, "rules": OPEN, **attributes}
    return Password(name=f"PIN.{identifier}", identifier=identifier, **attributes)


def allow(mode, condition, **scope):
    return Rules({Scope(**scope): {mode: condition}})


def play(card, script):
    """Run lines of `command -> response`, in hex."""
    for line in script.strip().splitlines():
        command, expected = line.split("#")[0].split("->")
        assert card.transmit(bytes.fromhex(command)).hex().upper() == expected.replace(" ", ""), line.strip()
