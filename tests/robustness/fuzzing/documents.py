"""Card files, LOAD APPLICATION and images: refused in one line, or else the card works, shows and saves."""

import json
import re
import tempfile
from functools import cache, partial
from pathlib import Path

from cos.dialects import dialect
from cos.model import codec
from cos.model.access.conditions import ALWAYS
from cos.model.access.modes import Mode
from cos.model.access.rules import Rules, Scope
from cos.model.keys import Algorithm
from cos.model.objects import Folder
from cos.wire.apdu import Command
from tests.robustness.fuzzing.mutation import mutate_image, mutate_json, values_by_key
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.scripts import scripts_for
from tests.robustness.harness.states import STATES
from tests.robustness.harness.walk import Walk
from tests.robustness.harness.watch import require_one_line, require_storable
from tests.support.command_line import invoke
from tests.support.gateway import POINT
from tests.support.images import NAMES, image_path
from tests.support.keys import rsa_key
from vcard import Card, VcardError
from vcard.storage.cardfile import dumps, loads
from vcard.storage.image import read_image

_LEAF = re.compile(r"<child [^>]*>(?:(?!<child ).)*?</child>", re.DOTALL)
_CHAIN_LINK = 1000

_used = set()


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


def _file(content):
    path = Path(_scratch().name) / "input"
    path.write_bytes(content)
    return path


@cache
def _open_rules(name):
    modes = {Mode(each.mode.cla, each.mode.ins): ALWAYS for each in dialect(name).handlers}
    return Rules({Scope(life_cycle=None): modes})


def use(system):
    """Save and show the card, then send all its objects' commands: under their own rules, and with none in the way."""
    saved = dumps(system)
    if hash(saved) in _used:
        return
    _used.add(hash(saved))
    require_storable(system)
    invoke("show", _file(saved))
    walk = Walk(Card(system))
    walk.watched.told |= walk.watched.secrets  # a changed file may have a key in a public place
    objects = list(system.root.walk())
    scripts = [script for each in objects for script in scripts_for(each, system.dialect)]
    walk.run_each(scripts[-3:])
    for each in objects:
        each.rules = _open_rules(system.dialect)
    walk.run_each(scripts)


def _read(reader, *arguments):
    try:
        system = reader(*arguments)
    except VcardError as error:
        require_one_line(error)
    else:
        use(system)


def _card_file(data):
    _read(loads, data, "input")


def _image(data):
    _read(lambda: read_image(_file(data)).system)


def _load_application(data):
    """The first byte chooses the generation."""
    system = loads(_host("health-g1" if int.from_bytes(data[:1]) % 2 else "health"), "host")
    system.root.rules = _open_rules(system.dialect)
    walk = Walk(Card(system))
    for start in range(1, len(data), _CHAIN_LINK):
        end = start + _CHAIN_LINK
        walk.send(Command(0x00, 0xEA, 0x00, 0x00, data[start:end], chained=end < len(data)))
    if system.root.children:
        system.root.rules = Rules()
        use(system)


def _document(name, *children):
    root = {"kind": "folder", "name": "MF", "fid": "3F00", "children": children}
    heading = {"format": "vcard card file", "version": 1, "profile": "x", "dialect": name}
    return {**heading, "iccsn": "80" * 10, "atr": "3B00", "root": root}


def _host(name):
    return json.dumps(_document(name)).encode()


def _brief(subject):
    """The object without its bulk: one rule of each set, and a few bytes or records."""
    brief = codec.encode_attributes(subject, without="children")
    for name, value in brief.items():
        if name.endswith("rules"):
            brief[name] = {scope: dict(list(table.items())[:1]) for scope, table in list(value.items())[:1]}
        elif name in ("body", "records"):
            brief[name] = value[:2]
    return brief


@cache
def samples():
    """One small card for each sort of object that the profiles have, or gain by authentication."""
    by_sort = {}
    for state in STATES:
        walk = Walk(state.card())
        walk.enter(state)
        system = walk.card.system
        if system.memory_chip:  # It is small, and valid only as a whole.
            by_sort[system.dialect] = json.loads(dumps(system))
            continue
        objects = [*system.root.walk(), *walk.card.engine.state.volatile_keys]
        for each in objects[1:]:
            traits = [
                getattr(each, name, None) for name in ("structure", "algorithm", "algorithms", "oid", "transport")
            ]
            sort = system.dialect, each.kind, str(traits)
            children = [_brief(other) for other in (each, *_partners(each, objects))]
            if isinstance(each, Folder):
                children[0]["children"] = [_brief(each.children[0])]
            if len(children) > len(by_sort.get(sort, {"root": {"children": ()}})["root"]["children"]):
                by_sort[sort] = _document(system.dialect, *children)
    whole = json.loads(dumps(loads(_host("health"), "host")))
    return [whole, *by_sort.values(), *(_document("health", each) for each in _rare_objects())]


def _rare_objects():
    """What the dialect supports and no profile has."""
    yield {"kind": "CAN", "name": "SK", "identifier": "02", "can": "1234", "algorithm": Algorithm.PACE_PCD_128}
    private = {"kind": "private key", "name": "PrK", "identifier": "02", "key_type": "rsa2048"}
    for key in (None, codec.encode(rsa_key())):
        yield {**private, "key": key, "algorithms": {"1": ["sign9796_2_DS2"], "2": ["rsaDecipherPKCS1_V1_5"]}}
    public = {"kind": "public key", "name": "PuK", "reference": "01" * 12}
    yield {**public, "oid": "00", "key": {"curve": "brainpoolP256r1", "point": POINT}}
    for oid in ("2A864886F70D010101", "2A864886F70D010107"):  # rsaEncryption, id-RSAES-OAEP
        yield {**public, "oid": oid, "key": codec.encode(rsa_key().public)}


def _partners(subject, objects):
    """What the object's commands need besides: the password that it refers to, or the other side's public key."""
    if hasattr(subject, "target"):
        return [subject.regular]
    if subject.kind == "private key" and subject.key and "Session" in str(subject.algorithms):
        family = type(subject.key.public)
        return [each for each in objects if type(getattr(each, "key", 0)) is family and len(each.reference) == 12][:1]
    return []


@cache
def donors():
    found = values_by_key(samples())
    return {**found, "children": [child for children in found["children"] for child in children]}


def _card_file_seeds():
    return [json.dumps(sample).encode() for sample in samples()]


def _object_seeds():
    for sample in samples():
        if sample["dialect"] != "gateway":
            folder = {**sample["root"], "name": "DF.New", "fid": "DF01"}
            yield bytes([sample["dialect"] == "health-g1"]) + json.dumps(folder).encode()


def _mutate_object(data, random):
    return data[:1] + mutate_json(donors, data[1:], random)


def _image_seeds():
    """Each of gematik's images, cut down to its root and one object of a type, and an RSA root, which none has."""
    for profile in NAMES:
        text = re.sub(r"<!--.*?-->|\s{2,}", "", image_path(profile).read_text(), flags=re.DOTALL)
        text = re.sub(r"(CB|CL)\{(\[[^]]*\])[^<]*", r"\1{\2}", text)
        head, tail = text[: text.index("<children>")], text[text.rindex("</children>") :]
        by_type = {
            re.search('objectType="([^"]*)"', leaf)[1]: leaf for leaf in sorted(_LEAF.findall(text), key=len)[::-1]
        }
        yield from (f"{head}<children>{leaf}{tail}".encode() for leaf in by_type.values())
    values = {"lifeCycleStatus": "ACTIVATED", "keyIdentifier": "01" * 8, "oid": "sigS_ISO9796-2Withrsa_sha256"}
    values |= {"modulusLength": "0800", "n": f"{rsa_key().public.n:X}", "e": "010001"}
    attributes = "".join(f'<attribute id="{name}">{value}</attribute>' for name, value in values.items())
    key = f'<child id="PuK" objectType="PublicRsaVerificationKey"><attributes>{attributes}</attributes></child>'
    yield f"{head}<children>{key}{tail}".encode()


TARGETS = {
    "card-file": Target(_card_file, _card_file_seeds, 60_000, partial(mutate_json, donors)),
    "load-application": Target(_load_application, _object_seeds, 20_000, _mutate_object),
    "image": Target(_image, _image_seeds, 20_000, mutate_image),
}
