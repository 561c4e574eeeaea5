"""`vcard trust`."""

from typing import Any

import click

from vcard.cli import options, serving, steering
from vcard.cli.tracing import trace_options

_KINDS = """\
\b
Faults of the OCSP answers, for all cards or for the one in --slot:
  unknown, no-cert-hash, misplaced-cert-hash, wrong-cert-hash, bad-signature,
  unlisted-responder, no-responder-certificate, responder-chain, other-cert-id,
  http-500, try-later;
  with SECONDS: produced-past, produced-future, this-update-future, next-update-past, delay
Faults of the trust list's entries, for all CAs or for those of the card in --slot:
  ca-unlisted, type-unlisted, no-supply-point, ca-revoked-before, ca-revoked-after
Faults of the whole trust list:
  list-malformed, list-invalid, list-unsigned, list-altered, list-unavailable,
  same-number, lower-number, same-id, signer-revoked, signer-expired, signer-usage,
  next-anchor, new-anchor; with SECONDS: list-expired
"""


def _read_seconds(action: str, arguments: dict[str, Any], is_remote: bool) -> str:
    from vcard.services.trust.times import seconds

    if arguments["kind"].lower() == "clear" and (arguments["seconds"] or arguments["slot"]):
        raise click.UsageError("clear drops all faults, and takes neither seconds nor a slot.")
    try:
        text = arguments["seconds"]
        arguments["seconds"] = None if text is None else seconds(text)
    except ValueError:
        raise click.UsageError(f"{text!r} is no number of seconds; choose a card with --slot.") from None
    return action


@click.group(commands=steering.commands_of("trust"))
def command() -> None:
    """Serve a trust list and OCSP answers, and make them fail."""


command.add_command(steering.command_for("trust-fault", prepare=_read_seconds, more_help=_KINDS))


@command.command(cls=serving.SplitAtDashes)
@click.argument("cards", nargs=-1, metavar="[CARD]... [-- COMMAND [ARG]...]")
@options.pki
@options.of_instance("trust", without="trust-")
@trace_options
def serve(cards: tuple[str, ...], **values: Any) -> None:
    """Serve the trust list, and OCSP answers for these cards, without any reader.

    It runs until interrupted, or until COMMAND ends. It does not lock card files, so another vcard can use them.
    """
    # The extra slot lets `vcard insert` make a further card known.
    serving.serve(cards=cards, slots=len(cards) + 1, trust=True, shares_card_files=True, **values)
