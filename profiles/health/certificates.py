"""The kinds of X.509 certificate on health cards, with the usages and policies of gematik's test cards."""

from dataclasses import dataclass

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID

from profiles.pki.authorities.ti_x509 import HBA_POLICY, QUALIFIED_POLICY, Ca
from profiles.pki.x509 import TI_POLICY, gematik_oid, key_usage, ocsp_address, policies

_SIGN = ("digital_signature",)
_COMMIT = ("content_commitment",)
_TLS_RSA = ("digital_signature", "key_encipherment")
_TLS_ECC = ("digital_signature", "key_agreement")
_ENCIPHER = ("key_encipherment", "data_encipherment")
_AGREE = ("key_agreement",)

_CLIENT = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH])
_CLIENT_AND_MAIL = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.EMAIL_PROTECTION])


@dataclass(frozen=True)
class CertificateType:
    ca: Ca
    arc: int  # The last number of the policy OID that names this type [gemSpec_OID Tab_PKI_405].
    rsa_usages: tuple[str, ...]
    ecc_usages: tuple[str, ...]
    further: tuple[x509.ExtensionType, ...] = ()
    policies: tuple[x509.ObjectIdentifier, ...] = (TI_POLICY,)

    def extensions(self, family: str, ocsp_url: str) -> list[x509.ExtensionType]:
        return [
            x509.BasicConstraints(ca=False, path_length=None),
            key_usage(*(self.rsa_usages if family == "rsa" else self.ecc_usages)),
            policies(*self.policies, gematik_oid(self.arc)),
            ocsp_address(ocsp_url),
            *self.further,
            *self._qualified(),
        ]

    def _qualified(self) -> list[x509.ExtensionType]:
        if QUALIFIED_POLICY not in self.policies:
            return []
        from profiles.health.qualified import CHAIN_MODEL, QC_STATEMENTS  # pyasn1 is slow to import

        return [QC_STATEMENTS, CHAIN_MODEL] if HBA_POLICY in self.policies else [QC_STATEMENTS]


HCI_ENC = CertificateType(Ca.SMCB, 76, _ENCIPHER, _AGREE)
HCI_AUT = CertificateType(Ca.SMCB, 77, _TLS_RSA, _SIGN, (_CLIENT,))
HCI_OSIG = CertificateType(Ca.SMCB, 78, _COMMIT, _COMMIT)

CH_ENC = CertificateType(Ca.EGK, 68, _ENCIPHER, _AGREE)
CH_ENCV = CertificateType(Ca.EGK, 69, _ENCIPHER, _AGREE)
CH_AUT = CertificateType(Ca.EGK, 70, _SIGN, _SIGN)
CH_AUTN = CertificateType(Ca.EGK, 71, _SIGN, _SIGN, (_CLIENT,))
CH_QES = CertificateType(Ca.QES, 66, _COMMIT, _COMMIT, policies=(QUALIFIED_POLICY,))

HP_QES = CertificateType(Ca.QES, 72, _COMMIT, _COMMIT, policies=(HBA_POLICY, QUALIFIED_POLICY))
HP_ENC = CertificateType(Ca.HBA, 74, _ENCIPHER, _AGREE, policies=(HBA_POLICY,))
HP_AUT = CertificateType(Ca.HBA, 75, _TLS_RSA, _TLS_ECC, (_CLIENT_AND_MAIL,), (HBA_POLICY,))
