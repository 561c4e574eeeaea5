"""The terminal's side of the TLS handshake, signed by the gSMC-KT [gemSpec_KT TIP1-A_3044, 3.10.3]."""

import contextlib
import socket
from collections.abc import Iterable, Iterator
from typing import Any

from vcard.errors import VcardError
from vcard.services.sicct import module
from vcard.services.sicct.card_key import CardKey, Module
from vcard.services.sicct.context import Identity
from vcard.slots.slot import Slot
from vcard.terminal.sicct import tls

# isort: split
# `tls` is imported first: if tlslite is missing, it raises an error that says what to install.
from tlslite import TLSConnection
from tlslite.constants import CipherSuite, ClientCertificateType, ExtensionType, GroupName
from tlslite.handshakesettings import Keypair, VirtualHost
from tlslite.messages import CertificateRequest, ClientHello

_SUITES = {
    CipherSuite.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256,
    CipherSuite.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384,
    CipherSuite.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
    CipherSuite.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
}


def accept(connected: socket.socket, slot: Slot) -> tuple[tls.Tls, Identity, bytes, str]:
    """Run the handshake with the gSMC-KT in this slot.

    Return the connection, the terminal's identity in it, the client's certificate, and a flaw. If the client has sent
    no usable certificate, the certificate is empty and the flaw says why.
    """
    with contextlib.closing(Module(slot)) as card:
        keys = [key for family in module.FAMILIES if (key := CardKey.read(card, family))]
        if not keys:
            raise VcardError(f"the gSMC-KT in {slot} gives no certificate; insert a sound one")
        settings, host = tls.settings(*(key.family for key in keys)), VirtualHost()
        host.keys = [Keypair(key, key.chain.x509List) for key in keys[1:]]
        settings.virtual_hosts = [host] if host.keys else []
        connection = tls.Tls(connected, _Server)
        library, first = connection.library, keys[0]
        steps = library.handshakeServerAsync(certChain=first.chain, privateKey=first, reqCert=True, settings=settings)
        try:
            connection.shake_hands(steps)
        except tls.TlsError as error:
            if advice := _advice(library.hello, [key.family for key in keys]):
                raise tls.TlsError(f"{error}; {advice}") from None
            raise
    family, chain = _family(library.session.cipherSuite), library.session.clientCertChain
    identity = Identity(card.number, family)
    # tlslite accepts a certificate of a type that was not requested, although RFC 5246 7.4.6 forbids that.
    if chain and (chain.getEndEntityPublicKey().key_type == "ecdsa") == (family == "ecc"):
        return connection, identity, tls.end_entity(chain), ""
    flaw = f"the client has sent no certificate of the suite's family, {family.upper()}"
    if family == "ecc" and "rsa" in _offered(library.hello):
        flaw += "; the terminal prefers ECDSA in any order of suites, so an RSA client must offer only ECDHE-RSA"
    return connection, identity, b"", flaw


def _offered(hello: Any) -> set[str]:
    """Return the key families ("ecc", "rsa") for which the ClientHello offers one of the terminal's cipher suites."""
    return {_family(suite) for suite in hello.cipher_suites if suite in _SUITES}


def _advice(hello: Any, families: list[str]) -> str:
    """Explain why the client's offer does not fit the gSMC-KT's keys. Return "" if it does fit."""
    if hello is None:
        return ""
    usable = _offered(hello).intersection(families)
    groups = getattr(hello.getExtension(ExtensionType.supported_groups), "groups", None)
    if usable == {"ecc"} and groups and GroupName.brainpoolP256r1 not in groups:
        instead = ", or ECDHE-RSA suites and an RSA certificate" if "rsa" in families else ""
        return f"the gSMC-KT's ECC key needs a client that offers the group brainpoolP256r1{instead}"
    if not usable:
        suites = " or ".join(tls.FAMILIES[family].upper().replace("_", "-") for family in families)
        return f"this gSMC-KT needs TLS 1.2 with {suites} and AES-GCM"
    return ""


class _Server(TLSConnection):  # type: ignore[misc]
    hello: Any = None

    def _getMsg(self, *expected: Any, **options: Any) -> Iterator[Any]:
        messages: Iterator[Any] = super()._getMsg(*expected, **options)
        return messages if self.hello else self._without_server_name(messages)

    def _without_server_name(self, messages: Iterator[Any]) -> Iterator[Any]:
        """Remove the server name from the ClientHello. It is not needed, and tlslite refuses many working names."""
        for message in messages:
            if isinstance(message, ClientHello):
                if message.extensions:
                    message.extensions = [x for x in message.extensions if x.extType != ExtensionType.server_name]
                self.hello = message
            yield message

    def _sendMsgs(self, messages: Any) -> Iterable[int]:
        """Ask for a certificate of the suite's family alone [gemSpec_Krypt A_22454]."""
        for message in messages:
            if isinstance(message, CertificateRequest):
                is_rsa = _family(messages[0].cipher_suite) == "rsa"
                message.certificate_types = [
                    ClientCertificateType.rsa_sign if is_rsa else ClientCertificateType.ecdsa_sign
                ]
        steps: Iterable[int] = super()._sendMsgs(messages)
        return steps


def _family(suite: int) -> str:
    return "ecc" if suite in CipherSuite.ecdheEcdsaSuites else "rsa"
