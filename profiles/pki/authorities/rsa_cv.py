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


def root(pki: Pki, authority: str = _AUTHORITY) -> RsaContent:
    """Return the root's name (`chr`) and public key. Another `authority` can hold a hierarchy like this one."""
    return _content(pki, authority, "root")


def ca_certificate(pki: Pki, authority: str = _AUTHORITY) -> RsaCertificate:
    return pki.read(authority, "ca.cvc", RsaCertificate.parse)


def certify(pki: Pki, name: bytes, key: RsaPublicKey, cha: bytes, authority: str = _AUTHORITY) -> RsaCertificate:
    """Return the CA's certificate for an end entity."""
    ca = _content(pki, authority, "ca")
    ca_key = read_key(pki, authority, "ca.key", RsaPrivateKey)
    if ca_key.public != ca.key:
        raise pki.damaged(authority, "ca.key")
    return RsaContent(car=ca.chr, chr=name, key=key, cha=cha).sign(ca_key)


def create(letters: str = _LETTERS) -> dict[str, bytes]:
    new_keys = RsaKeys(2)
    keys = {"root": new_keys.take(), "ca": new_keys.take()}
    names = {stem: authority_name(letters, is_root=stem == "root", is_rsa=True) for stem in keys}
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


def _content(pki: Pki, authority: str, stem: str) -> RsaContent:
    root_key = read_key(pki, authority, "root.key", RsaPrivateKey).public
    return pki.read(authority, f"{stem}.cvc", lambda encoded: RsaCertificate.parse(encoded).verify(root_key))
