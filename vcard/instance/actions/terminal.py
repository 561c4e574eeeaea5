"""Actions on the card terminal."""

import re
from typing import TYPE_CHECKING, Annotated, cast

from vcard.errors import ArgumentError
from vcard.instance import answers
from vcard.instance.actions.table import action
from vcard.slots.steering.action import Help

if TYPE_CHECKING:
    from vcard.instance.core import Instance


@action("GET /api/terminal/connector", concurrent=True)
def terminal_connector(instance: "Instance") -> answers.Connector:
    """Give what a client needs to reach the card terminal as the test PKI's connector."""
    terminal = instance.service("terminal")
    certificate, key, ca = (content.decode() for content in terminal.connector_files())
    return {"address": terminal.address, "certificate": certificate, "key": key, "ca": ca}


@action("POST /api/terminal/pair")
def terminal_pair(
    instance: "Instance",
    certificate: Annotated[
        str | None, Help("The connector's certificate as PEM. Default: that of the test PKI's connector.")
    ] = None,
) -> answers.Pairing:
    """Pair a connector with the card terminal directly, without the dialogue on the display.

    A connector that is paired already keeps its secret. A reset leaves the pairings alone.
    """
    from vcard.storage.pem import decode_certificates

    terminal = instance.service("terminal")
    pem = terminal.connector_files()[0] if certificate is None else certificate.encode(errors="replace")
    return {"secret": terminal.pair(decode_certificates(pem, "the request")[0], anew=False).hex().upper()}


@action("POST /api/terminal/unpair", command="terminal unpair BLOCK")
def terminal_unpair(
    instance: "Instance",
    block: Annotated[
        int | str | None, Help("The pairing's number, as the status shows it. Default: all pairings.", "BLOCK", 1)
    ] = None,
    key: Annotated[
        str | None, Help("Delete only the connector's key whose fingerprint begins with this text.", "FINGERPRINT")
    ] = None,
) -> answers.TerminalState:
    """Delete one of the card terminal's pairings, or all, as its administrator would.

    A connector that loses its pairing keeps its connection, but reaches no card until it has paired again.
    """
    if isinstance(block, str):
        if not re.fullmatch("[0-9]{1,9}", block):
            raise ArgumentError(f"{block!r} is no pairing's number; `vcard status` lists them")
        block = int(block)
    instance.service("terminal").unpair(block, key=key)
    return _state(instance)


@action("POST /api/terminal/reboot", command="terminal reboot SECONDS")
def terminal_reboot(
    instance: "Instance",
    seconds: Annotated[float, Help("How long the terminal stays away. Default: 0.", "SECONDS")] = 0,
) -> answers.TerminalState:
    """Restart the card terminal: it signs off, resets its cards, and is back after SECONDS.

    It keeps its pairings. A reboot ends a hang.
    """
    instance.service("terminal").reboot(seconds)
    return _state(instance)


@action("POST /api/terminal/drop", command="terminal drop")
def terminal_drop(instance: "Instance") -> answers.TerminalState:
    """Cut the card terminal's connection, without signing off or closing TLS in good order."""
    instance.service("terminal").drop()
    return _state(instance)


@action("POST /api/terminal/hang", command="terminal hang SECONDS")
def terminal_hang(
    instance: "Instance",
    seconds: Annotated[
        float | None, Help("How long the terminal is silent. Default: until a reboot or a reset.", "SECONDS")
    ] = None,
) -> answers.TerminalState:
    """Make the card terminal fall silent, while its connection stays open.

    That lasts for SECONDS, or else until `vcard terminal reboot` or `vcard reset`.
    """
    instance.service("terminal").hang(seconds)
    return _state(instance)


@action(concurrent=True)
def awaited_pin(
    instance: "Instance", session: Annotated[str, Help("The SHA-256 of the channel's encryption key, in hex.")]
) -> dict[str, str | None]:
    """Tell another vcard's automatic keypad which PIN a card here awaits from its gSMC-KT."""
    from vcard.services.sicct import entries

    return {"pin": entries.awaited_pin(instance.rig, session)}


def _state(instance: "Instance") -> answers.TerminalState:
    return cast(answers.TerminalState, instance.service("terminal").report())
