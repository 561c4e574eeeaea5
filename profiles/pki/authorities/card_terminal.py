"""The X.509 hierarchy of DF.KT, with which a card terminal authenticates to a connector [SMC Part 3, 5.11]."""

from datetime import date

from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from cos.crypto.rsa import RsaPrivateKey, RsaPublicKey
from profiles.pki import USUAL_RESPONDER, Pki
from profiles.pki.authorities.components import terminal_extensions
from profiles.pki.keys import RsaKeys
from profiles.pki.validity import Validity, authority_period
from profiles.pki.x509 import TI_POLICY, Issuer, key_usage, ocsp_address, policies, service_name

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
    ca = root.subordinate(
        service_name(_UNIT, "VCARD.SMKT-CA TEST-ONLY"), keys.take(), [*policy, ocsp_address(USUAL_RESPONDER)]
    )
    return root.files("root") | ca.files("ca")


def export(pki: Pki) -> dict[str, bytes]:
    root, ca = (Issuer.read(pki, _AUTHORITY, stem, RsaPrivateKey) for stem in ("root", "ca"))
    return {"x509/root-smkt.pem": root.pem, "x509/ca-smkt.pem": root.readdress(ca, pki.ocsp_url).pem}
