"""Translates the access rules of an image:

    CB{[ACTIVATED,1,{({00||b0||??||??},OR{PWD(02),AUTCHAT(cvc_FlagList_TI:00000002000000)})}]},CL{…}

What has no counterpart counts as false, so an imported card never allows more than its image.
"""

import operator
import re
from collections import deque
from collections.abc import Iterator
from functools import reduce

from cos.dialects import dialect
from cos.model.access.conditions import (
    ALWAYS,
    NEVER,
    SM_CMD_ENC,
    SM_RSP_ENC,
    Aut,
    Condition,
    FlagList,
    Flags,
    Pwd,
    Role,
    SmMac,
)
from cos.model.access.modes import Mode
from cos.model.access.parser import MAX_LENGTH, MAX_NESTING
from cos.model.access.rules import NO_RULES, Interface, Rules, Scope
from cos.model.objects import CardObject, Folder
from vcard.storage.image.attributes import LIFE_CYCLES, Attributes, ImageError, lookup, quoted

DIALECT = "health"

_ANY = "??"
_TOKEN = re.compile(r"[][(){},]|[^][(){},]+")
_INTERFACES = {"CB": Interface.CONTACT, "CL": Interface.CONTACTLESS}
_KEYWORDS = {"ALW": ALWAYS, "NEV": NEVER, "SMCMDENC": SM_CMD_ENC, "SMRSPENC": SM_RSP_ENC}
_BYTE = r"([0-9A-F]{2}|\?\?)"
_HEADER = re.compile(r"\|\|".join([r"([0189]0|\?\?)", _BYTE, _BYTE, _BYTE]))
_FLAGS = re.compile("CVC_FLAGLIST_(TI|CMS):([0-9A-F]{14})")
_ROLE = re.compile("[0-9A-F]{14}")
_REFERENCE = re.compile("[0-9A-F]{2}")
_PROPRIETARY = 0x80


def read_rules(attributes: Attributes, name: str, folder: Folder) -> Rules:
    """Read the rules in the attribute `name`. Their passwords and keys are looked up from `folder` upwards."""
    return _Parser(attributes, name, folder).rules() if attributes.has(name) else NO_RULES


def parse_flags(text: str) -> Flags | None:
    match = _FLAGS.fullmatch(text.upper())
    return Flags(FlagList(match[1]), int(match[2], 16)) if match else None


class _Parser:
    def __init__(self, attributes: Attributes, name: str, folder: Folder) -> None:
        self._attributes = attributes
        self._name = name
        self._folder = folder
        self._tokens = deque(_TOKEN.findall("{" + attributes.text(name).upper() + "}"))
        self._tables: dict[Scope, dict[Mode, Condition]] = {}

    def rules(self) -> Rules:
        for _ in self._members():
            interface = self._take()
            for _ in self._members():
                self._table(interface)
        if self._tokens:
            raise self._malformed(self._tokens[0])
        return Rules(self._tables)

    def _table(self, interface: str) -> None:
        """Parse the rules for one life cycle state and security environment: `[STATE,SE,{ENTRY,…}]`."""
        self._expect("[")
        state = self._take()
        self._expect(",")
        scope = self._scope(interface, state, self._take())
        self._expect(",")
        for _ in self._members():
            self._expect("(")
            modes = [mode for _ in self._members() for mode in self._modes(self._take())]
            self._expect(",")
            condition = self._condition(0)
            self._expect(")")
            if scope and condition is not NEVER:
                for mode in modes:
                    self._allow(scope, mode, condition)
        self._expect("]")

    def _allow(self, scope: Scope, mode: Mode, condition: Condition) -> None:
        table = self._tables.setdefault(scope, {})
        table[mode] = condition if table.get(mode, condition) == condition else table[mode] | condition
        if len(str(table[mode])) > MAX_LENGTH:
            raise self._attributes.error(f"has a condition in {self._name} of more than {MAX_LENGTH} characters")

    def _scope(self, interface: str, state: str, se: str) -> Scope | None:
        if interface in _INTERFACES and state in (*LIFE_CYCLES, _ANY) and re.fullmatch(r"0?[1-4]|\?\?", se):
            return Scope(_INTERFACES[interface], lookup(state, LIFE_CYCLES), None if se == _ANY else int(se))
        self._omit(f"the rules for {quoted(f'{interface} {state} {se}')} are left out")
        return None

    def _modes(self, pattern: str) -> list[Mode]:
        """Return the access modes that a header pattern such as `00||B0||??||??` covers.

        The chaining bit in CLA is ignored. `??` for CLA or INS stands for every matching command that the card has.
        """
        header = _HEADER.fullmatch(pattern)
        if header is None:
            self._omit(f"the command {quoted(pattern)} is left out")
            return []
        cla, ins, p1, p2 = (None if digits == _ANY else int(digits, 16) for digits in header.groups())
        cla = None if cla is None else cla & _PROPRIETARY
        if cla is not None and ins is not None:
            return [Mode(cla, ins, p1, p2)]
        known = sorted({(handler.mode.cla, handler.mode.ins) for handler in dialect(DIALECT).handlers})
        matching = [Mode(*each, p1, p2) for each in known if cla in (None, each[0]) and ins in (None, each[1])]
        if not matching:
            self._omit(f"the command {quoted(pattern)} is left out")
        return matching

    def _condition(self, depth: int) -> Condition:
        word = self._take()
        if word in ("AND", "OR"):
            return self._combination(word, depth)
        if word in _KEYWORDS:
            return _KEYWORDS[word]
        argument = ""
        if self._skip("("):
            argument = self._take()
            self._expect(")")
        if term := self._term(word, argument):
            return term
        self._omit(f"{quoted(f'{word}({argument})')} names nothing that this card has, and is never true")
        return NEVER

    def _combination(self, word: str, depth: int) -> Condition:
        if depth == MAX_NESTING:
            raise self._attributes.error(f"has a condition in {self._name} that nests deeper than {MAX_NESTING}")
        terms = list(dict.fromkeys(self._condition(depth + 1) for _ in self._members()))
        if not 0 < len(terms) <= MAX_LENGTH:
            raise self._attributes.error(f"has an {word} of {len(terms)} terms in {self._name}")
        if word == "AND":
            return NEVER if NEVER in terms else reduce(operator.and_, terms)
        return reduce(operator.or_, [term for term in terms if term is not NEVER] or [NEVER])

    def _term(self, function: str, argument: str) -> Condition | None:
        if function == "PWD":
            name = self._name_of("password", argument)
            return Pwd(name) if name else None
        if function not in ("AUT", "AUTC", "AUTCHAT", "SMMAC"):
            return None
        peer = self._peer(argument)
        return SmMac(peer) if peer and function == "SMMAC" else peer

    def _peer(self, argument: str) -> Aut | Flags | Role | None:
        if _ROLE.fullmatch(argument):
            return Role(bytes.fromhex(argument))
        name = self._name_of("key", argument)
        return Aut(name) if name else parse_flags(argument)

    def _name_of(self, namespace: str, reference: str) -> str | None:
        if not _REFERENCE.fullmatch(reference):
            return None
        found = self._folder.referenced(namespace, int(reference, 16), CardObject)
        if found and self._folder.nearest("name", found.name, CardObject) is not found:
            raise self._attributes.error(f"refers to {found.path}, and a nearer object has the same id")
        return found.name if found else None

    def _members(self) -> Iterator[None]:
        """Yield once for each member of `{…,…}`, which the caller then takes."""
        self._expect("{")
        while not self._skip("}"):
            yield
            if not self._skip(","):
                self._expect("}")
                return

    def _take(self) -> str:
        if not self._tokens:
            raise self._attributes.error(f"has {self._name} that end too early")
        token: str = self._tokens.popleft()
        return token

    def _skip(self, token: str) -> bool:
        found = bool(self._tokens) and self._tokens[0] == token
        if found:
            self._tokens.popleft()
        return found

    def _expect(self, token: str) -> None:
        if (found := self._take()) != token:
            raise self._malformed(found)

    def _malformed(self, token: str) -> ImageError:
        return self._attributes.error(f"has an unexpected {quoted(token)} in {self._name}")

    def _omit(self, what: str) -> None:
        self._attributes.omit(f"in {self._name}, {what}")
