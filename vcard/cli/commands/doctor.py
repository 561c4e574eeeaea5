"""`vcard doctor`."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vcard.cli import FAILURE, options
from vcard.errors import Error, VcardError
from vcard.system.printable import printable

if TYPE_CHECKING:
    from vcard.services.pcsc.diagnosis import Finding

COLOURS = {"ok": "green", "note": "yellow", "failed": "red"}
READ_EF_GDO = "00B0820000"
CLIENT_TIMEOUT = 30


@click.command()
@options.pki
@options.as_json
@click.pass_context
def command(context: click.Context, pki: Path | None, as_json: bool) -> None:
    """Check the set-up, and name the cure for what fails.

    Checks pcscd, the driver, ports, polkit and permissions, then reads a card through a private pcscd.
    """
    from vcard.services.pcsc.diagnosis import examine

    findings = [*examine(), _tokens(), _round_trip(pki)]
    if as_json:
        click.echo(json.dumps([finding._asdict() for finding in findings], indent=2))
    else:
        for check, result, text in findings:
            click.echo(f"{click.style(result.ljust(7), fg=COLOURS[result])}{check:<13}{printable(text)}")
    if any(finding.result == "failed" for finding in findings):
        context.exit(FAILURE)


def _tokens() -> Finding:
    from vcard.services.pcsc.diagnosis import Finding
    from vcard.services.pkcs11.installation import find_module

    try:
        return Finding("pkcs11", "ok", str(find_module()))
    except VcardError as error:
        return Finding("pkcs11", "note", str(error))


def _round_trip(pki: Path | None) -> Finding:
    from vcard.services.pcsc.diagnosis import Finding

    try:
        return Finding("round trip", "ok", _read_a_card(pki))
    except (Error, OSError, subprocess.TimeoutExpired) as error:
        return Finding("round trip", "failed", str(error))


def _read_a_card(pki: Path | None) -> str:
    from vcard.instance.core import Instance
    from vcard.options import Options

    with Instance(Options(readers=True, cards=["smcb"], pki=pki)) as instance:
        daemon, slot = instance.service("readers").daemon, instance.rig.slots[0]
        client = subprocess.run(
            [sys.executable, "-m", "vcard.services.pcsc.library", slot.name, READ_EF_GDO],
            env={**os.environ, **instance.environment},
            capture_output=True,
            text=True,
            timeout=CLIENT_TIMEOUT,
            check=False,
        )
        if client.stdout.strip() != slot.transmit(bytes.fromhex(READ_EF_GDO)).hex():
            reason = client.stderr.strip().rpartition("\n")[2] or f"the wrong answer {client.stdout.strip()}"
            raise VcardError(f"a PC/SC client got {reason}; install libpcsclite1 in the same version as pcscd")
    return f"libpcsclite read an SMC-B's ICCSN through a private pcscd with the {daemon.driver_name} driver"
