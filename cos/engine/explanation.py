"""Says in plain words what an access condition asks for, and how much of it a channel has."""

from collections.abc import Sequence

from cos.engine.access import Evaluation
from cos.model.access.conditions import (
    ALWAYS,
    NEVER,
    SM_CMD_ENC,
    SM_MAC,
    SM_RSP_ENC,
    And,
    Aut,
    Condition,
    Or,
    Pwd,
    SmMac,
)

_KEYWORDS: dict[Condition, str] = {SM_MAC: "secure messaging", SM_CMD_ENC: "encrypted command data"}
_NOTHING_OF = {1: "does not have it", 2: "has neither"}
# No terminal can change whether these hold.
_FIXED = (ALWAYS, NEVER, SM_RSP_ENC)


def shortfall(condition: Condition, evaluation: Evaluation) -> str:
    """For a condition that fails: "needs flagTI.30 or MRPIN.home; this channel has neither"."""
    terms = list(dict.fromkeys(_single_terms(condition)))
    held = [_words(term) for term in terms if evaluation.satisfy(term) is not None]
    standing = f"has only {_listed(held, 'and')}" if held else _NOTHING_OF.get(len(terms), "has none of these")
    return f"needs {_words(condition)}; this channel {standing}"


def _single_terms(condition: Condition) -> list[Condition]:
    if isinstance(condition, And | Or):
        return [each for term in condition.terms for each in _single_terms(term)]
    return [] if condition in _FIXED else [condition]


def _words(condition: Condition) -> str:
    match condition:
        case Pwd(name) | Aut(name):
            return name
        case SmMac(peer):
            return f"secure messaging with {_words(peer)}"
        case Or(terms):
            return _alternatives([term for term in terms if term != NEVER])
        case And(terms):
            parts = [term for term in terms if term not in (ALWAYS, SM_RSP_ENC)]
            if len(parts) == 1:
                return _words(parts[0])
            return " and ".join(f"({_words(part)})" if isinstance(part, Or) else _words(part) for part in parts)
    return _KEYWORDS.get(condition) or str(condition)


def _alternatives(terms: Sequence[Condition]) -> str:
    peers = [_words(term.peer) for term in terms if isinstance(term, SmMac)]
    if len(peers) == len(terms) > 1:
        return f"secure messaging with {_listed(peers, 'or')}"
    separator = ", or " if any(isinstance(term, And) for term in terms) else " or "
    return separator.join(map(_words, terms))


def _listed(items: Sequence[str], conjunction: str) -> str:
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}" if others else last
