"""`vcard trust`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from vcard.cli import options, steering
from vcard.cli.serving import Serving, SplitAtDashes, after_dashes
from vcard.cli.tracing import trace_options
from vcard.cli.trusting import Trusting, address_options
from vcard.errors import VcardError

if TYPE_CHECKING:
    from vcard.trace import Tracer

CLEAR = "clear"

_only = click.option("--only", metavar="NAME", help="Only the certificates whose file has this in its name: AUT.E256.")


@click.group()
def command() -> None:
    """Serve a trust list and OCSP answers, and make them fail."""


@command.command(cls=SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="[CARD]... [-- COMMAND [ARG]...]")
@options.pki
@address_options("--")
@trace_options
def serve(
    cards: tuple[str, ...],
    pki: Path | None,
    trust_host: str | None,
    trust_port: int | None,
    trust_name: str | None,
    tracer: Tracer | None,
) -> None:
    """Serve the list and answer for these cards, without any reader.

    It ends with COMMAND, or when interrupted. A card file stays free for other processes.
    """
    from vcard.slots.slot import Slot
    from vcard.storage.card_spec import CardSpec

    trusting = Trusting(trust_host=trust_host, trust_port=trust_port, trust_name=trust_name)
    serving = Serving(pki=pki, tracer=tracer)
    with serving.assemble() as assembly:
        # One slot more, for `vcard insert`.
        rig = serving.fill(assembly, (), [Slot(index, "no reader") for index in range(len(cards) + 1)])
        trust = trusting.start_trust(assembly, rig, has_command=bool(after_dashes()))
        for card in cards:
            rig.insert(trust.follow(path) if (path := CardSpec.parse(card).path) else card)
        if after_dashes():
            serving.run_command(assembly, rig, after_dashes())
        serving.run_until_stopped(assembly, rig, ())


@command.command()
@click.argument("slot", required=False)
@click.option("--time", metavar="TIME", help="From when: 2026-03-01T12:00Z, -2d, +1h. Default: now.")
@click.option("--reason", metavar="REASON", help="As in RFC 5280, such as keyCompromise. Default: none is given.")
@_only
@steering.instance
@options.as_json
def revoke(instance: str | None, as_json: bool, **arguments: str | None) -> None:
    """Revoke the certificates of a running vcard's card.

    SLOT is a slot's number, its reader's name or its card's profile.
    """
    _steer(instance, as_json, "revoke", **arguments)


@command.command()
@click.argument("slot", required=False)
@_only
@steering.instance
@options.as_json
def restore(instance: str | None, as_json: bool, **arguments: str | None) -> None:
    """Take back the revocation of a card, or of all."""
    _steer(instance, as_json, "restore", **arguments)


@command.command()
@click.argument("kind")
@click.argument("seconds", required=False)
@steering.slot
@steering.instance
@options.as_json
def fault(kind: str, seconds: str | None, slot: str | None, instance: str | None, as_json: bool) -> None:
    """Make the OCSP answers or the list go wrong, until `vcard trust fault clear`.

    \b
    Answers, for all cards or that in --slot:
      unknown, no-cert-hash, misplaced-cert-hash, wrong-cert-hash, bad-signature,
      unlisted-responder, no-responder-certificate, other-cert-id, http-500, try-later;
      with SECONDS: produced-past, produced-future, this-update-future, next-update-past, delay
    The entries of all CAs, or of that card's:
      ca-unlisted, type-unlisted, no-supply-point, ca-revoked-before, ca-revoked-after
    The list:
      list-malformed, list-invalid, list-unsigned, list-altered, list-unavailable,
      same-number, lower-number, same-id, signer-revoked, signer-expired, signer-usage,
      next-anchor, new-anchor; with SECONDS: list-expired
    """
    if kind.lower() != CLEAR:
        _steer(instance, as_json, "fault", kind=kind, seconds=_seconds(seconds), slot=slot)
    elif seconds or slot:
        raise click.UsageError("clear drops all faults, and takes neither seconds nor a slot.")
    else:
        _steer(instance, as_json, CLEAR)


def _seconds(text: str | None) -> float | None:
    from vcard.services.trust.times import seconds

    try:
        return None if text is None else seconds(text)
    except ValueError:
        raise click.UsageError(f"{text!r} is no number of seconds; choose a card with --slot.") from None


def _steer(instance: str | None, as_json: bool, action: str, **arguments: object) -> None:
    from vcard.slots.steering.client import MissingActionError

    try:
        steering.steer(instance, as_json, f"trust-{action}", **arguments)
    except MissingActionError:
        raise VcardError("that vcard runs no trust services; start it with --trust") from None
