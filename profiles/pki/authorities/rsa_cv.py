"""The RSA CV hierarchy of generation 1, which the SMC-B of generation 2.1 also belongs to: a root and one CA."""

from cos.certificates.rsa import RsaCertificate, RsaContent
from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from profiles.pki import Pki
from profiles.pki.cv import authority_name
from profiles.pki.keys import RsaKeys, read_key, to_pem

_AUTHORITY = "rsa_cv"
_LETTERS = "DEVCX"
_HEALTH_ROLE_PREFIX = bytes.fromhex("D27600004000")


def role_cha(profile: int) -> bytes:
    """Return the CHA of an access profile, such as 2 for a physician or 54 for a PIN sender."""
    return _HEALTH_ROLE_PREFIX + profile.to_bytes()


def root(pki: Pki) -> RsaContent:
    """Return the root's name (`chr`) and public key."""
    key = read_key(pki, _AUTHORITY, "root.key", RsaPrivateKey).public
    return pki.read(_AUTHORITY, "root.cvc", lambda encoded: RsaCertificate.parse(encoded).verify(key))


def ca_certificate(pki: Pki) -> RsaCertificate:
    return pki.read(_AUTHORITY, "ca.cvc", RsaCertificate.parse)


def certify(pki: Pki, name: bytes, key: RsaPublicKey, cha: bytes) -> RsaCertificate:
    """Return the CA's certificate for an end entity."""
    content = RsaContent(car=ca_certificate(pki).chr, chr=name, key=key, cha=cha)
    return content.sign(read_key(pki, _AUTHORITY, "ca.key", RsaPrivateKey))


def create() -> dict[str, bytes]:
    new_keys = RsaKeys(2)
    keys = {"root": new_keys.take(), "ca": new_keys.take()}
    names = {stem: authority_name(_LETTERS, is_root=stem == "root", is_rsa=True) for stem in keys}
    files: dict[str, bytes] = {}
    for stem, key in keys.items():
        certificate = RsaContent(car=names["root"], chr=names[stem], key=key.public).sign(keys["root"])
        files |= {f"{stem}.key": to_pem(key), f"{stem}.cvc": certificate.encode()}
    return files


def export(pki: Pki) -> dict[str, bytes]:
    from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

    return {
        # An RSA CV certificate hides its key inside the signature, so the root's key is needed apart.
        "cv-rsa/root-public.pem": root(pki).key.native.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo),
        "cv-rsa/root.cvc": pki.read(_AUTHORITY, "root.cvc", bytes),
        "cv-rsa/ca.cvc": ca_certificate(pki).encode(),
    }
