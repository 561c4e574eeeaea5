"""vcard pki"""

from pathlib import Path

import click

from vcard.cli import options


@click.group("pki")
def command() -> None:
    """Work with the test PKI that issues the cards' certificates."""


@command.command()
@click.argument("directory", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@options.pki
@click.option("--trust-name", metavar="HOST[:PORT]", help="Where the trust lists say that the trust services are.")
def export(directory: Path, pki: Path | None, trust_name: str | None) -> None:
    """Write the test roots, CAs and trust lists to DIR, for the software under test to trust.

    The keys of the services that administer the cards are written too, readable only by you. The CAs' are not.
    """
    from vcard.services.trust.export import exported_files
    from vcard.storage.pki import export_pki, open_pki

    opened = open_pki(pki)
    count = export_pki(opened, directory, exported_files(opened, trust_name))
    click.echo(
        f"{click.format_filename(directory)}: {count} files; the X.509 roots are in roots.pem, the CAs in cas.pem"
    )


@command.command()
@options.pki
def path(pki: Path | None) -> None:
    """Print the PKI's folder. Copy it to another machine to share the PKI."""
    from vcard.storage.pki import open_pki

    click.echo(click.format_filename(open_pki(pki).location))
