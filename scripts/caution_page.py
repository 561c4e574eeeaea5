"""Rewrites the lists in docs/reference/cautions.md from the `Caution` constants in the code."""

import re
from pathlib import Path

import click

from cos.engine import Caution
from vcard.trace.cautions import known

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "cautions.md"

_BLOCK = re.compile(r"(<!-- generated: cautions -->\n).*?(<!-- end generated -->)", re.DOTALL)
# By the dialects that a caution names, or else by the package that declares it.
_HEADINGS: dict[tuple[str, ...] | str, str] = {
    ("health", "health-g1"): "All health cards",
    ("health",): "Generation 2",
    "cos.dialects.health_g1.": "Generation 1",
    "cos.dialects.gateway.": "The gateway's module",
    "vcard.services.sicct.": "The card terminal",
}


@click.command(help=__doc__)
@click.option("--check", is_flag=True, help="Change nothing; fail if the page is out of date.")
@click.option("--page", type=click.Path(exists=True, dir_okay=False, path_type=Path), default=PAGE, help="The page.")
def main(check: bool, page: Path) -> None:
    old = page.read_text("utf-8")
    new, blocks = _BLOCK.subn(lambda block: block[1] + _lists() + block[2], old)
    if blocks != 1:
        raise click.ClickException(f"{page} needs one generated block for the cautions")
    if not check:
        page.write_text(new, "utf-8")
    elif new != old:
        raise click.ClickException(f"out of date: {page.name}; run scripts/caution_page.py")


def _lists() -> str:
    rows = dict.fromkeys(_HEADINGS.values(), "")
    for caution, module in known().items():
        rows[_heading(caution, module)] += f"| `{caution.name}` | {caution.clause} | {caution.advice} |\n"
    head = "| Name | Clause | What to do instead |\n|---|---|---|\n"
    return "\n".join(f"## {heading}\n\n{head}{table}" for heading, table in rows.items() if table)


def _heading(caution: Caution, module: str) -> str:
    for key, heading in _HEADINGS.items():
        if key == caution.dialects or (not caution.dialects and isinstance(key, str) and module.startswith(key)):
            return heading
    raise click.ClickException(f"{caution.name} in {module} fits no heading; say which dialects it concerns")


if __name__ == "__main__":
    main()
