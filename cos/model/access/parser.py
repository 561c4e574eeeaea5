"""Reads back the text that `str(condition)` gives. AND binds tighter than OR."""

import operator
import re
from collections import deque
from functools import lru_cache, reduce

from cos.model.access.conditions import (
    ALWAYS,
    FLAG_COUNT,
    NEVER,
    SM_CMD_ENC,
    SM_MAC,
    SM_RSP_ENC,
    Aut,
    Condition,
    FlagList,
    Flags,
    Pwd,
    Role,
    SmMac,
)
from cos.model.errors import ModelError

MAX_LENGTH = 4000
MAX_NESTING = 8
NAME = r"[A-Za-z0-9_.+#-]{1,64}"

_TOKEN = re.compile(r"(?:PWD|AUT|SmMac)\([^()\s]*\)|[()]|[^()\s]+")
_CALL = re.compile(r"(PWD|AUT|SmMac)\((.*)\)")
_FLAGS = re.compile(r"flag(TI|CMS)\.(none|[0-9]{1,2}(?:\+[0-9]{1,2})*)")
_ROLE = re.compile(r"CHA\.([0-9A-F]{14})")
_KEYWORDS = {keyword.word: keyword for keyword in (ALWAYS, NEVER, SM_MAC, SM_CMD_ENC, SM_RSP_ENC)}


@lru_cache(maxsize=512)  # a card repeats a few dozen conditions many times
def parse_condition(text: str) -> Condition:
    _check_length(text)
    tokens = deque(_TOKEN.findall(text))
    condition = _alternatives(tokens, 0)
    if tokens:
        raise ModelError(f"unexpected {tokens[0][:60]!r} in an access condition")
    _check_length(str(condition))  # It must also fit in the form in which it is saved, which may have more spaces.
    return condition


def _check_length(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise ModelError(f"an access condition is longer than {MAX_LENGTH} characters")


def _alternatives(tokens: deque[str], depth: int) -> Condition:
    groups = [[_operand(tokens, depth)]]
    while tokens and tokens[0] in ("AND", "OR"):
        if tokens.popleft() == "OR":
            groups.append([])
        groups[-1].append(_operand(tokens, depth))
    return reduce(operator.or_, (reduce(operator.and_, group) for group in groups))


def _operand(tokens: deque[str], depth: int) -> Condition:
    if not tokens:
        raise ModelError("an access condition ends too early")
    token = tokens.popleft()
    if token != "(":
        return _term(token)
    if depth == MAX_NESTING:
        raise ModelError(f"an access condition is nested deeper than {MAX_NESTING}")
    inner = _alternatives(tokens, depth + 1)
    if not tokens or tokens.popleft() != ")":
        raise ModelError("an access condition lacks a closing parenthesis")
    return inner


def _term(token: str) -> Condition:
    if term := _KEYWORDS.get(token) or _rights(token):
        return term
    if call := _CALL.fullmatch(token):
        function, argument = call.groups()
        if function == "SmMac" and (rights := _rights(argument)):
            return SmMac(rights)
        if re.fullmatch(NAME, argument):
            return {"PWD": Pwd(argument), "AUT": Aut(argument), "SmMac": SmMac(Aut(argument))}[function]
    raise ModelError(f"unknown term {token[:60]!r} in an access condition")


def _rights(token: str) -> Flags | Role | None:
    if role := _ROLE.fullmatch(token):
        return Role(bytes.fromhex(role[1]))
    if flags := _FLAGS.fullmatch(token):
        numbers = [] if flags[2] == "none" else [int(number) for number in flags[2].split("+")]
        if max(numbers, default=0) >= FLAG_COUNT:
            raise ModelError(f"flags are numbered from 0 to {FLAG_COUNT - 1}")
        return Flags.of(FlagList(flags[1]), *numbers)
    return None
