"""Actions on the card terminal."""

from typing import TYPE_CHECKING, Annotated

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
    certificate: Annotated[str | None, Help("The connector's, as PEM. Default: that of the test PKI's.")] = None,
) -> answers.Pairing:
    """Enter a connector in the card terminal as if it had paired. A reset leaves the pairings alone."""
    from vcard.storage.pem import decode_certificates

    terminal = instance.service("terminal")
    pem = terminal.connector_files()[0] if certificate is None else certificate.encode(errors="replace")
    return {"secret": terminal.pair(decode_certificates(pem, "the request")[0]).hex().upper()}
