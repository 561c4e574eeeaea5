"""Rewrites the generated tables in docs/reference/cards/PROFILE.md from the profiles.

    python scripts/card_pages.py [--check] [PROFILE...]

A page marks a table's place with `<!-- generated: settings -->`, `<!-- generated: objects [KEY=VALUE...] -->` or,
if the profile has that setting, `<!-- generated: keys -->`, and its end with `<!-- end generated -->`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from enum import Enum
from pathlib import Path

import click

from cos.dialects.gateway.objects import PublicKeyObject
from cos.model.access.conditions import Flags, Role
from cos.model.access.rules import Interface, Rules, Scope
from cos.model.objects import CardObject, Folder
from cos.model.system import ObjectSystem
from profiles import catalog
from profiles.generation2.access import AUT_CMS, AUT_CUP, AUT_VSD
from profiles.pki import Pki
from profiles.pki.pool import KeyPool

PAGES = Path(__file__).resolve().parents[1] / "docs" / "reference" / "cards"

_BLOCK = re.compile(r"(<!-- generated: (settings|objects|keys)([^>]*?) -->\n).*?(<!-- end generated -->)", re.DOTALL)
_ABBREVIATIONS = {"AUT_CMS": str(AUT_CMS), "AUT_VSD": str(AUT_VSD), "AUT_CUP": str(AUT_CUP)}
_IDENTIFIERS = {"fid": "FID {:04X}", "sfi": "SFI {:02X}", "identifier": "id {:02X}"}
# Shown elsewhere, or a matter of personalisation.
_NOT_ATTRIBUTES = {"name", "parent", "children", "aids", "records", "key", "secret", "puk", "can", *_IDENTIFIERS}
_ALWAYS_SHOWN = {"min_length", "max_length", "start_retries", "puk_uses", "algorithm"}


@click.command(help=__doc__)
@click.argument("profiles", nargs=-1, type=click.Choice(catalog.names()))
@click.option("--check", is_flag=True, help="Change nothing; fail if a page is out of date.")
@click.option("--pages", type=click.Path(path_type=Path), default=PAGES, help="The folder of the pages.")
def main(profiles: Sequence[str], check: bool, pages: Path) -> None:
    pki, pool = Pki(), KeyPool()
    stale = []
    for profile in profiles or catalog.names():
        path = pages / f"{profile}.md"
        page = path.read_text("utf-8") if path.exists() else ""
        settings = {each.name for each in catalog.find(profile).settings.describe()}
        needed = {"settings", "objects"} | settings & {"keys"}
        if {block[2] for block in _BLOCK.finditer(page)} != needed:
            raise click.ClickException(
                f"{path} needs a generated block each for the {' and the '.join(sorted(needed, reverse=True))}"
            )
        current = _regenerated(page, profile, pki.with_keys_from(pool.rewound()))
        if not check:
            path.write_text(current, "utf-8")
        elif current != page:
            stale.append(path.name)
    if stale:
        raise click.ClickException(f"out of date: {', '.join(stale)}; run scripts/card_pages.py")


def _regenerated(page: str, profile: str, pki: Pki) -> str:
    def fill(block: re.Match[str]) -> str:
        start, kind, assignments, end = block.groups()
        if kind == "settings":
            return start + _settings(profile) + end
        if kind == "keys":
            return start + _keys(profile, pki) + end
        settings = dict(assignment.split("=") for assignment in assignments.split())
        return start + _objects(catalog.build(profile, settings, pki)) + end

    return _BLOCK.sub(fill, page)


def _settings(profile: str) -> str:
    rows = (
        (f"`{each.name}`", each.default and f"`{each.default}`", each.help, each.parser.expects)
        for each in catalog.find(profile).settings.describe()
    )
    return _table(("Setting", "Default", "Meaning", "Values"), rows)


def _keys(profile: str, pki: Pki) -> str:
    """The objects that `unused_keys` concerns are those that its form `absent` takes away."""

    def names(**settings: str) -> list[str]:
        return [each.name for each in catalog.build(profile, settings, pki).root.walk()]

    rows, everything = [], names()
    for keys in ("ecc", "rsa"):
        left = names(keys=keys, unused_keys="absent")
        rows.append((f"`keys={keys}`", ", ".join(name for name in everything if name not in left)))
    return _table(("Setting", "Unused objects"), rows)


def _objects(system: ObjectSystem) -> str:
    interfaces = list(Interface) if system.contactless_atr else [Interface.CONTACT]
    headings = ("Objects", "Commands", *(interface.capitalize() for interface in interfaces))
    sections = []
    for folder in system.root.folders():
        objects = [folder, *(child for child in folder.children if not isinstance(child, Folder))]
        rows = ((each.name, each.kind, _identifiers(each), ", ".join(_attributes(each))) for each in objects)
        sections += [
            f"### {folder.path}\n",
            _table(("Object", "Kind", "Identifiers", "Attributes"), rows),
            _table(headings, _rule_rows(objects, interfaces)),
        ]
    text = "\n".join(sections)
    legend = "".join(f"- {name} stands for {long}.\n" for name, long in _ABBREVIATIONS.items() if name in text)
    return f"A command that has no row is never allowed.\n\n{legend}\n{text}"


def _identifiers(item: CardObject) -> str:
    if isinstance(item, PublicKeyObject):
        return f"name {item.reference.hex().upper()}"
    aids = [f"AID {aid.hex().upper()}" for aid in getattr(item, "aids", ())]
    values = {name: getattr(item, name, None) for name in _IDENTIFIERS}
    return ", ".join(aids + [_IDENTIFIERS[name].format(value) for name, value in values.items() if value is not None])


def _attributes(item: CardObject) -> Iterator[str]:
    """Yield the attributes that differ from their defaults, less those that differ from card to card."""
    for field in fields(item):
        value = getattr(item, field.name)
        label = field.name.replace("_", " ")
        if field.name in _NOT_ATTRIBUTES or (value == field.default and field.name not in _ALWAYS_SHOWN):
            continue
        if isinstance(value, bool):
            yield label if value else f"not {label}"
        elif shown := _shown(value):
            yield f"{label} {shown}"
    if getattr(item, "key", True) is None:
        yield "empty"


def _shown(value: object) -> str:
    if isinstance(value, Flags):
        return f"{value.flag_list} {value.bits:014X}"
    if isinstance(value, Enum) and not isinstance(value, str):
        return value.name.lower()
    if isinstance(value, Mapping):
        return "; ".join(f"SE{se}: {_shown(each)}" for se, each in value.items())
    if isinstance(value, tuple):
        return " ".join(filter(None, map(_shown, value)))
    return str(value) if isinstance(value, int | str | Role) else ""


def _rule_rows(objects: Iterable[CardObject], interfaces: Sequence[Interface]) -> Iterator[tuple[str, ...]]:
    """Objects with equal rules share their rows."""
    sharing: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for item in objects:
        for field in fields(item):
            rules = getattr(item, field.name)
            if isinstance(rules, Rules) and rules.tables:
                label = item.name if field.name == "rules" else f"{item.name} ({field.name.replace('_', ' ')})"
                sharing.setdefault(_rows_of(rules, interfaces), []).append(label)
    for rows, names in sharing.items():
        for index, row in enumerate(rows):
            yield (", ".join(names) if index == 0 else "", *row)


def _rows_of(rules: Rules, interfaces: Sequence[Interface]) -> tuple[tuple[str, ...], ...]:
    """Commands with equal conditions share a row."""
    cells: dict[tuple[str, str], dict[Interface, list[str]]] = {}
    for scope, table in rules.tables.items():
        for mode, condition in table.items():
            by_interface = cells.setdefault((_when(scope, rules), str(mode)), {each: [] for each in interfaces})
            for interface in interfaces:
                if scope.interface in (None, interface):
                    by_interface[interface].append(_abbreviated(str(condition)))
    sharing: dict[tuple[str, ...], list[str]] = {}
    for (when, command), by_interface in cells.items():
        conditions = (" OR ".join(terms) or "NEVER" for terms in by_interface.values())
        sharing.setdefault((when, *conditions), []).append(command)
    return tuple(sorted((when + ", ".join(commands), *rest) for (when, *rest), commands in sharing.items()))


def _when(scope: Scope, rules: Rules) -> str:
    """Name the life-cycle state and SE, unless all the object's rules are for the active state and SE 1 or any."""
    usual = (Scope(), Scope(se=1))
    if all(each._replace(interface=None) in usual for each in rules.tables):
        return ""
    return f"*{scope._replace(interface=None)}:* "


def _abbreviated(condition: str) -> str:
    for name, long in _ABBREVIATIONS.items():
        condition = condition.replace(f"({long})", name).replace(long, name)
    return condition


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    main()
