"""The extensions of qualified certificates, which `cryptography` cannot write."""

from cryptography import x509
from pyasn1.codec.der.encoder import encode
from pyasn1.type import namedtype, univ
from pyasn1_modules import rfc3739

_QC_COMPLIANCE, _QC_SSCD = "0.4.0.1862.1.1", "0.4.0.1862.1.4"  # ETSI EN 319 412-5
_VALIDITY_MODEL, _CHAIN = "1.3.6.1.4.1.8301.3.5", "1.3.6.1.4.1.8301.3.5.1"  # Common PKI
_MODEL = univ.Sequence(
    componentType=namedtype.NamedTypes(namedtype.NamedType("validityModelId", univ.ObjectIdentifier()))
)


def _statements(*oids: str) -> bytes:
    statements = rfc3739.QCStatements()
    for index, oid in enumerate(oids):
        statements[index]["statementId"] = oid
    return bytes(encode(statements))


QC_STATEMENTS = x509.UnrecognizedExtension(
    x509.ObjectIdentifier(str(rfc3739.id_pe_qcStatements)), _statements(_QC_COMPLIANCE, _QC_SSCD)
)
CHAIN_MODEL = x509.UnrecognizedExtension(
    x509.ObjectIdentifier(_VALIDITY_MODEL), encode({"validityModelId": _CHAIN}, asn1Spec=_MODEL)
)
