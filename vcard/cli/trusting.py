"""The options that start the trust services."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from vcard.cli.options import Decorator, together

if TYPE_CHECKING:
    from vcard.services.assembly import Assembly
    from vcard.services.trust.service import Trust
    from vcard.slots.rig import Rig

trust_option = click.option("--trust", is_flag=True, help="Serve a trust list, and OCSP answers for the cards.")


@dataclass(frozen=True)
class Trusting:
    """The options' values. An address alone starts the services too."""

    trust: bool = False
    trust_host: str | None = None
    trust_port: int | None = None
    trust_name: str | None = None

    @property
    def wants_trust(self) -> bool:
        return self.trust or (self.trust_host, self.trust_port, self.trust_name) != (None, None, None)

    def start_trust(self, assembly: Assembly, rig: Rig, *, has_command: bool) -> Trust:
        """A command is told the address, and may run beside others, so it leaves the usual port alone."""
        from vcard.system.listener import LOOPBACK

        port = 0 if has_command and self.trust_port is None else self.trust_port
        return assembly.add(assembly.new_trust(rig, self.trust_host or LOOPBACK, port, self.trust_name))


def address_options(prefix: str) -> Decorator:
    """Where the services listen, and under which name."""
    listen = click.option(
        f"{prefix}listen", "trust_host", metavar="HOST[:PORT]", help="The trust services' address. Default: 127.0.0.1."
    )
    port = click.option(
        f"{prefix}port",
        "trust_port",
        type=click.IntRange(0, 0xFFFF),
        metavar="PORT",
        help="Their port. Default: 8470; a free one for a COMMAND, or if that is taken.",
    )
    name = click.option(
        f"{prefix}name", "trust_name", metavar="HOST[:PORT]", help="What the list and new cards give as their address."
    )
    return together(listen, port, name)
