"""The pages of commands and routes are those that the code gives."""

import re
import subprocess
import sys

import click

from tests.support.manual import text
from tests.support.shared import ROOT
from vcard.cli import program
from vcard.instance.actions import ACTIONS


def generate(*arguments):
    command = [sys.executable, ROOT / "scripts" / "reference_pages.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def sections(page):
    return dict(re.findall(r"^### ([^\n]*)\n(.*?)(?=^##)", text(page), re.DOTALL | re.MULTILINE))


def test_the_pages_are_current():
    result = generate("--check")
    assert result.returncode == 0, result.stderr


def test_stale_pages_are_noticed_and_mended(tmp_path):
    edits = {"commands.md": "`--slots-per-reader", "routes.md": "### POST /api/reset"}
    for name, part in edits.items():
        (tmp_path / name).write_text(text(f"reference/{name}").replace(part, "gone"), "utf-8")
    assert "out of date: commands.md, routes.md" in generate("--check", "--pages", tmp_path).stderr
    generate("--pages", tmp_path)
    for name, part in edits.items():
        assert part in (tmp_path / name).read_text("utf-8")


def test_each_command_is_shown_with_exactly_its_options():
    for heading, section in sections("reference/commands.md").items():
        command = program
        for word in heading.split()[1:]:
            command = command.get_command(click.Context(command), word)
        shown = re.findall(r"^\| `(?:-\w, )?(--[\w-]+)", section, re.MULTILINE)
        shown += re.findall(r"`(--[\w-]+)`", section.partition("(#shared-options)")[2])
        real = [max(each.opts, key=len) for each in command.params if isinstance(each, click.Option)]
        assert sorted(shown) == sorted(real), heading


def test_each_action_has_its_routes_and_its_command_shown():
    routes, commands = sections("reference/routes.md"), sections("reference/commands.md")
    for action in ACTIONS.values():
        assert all(" ".join(route) in routes for route in action.routes), action.name
        assert not action.command or " ".join(["vcard", *action.command_name]) in commands
