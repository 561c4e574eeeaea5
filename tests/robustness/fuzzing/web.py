"""What clients send to the API: requests as bytes, and actions with their members."""

import atexit
import http.client
import io
import json
import re
import tempfile
from functools import cache
from http import HTTPStatus
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode

from jsonschema import Draft202012Validator

from tests.robustness.fuzzing.mutation import mutate_json, values_by_key
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require, require_one_line
from tests.support.cards import fresh
from vcard import Card, Error, Instance, Options
from vcard.events import FaultStruck
from vcard.instance.actions import ACTIONS
from vcard.services.web.api import Api, refusal
from vcard.services.web.openapi import document
from vcard.slots.faults import Kind
from vcard.slots.steering.action import parse_object
from vcard.storage.named_files import FilesInFolder
from vcard.system.http import Connection, HttpError

_TOKEN = b"7e57"
_MAX_BODY = 512
_MOST_REQUESTS = 4
_LOOPBACK = re.compile(rb"(?i)localhost|127\.\d|\[[0:.]+1\]|ffff:7f|HTTP/1\.0")  # HTTP/1.0 needs no Host.


def _examples(action):
    return {name: each.help.example for name, each in action.members.items() if each.help.example is not None}


_dispatched = []


def _check_members(name, members):
    """Stands in for an instance, so that an answer depends on its request alone."""
    ACTIONS[name].arguments(members)
    _dispatched.append(name)
    return {}


@cache
def _api():
    actions = {name: each for name, each in ACTIONS.items() if each.routes}
    return Api(actions, _check_members, lambda after: _dispatched.append("events"), token="7e57", on_loopback=True)


def _converse(pieces):
    """Each request, or None for one that cannot be read, with its response's bytes."""
    connection, exchanges = Connection(_MAX_BODY), []
    try:
        for piece in pieces:
            request = connection.feed(piece)
            while request:
                if request.path == "/openapi.json":  # It is always the same, and would take most of the time.
                    return exchanges
                exchanges.append((request, connection.encode(_api().answer(request))))
                if len(exchanges) == _MOST_REQUESTS or not connection.next_request():
                    return exchanges
                request = connection.feed()
    except HttpError as error:
        exchanges.append((None, connection.encode(refusal(error.status, str(error)), closing=True)))
    return exchanges


def _request(data):
    _dispatched.clear()
    exchanges = _converse([data])
    require(not _dispatched or _TOKEN in data, "an action ran without the token")
    require(not _dispatched or _LOOPBACK.search(data), "an action ran for a foreign Host")
    for request, answer in exchanges:
        _check_response(request, answer)
    size = len(data) // 3 + 1
    in_pieces = _converse(data[start : start + size] for start in range(0, len(data), size))
    require([each for each, _ in exchanges if each] == [each for each, _ in in_pieces if each], "the pieces matter")


def _check_response(request, answer):
    """The standard library's client reads it, and finds the fields that RFC 9110 demands for its status."""
    head, _, body = answer.partition(b"\r\n\r\n")
    response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda mode: io.BytesIO(head + b"\r\n\r\n")))
    response.begin()
    require(response.status < 500 or response.status in (501, 505), "the server blames itself")
    require(response.getheader("Date"), "the response has no Date")
    require(response.status != 401 or response.getheader("WWW-Authenticate"), "a 401 has no challenge")
    require(response.status != 405 or response.getheader("Allow"), "a 405 has no Allow")
    require(request or response.will_close, "the connection outlasts a request that could not be read")
    if request and request.method == "HEAD":
        require(not body, "HEAD gets a body")
    elif request or body:
        require(response.length == len(body), "the Content-Length is wrong")
        if response.status >= 400:
            require_one_line(json.loads(body)["error"])


def _request_seeds():
    fields = b"Host: 127.0.0.1:8471\r\nAuthorization: Bearer %s\r\n" % _TOKEN
    for action in ACTIONS.values():
        for route in action.routes:
            members = _examples(action)
            path = route.path.format(**{name: members.pop(name) for name in route.names})
            body = json.dumps(members).encode() if route.method in ("POST", "PUT") else b""
            line = f"{route.method} {path}{'' if body else '?' + urlencode(members)} HTTP/1.1\r\n".encode()
            yield line + fields + b"Content-Length: %d\r\n\r\n%s" % (len(body), body)
    chunks = b"Transfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n1;a=b\r\n{\r\n1\r\n}\r\n0\r\nA: b\r\n\r\n"
    yield b"POST /api/reset HTTP/1.1\r\n" + fields + chunks + b"\r\nHEAD / HTTP/1.1\r\n" + fields + b"\r\n"
    yield b"GET http://[::1]/api/events?after=1 HTTP/1.1\r\n" + fields + b"Last-Event-ID: 2\r\n\r\n"
    yield b"GET /api/status?check=true HTTP/1.1\r\n" + fields + b"Origin: http://127.0.0.1:8471\r\n\r\n"
    yield b"GET /page/icon.svg HTTP/1.0\r\nConnection: keep-alive\r\nIf-None-Match: *\r\n\r\n"
    yield b"OPTIONS * HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"


@cache
def _bench():
    """An instance with its services on loopback, the files that actions may name, and its status at the start."""
    scratch = tempfile.TemporaryDirectory()
    atexit.register(scratch.cleanup)
    folder = Path(scratch.name)
    Card.new("kvk").save(folder / "kvk.card")
    cards = [fresh("smcb", keys="ecc"), fresh("gsmckt")]
    instance = Instance(Options(cards=cards, slots=3, card_folder=folder, terminal=True, terminal_port=0, trust=True))
    atexit.register(instance.close)

    def end_waiting(event):
        if isinstance(event, FaultStruck):
            instance.rig.slots[event.slot].backend.interrupt()

    instance.events.subscribe(end_waiting)
    instance.rig.keypad.await_prompt = lambda timeout: None
    return instance, FilesInFolder(folder), _state(instance)


def _state(instance):
    slots = [(slot.card, [*slot.faults]) for slot in instance.rig.slots]
    trust = instance.service("trust").report()["trust"]
    return slots, instance.rig.keypad.typed_ahead, trust["revoked"], trust["faults"]


@cache
def _validator(name):
    """Of the answer that the OpenAPI document promises."""
    whole, route = _document(), ACTIONS[name].routes[0]
    schema = whole["paths"][route.path][route.method.lower()]["responses"]["200"]["content"]["application/json"]
    return Draft202012Validator({**schema["schema"], "components": whole["components"]})


@cache
def _document():
    return document(ACTIONS)


def _actions(data):
    """Each line is a request, as on the steering socket."""
    instance, files, start = _bench()
    try:
        for line in data.splitlines()[:_MOST_REQUESTS]:
            _act(instance, files, line)
    finally:
        if _state(instance) != start:
            instance.reset()
            require(_state(instance) == start, "a reset leaves something behind")


def _act(instance, files, line):
    before, name = _state(instance), None
    try:
        members = parse_object(line)
        name = str(members.pop("action", ""))
        answer = instance.dispatch(name, members, files=files)
    except Error as error:
        require_one_line(json.loads(refusal(HTTPStatus.BAD_REQUEST, str(error)).body)["error"])
        # A fault may pull the card from under `transmit`. A card file that goes back in is a new object.
        same = repr(_state(instance)[1:]) == repr(before[1:]) and _profiles(_state(instance)) == _profiles(before)
        require(name == "transmit" or same, f"{name} is refused, and has changed something")
    else:
        sent = json.loads(json.dumps(answer, allow_nan=False))
        require(not ACTIONS[name].routes or _validator(name).is_valid(sent), f"{name} answers against its schema")


def _profiles(state):
    return [(card and card.profile, faults) for card, faults in state[0]]


def _courses():
    transmit = {"action": "transmit", "slot": 0, "apdu": "00B0820000"}
    for name, action in ACTIONS.items():
        # Most cards take far longer to make than a memory card.
        yield [
            {
                "action": name,
                **_examples(action),
                **({"card": "kvk", "slot": 2, "settings": {}} if action.wants_files else {}),
            }
        ]
    for kind in Kind:
        value = kind.takes and ("6A82" if kind is Kind.STATUS else "1.5")
        yield [{"action": "fault", "slot": "smcb", "kind": kind, "value": value, "on": "EF.GDO", "times": 2}, transmit]
    yield [{"action": "fault", "slot": 0, "kind": "delay", "seconds": 1, "nth": 2, "on": "00B0xx", "times": "always"}]
    yield [{"action": "fault", "slot": 0, "kind": "status", "status_word": 0x6581, "no_smartcard": False}, transmit]
    yield [{"action": "put-card", "slot": 0, "card": "kvk:city=Ulm", "settings": {"expiry": "1/30"}, "atr": "3B00"}]
    yield [{"action": "insert", "card": "kvk.card", "contactless": False}, {"action": "eject", "slot": "kvk"}]
    yield [{"action": "eject", "slot": 0}, {"action": "insert"}, {"action": "reset-card", "slot": 0, "warm": True}]
    yield [transmit, {"action": "exchanges", "after": 0, "event": "command", "notices": True, "last": 1}]
    yield [{"action": "keypad", "digits": ["1234", "5"], "key": "cancel"}, {"action": "prompt", "wait": 0.5}]
    for time in ("-2d", "2026-03-01T12:00Z"):
        revoke = {"action": "trust-revoke", "slot": 0, "time": time, "reason": "keyCompromise", "only": "AUT"}
        yield [revoke, {"action": "status", "check": True}, {"action": "trust-restore"}]
    yield [{"action": "trust-fault", "kind": "delay", "seconds": 2.5}]
    yield [{"action": "terminal-pair"}, {"action": "terminal-unpair", "block": "1", "key": "A"}]
    yield [{"action": "terminal-hang", "seconds": 0.001}, {"action": "terminal-reboot", "seconds": 0}]


def _action_seeds():
    return ["\n".join(map(json.dumps, course)).encode() for course in _courses()]


@cache
def _donors():
    return {"children": [], **values_by_key(list(_courses()))}


def _mutate_action(data, random):
    lines = data.splitlines() or [b""]
    place = random.randrange(len(lines))
    lines[place] = mutate_json(_donors, lines[place], random)
    return b"\n".join(lines)


TARGETS = {
    "api-request": Target(_request, _request_seeds, 150_000),
    "action": Target(_actions, _action_seeds, 60_000, _mutate_action),
}
