"""Lays a card's description out for people. `_line` escapes the control characters in all text from the card."""

import io
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text
from rich.tree import Tree

from cos.model.access.rules import Interface, parse_scope
from vcard.inspection.description import Description
from vcard.system.printable import printable

_PREVIEW_DIGITS = 64
_UNWRAPPED = 100_000  # columns, so that a pipe gets each entry on one line

_RULE_SETS = {
    "rules": "",
    "session_rules": "session keys",
    "ca_rules": "imported CA keys",
    "end_entity_rules": "imported end-entity keys",
}
_ADDRESSES = {"fid": "FID", "sfi": "SFI", "aids": "AID", "identifier": "id", "reference": "reference"}
# These have a place of their own in the tree, or change nothing that a client could see.
_NOT_LISTED = {
    *("name", "kind", "path", "life_cycle", "children", "decoded", "body", "records", "key", "structure"),
    *("shareable", "transaction_mode", "checksum", "settable", "oid"),
    *_RULE_SETS,
    *_ADDRESSES,
}
_ORDINARY = {"enabled": True, "transport": "regularPassword", "number_scenario": 0}


@dataclass(frozen=True)
class View:
    """How much to show."""

    interface: Interface  # whose rules are shown
    brief: bool  # only one line for each object


def print_card(card: Description, view: View) -> None:
    """Print the card's ATRs and secrets, and the tree of its objects."""
    rows = [
        ("ATR", card["atr"]),
        ("contactless ATR", card["contactless_atr"]),
        ("logical channels", str(card["channels"]) if card["iccsn"] else None),
        ("pointInTime", card["point_in_time"] if card["dialect"] not in ("gateway", "memory") else None),
        ("quirks", ", ".join(card["quirks"])),
        *card["secrets"].items(),
        ("rules shown", None if view.brief else f"{view.interface} interface"),
    ]
    title = _line((card["profile"], "bold"), (f"ICCSN {card['iccsn']}" if card["iccsn"] else "", ""), _state(card))
    table = _table([(label, value) for label, value in rows if value])
    _print(Group(title, table, Text(), _tree(card["root"], view, whole=False)))


def print_object(subject: Description, view: View) -> None:
    """Print one object, or a folder's tree. A single file is shown with all its bytes."""
    _print(_tree(subject, view, whole="children" not in subject))


def _print(renderable: RenderableType) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may have letters that the locale lacks
    console = Console(highlight=False)
    if console.is_terminal:
        console.print(renderable)
        return
    console.width = _UNWRAPPED
    for segments in console.render_lines(renderable, pad=False):
        print("".join(segment.text for segment in segments).rstrip())


def _tree(subject: Description, view: View, *, whole: bool) -> Tree:
    parts: list[RenderableType] = [_headline(subject)]
    if not view.brief and (rows := [*_content(subject, whole), *_rules(subject, view.interface)]):
        parts.append(_table(rows))
    tree = Tree(Group(*parts), guide_style="dim")
    tree.children = [_tree(child, view, whole=whole) for child in subject.get("children", ())]
    return tree


def _headline(subject: Description) -> Text:
    addresses = [f"{label} {_words(subject[name])}" for name, label in _ADDRESSES.items() if subject.get(name)]
    facts: list[str] = [subject.get("structure") or subject["kind"]]
    if "body" in subject:
        facts.append(_count(len(subject["body"]) // 2, "byte"))
    if "records" in subject:
        facts.append(_count(len(subject["records"]), "record"))
    if subject.get("key", "") is None:
        facts.append("empty")
    facts += [
        _fact(name, value) for name, value in subject.items() if name not in _NOT_LISTED and _is_notable(name, value)
    ]
    style = "bold blue" if "children" in subject else "bold"
    return _line((subject["name"], style), (" ".join(addresses), "cyan"), _state(subject), (", ".join(facts), ""))


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def _state(subject: Description) -> tuple[str, str]:
    if subject["life_cycle"] != "active":
        return subject["life_cycle"].upper(), "bold red"
    return "BLOCKED" if subject.get("retries") == 0 else "", "bold red"


def _is_notable(name: str, value: object) -> bool:
    if name in _ORDINARY:
        return value != _ORDINARY[name]
    return type(value) is int or bool(value)


def _fact(name: str, value: object) -> str:
    label = name.replace("_", " ")
    if isinstance(value, bool):
        return label if value else f"not {label}"
    return f"{label} {_words(value)}"


def _words(value: object) -> str:
    if isinstance(value, list):
        return " ".join(map(_words, value))
    if isinstance(value, dict):  # A key that is a number names a security environment.
        return " ".join(f"{'SE' * key.isdigit()}{key}: {_words(item)}" for key, item in value.items())
    return str(value)


def _content(subject: Description, whole: bool) -> Iterator[tuple[str, str]]:
    if decoded := subject.get("decoded"):
        yield "content", decoded["type"]
        yield from (("/".join(path.split("/")[-2:]), text) for path, text in decoded["fields"].items())
    if subject.get("body") and (whole or not decoded):
        yield "bytes", _preview(subject["body"], whole)
    numbered = enumerate(subject.get("records", ()), 1)
    for record, run in groupby(numbered, key=lambda pair: pair[1]):
        first, *further = (number for number, _ in run)
        label = f"records {first} to {further[-1]}" if further else f"record {first}"
        yield label, _preview(record["data"], whole) + ("" if record["active"] else " (deactivated)")


def _preview(digits: str, whole: bool) -> str:
    if not whole and len(digits) > 2 and not digits.strip("0"):
        return f"{len(digits) // 2} zero bytes"
    return digits if whole or len(digits) <= _PREVIEW_DIGITS else digits[:_PREVIEW_DIGITS] + "…"


def _rules(subject: Description, interface: Interface) -> Iterator[tuple[str, str]]:
    """Commands that share a condition share a row."""
    for attribute, governed in _RULE_SETS.items():
        for text, table in subject.get(attribute, {}).items():
            scope = parse_scope(text)
            if scope.interface not in (None, interface):
                continue
            when = str(scope._replace(interface=None)).removeprefix("active").strip()
            label = " ".join(filter(None, (governed, "rule", when)))
            commands: dict[str, list[str]] = {}
            for mode, condition in table.items():
                commands.setdefault(condition, []).append(mode)
            yield from ((label, f"{', '.join(modes)}: {condition}") for condition, modes in commands.items())


def _table(rows: list[tuple[str, str]]) -> Table:
    table = Table.grid(padding=(0, 0, 0, 2), pad_edge=True)
    table.add_column(overflow="fold")
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(_line((label, "dim")), _line((value, "")))
    return table


def _line(*parts: tuple[str, str]) -> Text:
    """Join pairs of text and style. As `Text`, nothing from a card can be taken for rich's markup."""
    return Text("  ").join(Text(printable(text), style) for text, style in parts if text)
