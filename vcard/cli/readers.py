"""The options of `run` and `exec` that shape PC/SC readers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from vcard.cli.options import bundle, together
from vcard.cli.serving import Serving

if TYPE_CHECKING:
    from socket import socket

    from vcard.services.assembly import Assembly

_OPTIONS = together(
    click.option(
        "--reader-name",
        "names",
        multiple=True,
        metavar="NAME",
        help="The name of a reader. Repeat it for further readers.",
    ),
    click.option(
        "--driver",
        type=click.Choice(["native", "vpcd"], case_sensitive=False),
        help="The reader driver of a pcscd that vcard starts. Default: native, where it is built.",
    ),
    click.option("--slots-per-reader", type=click.IntRange(1, 2), default=2, metavar="1|2", help="Default: 2."),
    click.option("--pkcs11", is_flag=True, help="Also serve the cards as PKCS#11 tokens."),
)


@dataclass(frozen=True)
class Readers:
    names: tuple[str, ...]
    driver: str | None
    slots_per_reader: int
    pkcs11: bool

    def start(self, assembly: Assembly, serving: Serving, slots: int, listener: socket | None = None) -> None:
        """Start a pcscd with these readers."""
        pinpad = serving.pinpad is not None
        assembly.start_daemon(
            slots, self.names, listener, driver=self.driver, slots_per_reader=self.slots_per_reader, pinpad=pinpad
        )


reader_options = bundle("readers", Readers, _OPTIONS)
