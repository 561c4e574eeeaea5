"""vcard pki"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vcard.cli import options

if TYPE_CHECKING:
    from cos.terminal.gateway.phases import Certificates

_FILE = click.Path(dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)

_root = click.option(
    "--root",
    type=click.IntRange(1, 2),
    default=1,
    metavar="N",
    help="Which root's sub-CA to use. Give 2 to act as after a change of the root.",
)


@click.group("pki")
def command() -> None:
    """Work with the test PKI that issues the cards' certificates."""


@command.command()
@click.argument("directory", metavar="DIR", type=_FOLDER)
@options.pki
@click.option(
    "--trust-name",
    metavar="HOST[:PORT]",
    help="The address of the trust services that is written into the trust lists and the CAs' certificates.",
)
def export(directory: Path, pki: Path | None, trust_name: str | None) -> None:
    """Write the test roots, CAs and trust lists to DIR, for the software under test to trust.

    It also writes the private keys of the services that administer the cards, in files that only you can read. It does
    not write the CAs' private keys.
    """
    from vcard.services.trust.export import exported_files, served_at
    from vcard.storage.pki import export_pki, open_pki

    opened = served_at(open_pki(pki), trust_name)
    count = export_pki(opened, directory, exported_files(opened))
    if opened.lacking:
        click.echo(
            f"vcard: left out {', '.join(sorted(opened.lacking))}; make the PKI's folder writable once", err=True
        )
    click.echo(
        f"{click.format_filename(directory)}: {count} files; the X.509 roots are in roots.pem, the CAs in cas.pem"
    )


@command.command()
@options.pki
def path(pki: Path | None) -> None:
    """Print the PKI's folder. Copy it to another machine to share the PKI."""
    from vcard.storage.pki import open_pki

    click.echo(click.format_filename(open_pki(pki).location))


@command.command()
@click.argument("request", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@click.option(
    "--purpose",
    "purposes",
    multiple=True,
    type=click.Choice(("tls", "sig", "enc", "aut"), case_sensitive=False),
    help="What a key is for. Give it once for each key in the request, in their order. By default the request's key "
    "usages decide, and sig is used if they point to no other purpose.",
)
@click.option("-o", "--output", metavar="DIR", type=_FOLDER, help="Write tls.pem, sig.pem and so on to DIR.")
@_root
@options.pki
def certify(request: Path, purposes: tuple[str, ...], output: Path | None, root: int, pki: Path | None) -> None:
    """Answer a certificate request as the smart meter PKI's sub-CA.

    REQUEST is PKCS #10 or CRMF, as PEM, DER or base64; - is standard input. Its common name gives the role, as in
    EVCD0000000001.SMGW. The certificates are printed as PEM.
    """
    from vcard.storage.pem import MAX_REQUEST_BYTES
    from vcard.terminal.sm_pki import SmPki

    given = sys.stdin.buffer.read(MAX_REQUEST_BYTES + 1) if str(request) == "-" else request
    _deliver(SmPki(pki, root).certify_request(given, *purposes), output)


@command.command()
@click.argument("card", metavar="CARD_FILE", type=click.Path(path_type=Path))
@click.argument("directory", metavar="DIR", type=_FOLDER)
@_root
@options.pki
def operational(card: Path, directory: Path, root: int, pki: Path | None) -> None:
    """Write certificates for an smgw's operational keys to DIR.

    A gateway keeps these certificates outside its security module. The card file is only read, so it may be in use.
    """
    from vcard.terminal.sm_pki import SmPki

    _deliver(SmPki(pki, root).operational_certificates(card), directory)


@command.command()
@click.argument("certificates", metavar="[CERTIFICATE]...", nargs=-1, type=_FILE)
@_root
@options.pki
def crl(certificates: tuple[Path, ...], root: int, pki: Path | None) -> None:
    """Print a CRL of the smart meter PKI that revokes these certificates.

    The sub-CA signs the CRL. If you give the sub-CA's own certificate, the root signs it. The PKI does not remember
    the revocation.
    """
    from cryptography.hazmat.primitives.serialization import Encoding

    from vcard.storage.pem import read_certificates
    from vcard.terminal.sm_pki import SmPki

    revoked = [each for path in certificates for each in read_certificates(path)]
    click.echo(SmPki(pki, root).crl(*revoked).public_bytes(Encoding.PEM), nl=False)


def _deliver(certificates: Certificates, directory: Path | None) -> None:
    from cryptography.hazmat.primitives.serialization import Encoding

    from vcard.storage.pki import write_files

    files = {f"{purpose}.pem": each.public_bytes(Encoding.PEM) for purpose, each in certificates.items()}
    if directory is None:
        click.echo(b"".join(files.values()), nl=False)
    else:
        write_files(files, directory)
        click.echo(f"{click.format_filename(directory)}: {', '.join(files)}")
