"""The options of `run` and `exec` that shape PC/SC readers."""

from dataclasses import dataclass

import click

from vcard.cli.serving import bundle

_OPTIONS = (
    click.option(
        "--reader-name",
        "names",
        multiple=True,
        metavar="NAME",
        help="The name of a reader. Repeat it for further readers.",
    ),
    click.option("--pkcs11", is_flag=True, help="Also serve the cards as PKCS#11 tokens."),
)


@dataclass(frozen=True)
class Readers:
    names: tuple[str, ...]
    pkcs11: bool


reader_options = bundle("readers", Readers, _OPTIONS)
