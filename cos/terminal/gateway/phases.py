"""The command sequences of the life cycle's phases [TR-03109-2 2.2]."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding

from cos.crypto.curves import CURVES
from cos.dialects.gateway.coding import Hashing
from cos.terminal.errors import StatusError, TerminalError
from cos.terminal.gateway import references
from cos.terminal.gateway.module import DEFAULT_CURVE, SecurityModule, Signer, find_curve
from cos.terminal.gateway.references import KeyReference, Purpose, administrator_key
from cos.wire.status import SW

_PRELIMINARY_KEYS = {
    Purpose.TLS: references.WAN_TLS_PRE,
    Purpose.SIG: references.WAN_SIG_PRE,
    Purpose.ENC: references.WAN_ENC_PRE,
}
_OPERATIONAL_KEYS = {Purpose.TLS: references.WAN_TLS, Purpose.SIG: references.WAN_SIG, Purpose.ENC: references.WAN_ENC}

Certify = Callable[[Purpose, ec.EllipticCurvePublicKey], x509.Certificate]
Certificates = Mapping[Purpose, x509.Certificate]


@dataclass(frozen=True)
class Party:
    """The key pairs of someone whom a gateway talks to."""

    keys: Mapping[Purpose, ec.EllipticCurvePrivateKey]
    certificates: Certificates

    def signer(self, purpose: Purpose, hashing: Hashing = Hashing.SHA256) -> Signer:
        """Return a function that signs a message with this purpose's key, in the plain format."""
        key, algorithm = self.keys[purpose], ec.ECDSA(getattr(hashes, hashing.name)())
        return lambda message: plain_signature(key.sign(message, algorithm), key.curve)


class Administrator(Party):
    """A gateway administrator, who has all four key pairs."""

    def authenticate(self, module: SecurityModule, key_set: int = 1) -> None:
        """Set the security state AUTH. It lasts as long as the PACE channel."""
        module.authenticate(administrator_key(Purpose.AUT, key_set), *self._signing(Purpose.AUT))

    def import_key(
        self, module: SecurityModule, target: KeyReference, key: ec.EllipticCurvePublicKey, key_set: int = 1
    ) -> None:
        """Put a public key into the module, signed with the administrator's key of this set."""
        module.import_key(target, key, administrator_key(Purpose.SIG, key_set), *self._signing(Purpose.SIG))

    def hand_over(self, module: SecurityModule, successor: Certificates, key_set: int = 1) -> int:
        """Import a successor's keys into the other key set, and return that set's number.

        The successor then deactivates the old set, with `retire_administrator`.
        """
        other = 3 - key_set
        for purpose in Purpose:
            self.import_key(module, administrator_key(purpose, other), _key_of(successor[purpose]), key_set)
        return other

    def _signing(self, purpose: Purpose) -> tuple[Signer, Hashing]:
        """Return the signer for this purpose, and its hash function, which is as long as the key [3.4.6.1]."""
        hashing = Hashing[f"SHA{find_curve(self.keys[purpose].curve.name).size * 8}"]
        return self.signer(purpose, hashing), hashing


def pre_personalise(
    module: SecurityModule,
    *,
    pin: str,
    root: x509.Certificate,
    ca: x509.Certificate,
    certify: Certify,
    administrator: Certificates,
    gateway_keys: Sequence[bytes] = (),
    curve: str = DEFAULT_CURVE,
) -> None:
    """Do the integrator's work on a module as delivered [2.2.2]. It ends in SE 01, inside a PACE channel.

    `certify` returns the seal certificate for a preliminary key. `ca` has issued the administrator's certificates.
    """

    def sign_for_import(body: bytes) -> bytes:
        return module.sign(references.IMP_TRANS, Hashing.SHA256.digest(body))

    def import_key(target: KeyReference, certificate: x509.Certificate) -> None:
        module.import_key(target, _key_of(certificate), references.IMP_PUB_TRANS, sign_for_import)

    # The PIN and the preliminary keys can be set only once, so check the arguments before sending anything.
    find_curve(curve)
    _check_chains(root, ca, administrator)

    # Integration
    module.begin_pre_personalisation()
    module.set_pin(pin)
    module.pace(pin)
    for number, key in enumerate(gateway_keys, 1):
        module.connection.update_record(number, key, references.EF_GW_KEYS)

    # Pre-personalisation 1
    module.connection.update_file(root.public_bytes(Encoding.DER), sfi=1)
    import_key(references.root_key(), root)
    for purpose, reference in _PRELIMINARY_KEYS.items():
        seal = certify(purpose, module.generate_key(reference, curve))
        module.connection.update_file(seal.public_bytes(Encoding.DER), references.EF_GS_CERT[purpose])
        module.activate_file()

    # Pre-personalisation 2
    check_certificate(module, ca, references.root_key())
    import_key(references.ca_key(), ca)
    for purpose in Purpose:
        check_certificate(module, administrator[purpose], references.ca_key())
        import_key(administrator_key(purpose), administrator[purpose])
    module.end_pre_personalisation()


def personalise(module: SecurityModule, curve: str = DEFAULT_CURVE) -> dict[Purpose, ec.EllipticCurvePublicKey]:
    """Generate the operational keys, under PACE and AUTH [2.2.4]. The gateway stores their certificates itself."""
    return {purpose: module.generate_key(reference, curve) for purpose, reference in _OPERATIONAL_KEYS.items()}


def retire_administrator(module: SecurityModule, key_set: int) -> None:
    """Deactivate a set of administrator keys, which also frees it for the next change."""
    for purpose in Purpose:
        module.deactivate_key(administrator_key(purpose, key_set))


def check_certificate(
    module: SecurityModule, certificate: x509.Certificate, issuer: KeyReference, curve: ec.EllipticCurve | None = None
) -> None:
    """Have the module check an X.509 certificate's signature with `issuer`.

    `curve`, the issuer's, is ignored: the signature shows its size, and one chain may have several.
    """
    algorithm = certificate.signature_hash_algorithm
    if algorithm is not None and isinstance(certificate.signature_algorithm_parameters, ec.ECDSA):
        hashing = hashes.Hash(algorithm)
        hashing.update(certificate.tbs_certificate_bytes)
        largest = max(utils.decode_dss_signature(certificate.signature))
        fitting = [each for each in CURVES.values() if largest.bit_length() <= 8 * each.size]
        if narrowest := min(fitting, key=lambda each: each.size, default=None):
            digest = hashing.finalize()[: narrowest.size]
            try:
                if module.verify(issuer, digest, plain_signature(certificate.signature, narrowest.native)):
                    return
            except StatusError as error:
                if error.status != SW.WRONG_DATA:  # WRONG_DATA only means that the issuer's key has another size.
                    raise
    subject = certificate.subject.rfc4514_string()
    raise TerminalError(f"the certificate of {subject!r} is not signed by the module's key {issuer.value.hex()}")


def plain_signature(der: bytes, curve: ec.EllipticCurve) -> bytes:
    """Turn a signature as X.509, TLS and OpenSSL write it into R‖S."""
    return b"".join(half.to_bytes(curve.key_size // 8) for half in utils.decode_dss_signature(der))


def der_signature(plain: bytes) -> bytes:
    """Turn R‖S into the form of X.509, TLS and OpenSSL."""
    middle = len(plain) // 2
    return utils.encode_dss_signature(int.from_bytes(plain[:middle]), int.from_bytes(plain[middle:]))


def _check_chains(root: x509.Certificate, ca: x509.Certificate, administrator: Certificates) -> None:
    if missing := [purpose.name for purpose in Purpose if purpose not in administrator]:
        raise TerminalError(f"the administrator lacks a certificate for {' and '.join(missing)}")
    for certificate, issuer in [(ca, root), *((administrator[purpose], ca) for purpose in Purpose)]:
        find_curve(_key_of(certificate).curve.name)
        find_curve(_key_of(issuer).curve.name)
        try:
            certificate.verify_directly_issued_by(issuer)
        except (ValueError, InvalidSignature):
            subject, signer = (each.subject.rfc4514_string() for each in (certificate, issuer))
            raise TerminalError(f"the certificate of {subject!r} is not signed by {signer!r}") from None


def _key_of(certificate: x509.Certificate) -> ec.EllipticCurvePublicKey:
    key = certificate.public_key()
    if not isinstance(key, ec.EllipticCurvePublicKey):
        raise TerminalError(f"the certificate of {certificate.subject.rfc4514_string()!r} holds no elliptic curve key")
    return key
