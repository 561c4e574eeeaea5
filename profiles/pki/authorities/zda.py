"""The certification service that prepares and completes a generation 1 eGK's DF.QES [eGK Part 2, 7.2 to 7.9].

It has an RSA CV hierarchy of its own, a key with which it opens the channel, and an X.509 hierarchy for seals.
"""

from datetime import UTC, datetime

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.serialization import Encoding

from cos.certificates.rsa import RsaCertificate
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from profiles.pki import Pki
from profiles.pki.authorities import rsa_cv
from profiles.pki.keys import RsaKeys, read_key, to_pem
from profiles.pki.validity import Validity, authority_period
from profiles.pki.x509 import Issuer, policies, service_name

AUTHORITY = "zda"
IDENTIFIER = "DEVCZ"  # in the form of table 52, but not registered
SERVICE_NAME = bytes.fromhex("000180276999990000000001")  # the CHR of the ZDA-NL
SERVICE_CHA = b"CSPQES\x01"  # note 80

_HEALTH_AUTHORITY = "rsa_cv"
_SEAL_POLICY = x509.ObjectIdentifier("2.999.1")  # Table 61 names none; 2.999 is the arc for examples.


def service_key(pki: Pki) -> RsaPrivateKey:
    return read_key(pki, AUTHORITY, "service.key", RsaPrivateKey)


def service_chain(pki: Pki, *, own_root: bool) -> list[RsaCertificate]:
    """Return the certificates of the service's key: under its own root, or under that of the health cards."""
    authority = AUTHORITY if own_root else _HEALTH_AUTHORITY
    own = rsa_cv.certify(pki, SERVICE_NAME, service_key(pki).public, SERVICE_CHA, authority)
    return [rsa_cv.ca_certificate(pki, authority), own]


def seal(pki: Pki, iccsn: str, key: RsaPublicKey) -> bytes:
    """Return the Gütesiegel for a card's signature key [table 61]."""
    from pyasn1.codec.der import decoder, encoder
    from pyasn1_modules import rfc3279, rfc5280

    signer = _transport(pki, "signer")
    draft = signer.issue(_name(iccsn), key, signer.period.for_card(Validity.VALID), [policies(_SEAL_POLICY)])
    # `cryptography` builds no certificate with SHA-1, so the draft gets its algorithm and signature here.
    certificate, _ = decoder.decode(draft.public_bytes(Encoding.DER), asn1Spec=rfc5280.Certificate())
    content = certificate["tbsCertificate"]
    for identifier in (content["signature"], certificate["signatureAlgorithm"]):
        identifier["algorithm"] = rfc3279.sha1WithRSAEncryption
    assert isinstance(signer.key, RsaPrivateKey)
    signature = signer.key.native.sign(encoder.encode(content), PKCS1v15(), SHA1())
    certificate["signature"] = certificate["signature"].fromOctetString(signature)
    return bytes(encoder.encode(certificate))


def is_sealed(pki: Pki, certificate: x509.Certificate, iccsn: str) -> bool:
    """Whether `certificate` is this service's seal for the card."""
    signer = _transport(pki, "signer").key
    assert isinstance(signer, RsaPrivateKey)
    try:
        signer.public.native.verify(certificate.signature, certificate.tbs_certificate_bytes, PKCS1v15(), SHA1())
    except InvalidSignature:
        return False
    return certificate.subject == _name(iccsn)


def create() -> dict[str, bytes]:
    keys = RsaKeys(3)
    year = f"{datetime.now(UTC):%y}"
    root = Issuer.root(_name(f"TEST-ONLY-ZDA Transport Root {year}"), keys.take(), authority_period())
    signer = root.subordinate(_name(f"TEST-ONLY-ZDA Transport Signer {year}"), keys.take())
    files = root.files("transport-root") | signer.files("transport-signer")
    return files | rsa_cv.create(IDENTIFIER) | {"service.key": to_pem(keys.take())}


def export(pki: Pki) -> dict[str, bytes]:
    ca, own = service_chain(pki, own_root=True)
    return {
        "zda/transport-root.pem": _transport(pki, "root").pem,
        "zda/transport-signer.pem": _transport(pki, "signer").pem,
        "zda/ca.cvc": ca.encode(),
        "zda/service.key": to_pem(service_key(pki)),
        "zda/service.cvc": own.encode(),
        "zda/service-under-ti.cvc": service_chain(pki, own_root=False)[-1].encode(),
    }


def _transport(pki: Pki, rank: str) -> Issuer:
    return Issuer.read(pki, AUTHORITY, f"transport-{rank}", RsaPrivateKey)


def _name(common: str) -> x509.Name:
    return service_name("Zertifizierungsdiensteanbieter", common)
