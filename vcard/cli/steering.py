"""The steering commands, which are made from the table of actions, and how their answers are printed."""

import json
from collections.abc import Callable, Iterator
from typing import Any

import click

from vcard.cli import options
from vcard.instance.actions import ACTIONS
from vcard.slots.steering.action import BadRequestError, Member
from vcard.system.printable import printable

Prepare = Callable[[str, dict[str, Any], bool], str]
"""Takes an action's name, its arguments to change, and whether they go over HTTP. Returns the action to run."""


def commands_of(*group: str) -> dict[str, click.Command]:
    """The commands of the actions, by name: those right after `vcard`, or those of a group such as "trust"."""
    actions = (each for each in ACTIONS.values() if each.command and each.command_name[:-1] == list(group))
    return {each.command_name[-1]: command_for(each.name) for each in actions}


def command_for(name: str, *, prepare: Prepare | None = None, more_help: str = "") -> click.Command:
    """The command of an action. A module in `commands` calls this where the command line has more to offer."""
    action = ACTIONS[name]
    positional = [action.members[word.lower()] for word in (action.command or "").split() if word.isupper()]
    named = [each for each in action.members.values() if each.name == "slot" or each not in positional]
    parameters: list[click.Parameter] = [_argument(each) for each in positional]
    parameters += [_option(each) for each in named if each.help.metavar or bool in each.kinds]
    parameters += [
        click.Option(["--instance"], **options.INSTANCE),
        click.Option(["--json", "as_json"], is_flag=True, help="Print JSON."),
    ]

    def run(instance: str | None, as_json: bool, slot_argument: str | None = None, **arguments: Any) -> None:
        if slot_argument:
            if arguments["slot"]:
                raise click.UsageError("Name the slot once.")
            arguments["slot"] = slot_argument
        answer = request(instance, prepare(name, arguments, _is_remote(instance)) if prepare else name, arguments)
        if as_json:
            click.echo(json.dumps(answer, indent=2))
        else:
            print_status(answer)

    text = "\n\n".join(filter(None, (action.description, more_help)))
    return click.Command(action.command_name[-1], callback=run, params=parameters, help=text)


def _argument(member: Member) -> click.Argument:
    is_list = list[str] in member.kinds
    metavar = member.help.metavar if member.is_required else f"[{member.help.metavar}]{'...' * is_list}"
    name = "slot_argument" if member.name == "slot" else member.name
    return click.Argument([name], required=member.is_required, nargs=-1 if is_list else 1, metavar=metavar)


def _option(member: Member) -> click.Option:
    flag, help = f"--{member.name.replace('_', '-')}", member.help
    if bool in member.kinds:
        return click.Option([flag], is_flag=True, help=help.text)
    kind = member.kinds[0] if member.kinds in ((int,), (float,)) else str
    return click.Option([flag], type=kind, metavar=help.metavar, help=help.text)


def _is_remote(instance: str | None) -> bool:
    return (instance or "").lower().startswith(("http://", "https://"))


def request(instance: str | None, name: str, arguments: dict[str, Any]) -> Any:
    """Have the vcard that `--instance` names run an action, and return its answer."""
    action = ACTIONS[name]
    try:
        action.arguments(arguments)
    except BadRequestError as error:
        raise click.UsageError(error.cure) from None
    if instance and _is_remote(instance):
        from vcard.slots.steering import http_client

        return http_client.request(instance, action, arguments)
    from vcard.slots.steering import client

    return client.request(instance, action.name, **{key: each for key, each in arguments.items() if each is not None})


def print_status(answer: dict[str, Any], *, brief: bool = False) -> None:
    """Print any action's answer for people. The cards' details come only with a status that is not `brief`."""
    if "response" in answer:
        _echo(answer["response"])
    if answer.get("dropped"):
        _echo(f"… {answer['dropped']} earlier records did not fit")
    for record in answer.get("exchanges", []):
        _echo(f"{record['id']}  {record['source']}: {_summary(record)}")
    print_slots([answer] if "reader" in answer else answer.get("slots", []), details="pid" in answer and not brief)
    if keypad := answer.get("keypad"):
        ahead = f", {keypad['typed_ahead']} typed ahead" if keypad["typed_ahead"] else ""
        _echo(f"keypad: {keypad['mode']}, {'waiting for an entry' if keypad['waiting'] else 'idle'}{ahead}")
        for line in keypad["display"].splitlines():
            _echo(f"   display: {line}")
    for line in answer.get("notes", []):
        _echo(line)


def print_slots(slots: list[dict[str, Any]], *, details: bool = False) -> None:
    """Print each slot with its card and faults."""
    for state in slots:
        heading = f"{state['slot']}  {state['reader']}: "
        if not (card := state["card"]):
            _echo(heading + "empty")
            continue
        parts = [card["profile"], card["iccsn"] and f"ICCSN {card['iccsn']}", card["file"]]
        _echo(heading + ", ".join(filter(None, parts)))
        if card["secrets"]:
            _echo("   " + ", ".join(f"{name} {value}" for name, value in card["secrets"].items()))
        for line in _details(card) if details else ():
            _echo(f"   {line}")
        for fault in state["faults"]:
            _echo(f"   fault: {fault}")


def _details(card: dict[str, Any]) -> Iterator[str]:
    """The lines about a card's holder, PINs and revocations. A running vcard of release 0.2 sends none of them."""
    if card.get("holder"):
        yield f"holder: {card['holder']}"
    for pin in card.get("pins", ()):
        tries = "" if pin["tries"] is None else f", {pin['tries']} of {pin['max_tries']} tries left"
        yield f"{pin['name']}: {pin['state']}{tries}"
    if revoked := [each["name"] for each in card.get("certificates", ()) if "revoked" in each]:
        yield f"revoked: {', '.join(revoked)}"


def _summary(record: dict[str, Any]) -> str:
    if record["event"] == "command":
        title = " ".join(filter(None, (record["name"], record["object"])))
        return f"{title}  > {record['command']}  < {record['data']}{record['status']}"
    if "text" in record and "cautions" not in record:
        return str(record["text"])
    own = (value for name, value in record.items() if name not in ("id", "slot", "time", "source", "cautions"))
    return " ".join(str(value) for value in own if value is not None)


def _echo(line: str) -> None:
    click.echo(printable(line))
