"""The terminal's side of the TLS handshake, signed by the gSMC-KT [gemSpec_KT TIP1-A_3044, 3.10.3]."""

import socket
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from cryptography import x509

from cos.terminal.gateway.phases import der_signature
from cos.wire import tlv
from cos.wire.status import Refusal
from vcard.errors import VcardError
from vcard.services.sicct import module
from vcard.services.sicct.context import Identity
from vcard.services.sicct.steps import Steps, Transmit
from vcard.slots.slot import Slot
from vcard.terminal.sicct import tls

# isort: split
# Where the library is missing, `tls` has said what to install.
from tlslite import TLSConnection
from tlslite.constants import CipherSuite, ClientCertificateType
from tlslite.handshakesettings import Keypair, VirtualHost
from tlslite.messages import CertificateRequest
from tlslite.utils.rsakey import RSAKey


def accept(connected: socket.socket, slot: Slot) -> tuple[tls.Tls, Identity, bytes]:
    """Return the connection, the identity that it was made with, and the client's certificate, if it has sent one."""
    keys = [key for family in module.FAMILIES if (key := _CardKey.read(slot, family))]
    if not keys:
        raise VcardError(f"the gSMC-KT in {slot} gives no certificate; insert a sound one")
    settings, host = tls.settings(*(key.family for key in keys)), VirtualHost()
    host.keys = [Keypair(key, key.chain.x509List) for key in keys[1:]]
    settings.virtual_hosts = [host] if host.keys else []
    connection = tls.Tls(connected, _Server)
    library = connection.library
    steps = library.handshakeServerAsync(certChain=keys[0].chain, privateKey=keys[0], reqCert=True, settings=settings)
    connection.shake_hands(steps)
    identity, chain = Identity(slot.index + 1, _family(library.session.cipherSuite)), library.session.clientCertChain
    # The library takes a certificate of a type that was not asked for, which RFC 5246 7.4.6 rules out.
    fits = chain and (chain.getEndEntityPublicKey().key_type == "ecdsa") == (identity.family == "ecc")
    return connection, identity, tls.end_entity(chain if fits else None)


class _Server(TLSConnection):  # type: ignore[misc]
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


class _CardKey:
    """As much of the library's private key as a server uses."""

    def __init__(self, slot: Slot, family: str, certificate: x509.Certificate) -> None:
        self.family = family
        self.chain = tls.as_chain(certificate)
        self._slot = slot
        public = self.chain.getEndEntityPublicKey()
        self.key_type, self.verify = public.key_type, public.verify
        if family == "ecc":
            self.private_key = SimpleNamespace(curve=public.public_key.curve)  # for the length of a hash

    @classmethod
    def read(cls, slot: Slot, family: str) -> "_CardKey | None":
        """A card of generation 2.0 has RSA alone."""
        try:
            content = _carry_out(slot, module.read_certificate(slot.index + 1, family))
            return cls(slot, family, x509.load_der_x509_certificate(content[: tlv.read(content)[2]]))
        except (VcardError, ValueError, SyntaxError, AttributeError):
            return None

    def sign(self, digest: bytearray, padding: str = "", hashAlg: str = "", saltLen: int = 0) -> bytearray:
        algorithm = module.ECDSA if self.family == "ecc" else module.PSS if padding == "pss" else module.PKCS1
        data = RSAKey.addPKCS1Prefix(digest, hashAlg) if algorithm == module.PKCS1 else digest
        signature = _carry_out(self._slot, module.sign(self._slot.index + 1, self.family, algorithm, bytes(data)))
        return bytearray(der_signature(signature) if self.family == "ecc" else signature)


def _family(suite: int) -> str:
    return "ecc" if suite in CipherSuite.ecdheEcdsaSuites else "rsa"


def _carry_out(slot: Slot, steps: Steps[bytes]) -> bytes:
    try:
        step = next(steps)
        while True:
            assert isinstance(step, Transmit)
            step = steps.send(slot.transmit(step.apdu))
    except StopIteration as end:
        return bytes(end.value)
    except Refusal as refusal:
        raise VcardError(f"{refusal.reason}; insert a sound one") from None
