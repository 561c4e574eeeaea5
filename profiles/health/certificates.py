"""The kinds of X.509 certificate on health cards, with the usages and policies of gematik's test cards."""

from dataclasses import dataclass

from cryptography import x509
from cryptography.x509.oid import AuthorityInformationAccessOID, ExtendedKeyUsageOID

from cos.wire import tlv
from profiles.health.holders import gematik_oid
from profiles.pki.authorities.ti_x509 import Ca
from profiles.pki.x509 import key_usage

_SIGN = ("digital_signature",)
_COMMIT = ("content_commitment",)
_TLS_RSA = ("digital_signature", "key_encipherment")
_TLS_ECC = ("digital_signature", "key_agreement")
_ENCIPHER = ("key_encipherment", "data_encipherment")
_AGREE = ("key_agreement",)

_CLIENT = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
_CLIENT_AND_MAIL = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.EMAIL_PROTECTION])

_TI_POLICY = gematik_oid(163)
_HBA_POLICY = gematik_oid(145)
_QUALIFIED_POLICY = x509.ObjectIdentifier("0.4.0.194112.1.2")  # ETSI EN 319 411-2, QCP-n-qscd


def _statement(oid: str) -> bytes:
    return tlv.encode(0x30, tlv.encode(0x06, bytes.fromhex(oid)))


# ETSI EN 319 412-5: QcCompliance and QcSSCD.
_QC_STATEMENTS = x509.UnrecognizedExtension(
    x509.ObjectIdentifier("1.3.6.1.5.5.7.1.3"), tlv.encode(0x30, _statement("04008E460101"), _statement("04008E460104"))
)
# Common PKI: the validity model is the chain model.
_CHAIN_MODEL = x509.UnrecognizedExtension(
    x509.ObjectIdentifier("1.3.6.1.4.1.8301.3.5"), _statement("2B06010401C06D030501")
)


@dataclass(frozen=True)
class CertificateType:
    ca: Ca
    arc: int  # Names the type among the policies [gemSpec_OID Tab_PKI_405].
    rsa_usages: tuple[str, ...]
    ecc_usages: tuple[str, ...]
    further: tuple[x509.ExtensionType, ...] = ()
    policies: tuple[x509.ObjectIdentifier, ...] = (_TI_POLICY,)

    def extensions(self, family: str, ocsp_url: str) -> list[x509.ExtensionType]:
        policies = (*self.policies, gematik_oid(self.arc))
        responder = x509.AccessDescription(AuthorityInformationAccessOID.OCSP, x509.UniformResourceIdentifier(ocsp_url))
        return [
            x509.BasicConstraints(ca=False, path_length=None),
            key_usage(*(self.rsa_usages if family == "rsa" else self.ecc_usages)),
            x509.CertificatePolicies([x509.PolicyInformation(policy, None) for policy in policies]),
            x509.AuthorityInformationAccess([responder]),
            *self.further,
        ]


HCI_ENC = CertificateType(Ca.SMCB, 76, _ENCIPHER, _AGREE)
HCI_AUT = CertificateType(Ca.SMCB, 77, _TLS_RSA, _SIGN, (_CLIENT,))
HCI_OSIG = CertificateType(Ca.SMCB, 78, _COMMIT, _COMMIT)

CH_ENC = CertificateType(Ca.EGK, 68, _ENCIPHER, _AGREE)
CH_ENCV = CertificateType(Ca.EGK, 69, _ENCIPHER, _AGREE)
CH_AUT = CertificateType(Ca.EGK, 70, _SIGN, _SIGN)
CH_AUTN = CertificateType(Ca.EGK, 71, _SIGN, _SIGN, (_CLIENT,))
CH_QES = CertificateType(Ca.QES, 66, _COMMIT, _COMMIT, (_QC_STATEMENTS,), (_QUALIFIED_POLICY,))

HP_QES = CertificateType(Ca.QES, 72, _COMMIT, _COMMIT, (_QC_STATEMENTS, _CHAIN_MODEL), (_HBA_POLICY, _QUALIFIED_POLICY))
HP_ENC = CertificateType(Ca.HBA, 74, _ENCIPHER, _AGREE, policies=(_HBA_POLICY,))
HP_AUT = CertificateType(Ca.HBA, 75, _TLS_RSA, _TLS_ECC, (_CLIENT_AND_MAIL,), (_HBA_POLICY,))
