"""The X.509 hierarchy of DF.KT, with which a card terminal authenticates to a connector [SMC Part 3, 5.11]."""

from datetime import date

from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from profiles.pki import Pki
from profiles.pki.authorities.components import terminal_extensions
from profiles.pki.keys import RsaKeys
from profiles.pki.validity import Validity, authority_period
from profiles.pki.x509 import TI_POLICY, Issuer, key_usage, policies, service_name

_AUTHORITY = "card_terminal"
_UNIT = "Kartenterminal-CA der Telematikinfrastruktur"
_EXTENSIONS = (
    key_usage("digital_signature", "key_encipherment"),
    *terminal_extensions(ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH),
)


def certificates(
    pki: Pki, iccsn: str, key: RsaPublicKey, validity: Validity, until: date | None
) -> tuple[bytes, bytes]:
    """Return C.SMKT.CA and a new C.SMKT.AUT."""
    ca = Issuer.read(pki, _AUTHORITY, "ca", RsaPrivateKey)
    period = ca.period.for_card(validity, until=until)
    own = ca.issue(service_name("Kartenterminal", f"{iccsn} TEST-ONLY"), key, period, _EXTENSIONS)
    return ca.certificate.public_bytes(Encoding.DER), own.public_bytes(Encoding.DER)


def create() -> dict[str, bytes]:
    keys, policy = RsaKeys(2), [policies(TI_POLICY)]
    root = Issuer.root(service_name(_UNIT, "VCARD.SMKT-RCA TEST-ONLY"), keys.take(), authority_period(), policy)
    ca = root.subordinate(service_name(_UNIT, "VCARD.SMKT-CA TEST-ONLY"), keys.take(), policy)
    return root.files("root") | ca.files("ca")


def export(pki: Pki) -> dict[str, bytes]:
    stems = ("root", "ca")
    return {f"x509/{stem}-smkt.pem": Issuer.read(pki, _AUTHORITY, stem, RsaPrivateKey).pem for stem in stems}
