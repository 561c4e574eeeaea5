"""The gSMC-KT's keys as private key objects of the TLS library. The card signs, and the keys never leave it."""

import queue
import time
from types import SimpleNamespace

from cryptography import x509

from cos.terminal.gateway.phases import der_signature
from cos.wire.status import Refusal
from vcard.errors import VcardError
from vcard.services.sicct import module
from vcard.services.sicct.steps import Steps, Transmit
from vcard.services.sicct.workers import Outcome, Worker
from vcard.slots.slot import Slot
from vcard.storage.certificates import certificate_in
from vcard.terminal.sicct import tls

# isort: split
# `tls` is imported first: if tlslite is missing, it raises an error that says what to install.
from tlslite.utils.rsakey import RSAKey


class Module:
    """Sends commands to the gSMC-KT during one handshake. All its answers together must fit the handshake's timeout."""

    def __init__(self, slot: Slot) -> None:
        self.number = slot.index + 1
        self._deadline = time.monotonic() + tls.HANDSHAKE_SECONDS
        self._outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._worker = Worker(slot.backend, lambda order, outcome: self._outcomes.put(outcome))

    def carry_out(self, steps: Steps[bytes]) -> bytes:
        """Run these steps on the card, and return their result.

        Raises `VcardError` if the card refuses, and `TimeoutError` if it answers too late.
        """
        try:
            step = next(steps)
            while True:
                assert isinstance(step, Transmit)
                if (outcome := self._worker.give(step)) is None:
                    outcome = self._outcomes.get(timeout=max(self._deadline - time.monotonic(), 0))
                step = steps.throw(outcome) if isinstance(outcome, Refusal) else steps.send(outcome)
        except StopIteration as end:
            return bytes(end.value)
        except Refusal as refusal:
            raise VcardError(f"{refusal.reason}; insert a sound one") from None
        except queue.Empty:
            raise TimeoutError("the gSMC-KT has given no answer in time") from None

    def close(self) -> None:
        """Break off a command that the card has not answered."""
        self._worker.close()


class CardKey:
    """A key in the gSMC-KT, with those methods of tlslite's private keys that a TLS server calls."""

    def __init__(self, card: Module, family: str, certificate: x509.Certificate) -> None:
        self.family = family
        self.chain = tls.as_chain(certificate)
        self._card = card
        public = self.chain.getEndEntityPublicKey()
        self.key_type, self.verify = public.key_type, public.verify
        if family == "ecc":
            # tlslite reads the curve here, to cut a hash to its length.
            self.private_key = SimpleNamespace(curve=public.public_key.curve)

    @classmethod
    def read(cls, card: Module, family: str) -> "CardKey | None":
        """Return the key of this family, or None if it has no readable certificate. Generation 2.0 has only RSA."""
        try:
            content = card.carry_out(module.read_certificate(card.number, family))
            return cls(card, family, certificate_in(content))
        except (VcardError, ValueError, SyntaxError, AttributeError):
            return None

    def sign(self, digest: bytearray, padding: str = "", hashAlg: str = "", saltLen: int = 0) -> bytearray:
        """Have the card sign a hash."""
        algorithm = module.ECDSA if self.family == "ecc" else module.PSS if padding == "pss" else module.PKCS1
        data = RSAKey.addPKCS1Prefix(digest, hashAlg) if algorithm == module.PKCS1 else digest
        signature = self._card.carry_out(module.sign(self._card.number, self.family, algorithm, bytes(data)))
        return bytearray(der_signature(signature) if self.family == "ecc" else signature)
