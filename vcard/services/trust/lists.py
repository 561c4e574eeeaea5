"""The two lists' documents: the TI's [ETSI TS 102 231] and the one for qualified signatures [ETSI TS 119 612]."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from xml.etree.ElementTree import Element

from cryptography import x509

from cos.certificates.elc import ElcCertificate
from profiles.pki import NO_RESPONDER
from profiles.pki.trust_services import PLACEHOLDER
from vcard.services.trust.register import der
from vcard.services.trust.xades import Content, element

LIFE = timedelta(days=30)  # GS-A_4897
UNUSED = "http://ocsp00.gematik.invalid/not-used"

_ETSI = "http://uri.etsi.org/TrstSvc/"
_TI = "http://uri.telematik/TrstSvc/Svctype/"
_FOR_SIGNATURES = f"{_ETSI}TrustedList/SvcInfoExt/ForeSignatures"
_IN_ACCORD = f"{_ETSI}Svcstatus/inaccord"
_GRANTED = f"{_ETSI}TrustedList/Svcstatus/granted"
_FOR_EVER = 65535  # as a HistoricalInformationPeriod
_GEMATIK = "1.2.276.0.76.4."
_GERMAN = {"xml:lang": "DE"}
_OPERATOR = "TEST-ONLY vcard"
_HOME = "http://vcard.invalid/"


@dataclass(frozen=True)
class Issue:
    """The sequence number, ID and time that distinguish one issue of a list from the next."""

    number: int
    identifier: str
    time: datetime


def ti_list(issue: Issue, url: str, services: Sequence[Element]) -> Element:
    pointers = (
        element(
            "OtherTSLPointer",
            element("TSLLocation", url),
            element("AdditionalInformation/TextualInformation", _GERMAN, f"{_GEMATIK}{arc}"),
        )
        for arc in (120, 121)  # The primary and the backup address.
    )
    has_history = any(each.find("ServiceHistory") is not None for each in services)
    scheme = [
        element("StatusDeterminationApproach", f"{_ETSI}TSLType/StatusDetn/passive"),
        element("HistoricalInformationPeriod", _FOR_EVER if has_history else 0),
        element("PointersToOtherTSL", *pointers),
    ]
    return _list(issue, "http://uri.etsi.org/02231/TSLTag", 3, "TSLtype/generic", scheme, services)


def qualified_list(issue: Issue, services: Sequence[Element]) -> Element:
    scheme = [
        element("StatusDeterminationApproach", f"{_ETSI}TrustedList/StatusDetn/EUappropriate"),
        element("SchemeTypeCommunityRules/URI", _GERMAN, f"{_ETSI}TrustedList/schemerules/DE"),
        element("SchemeTerritory", "DE"),
        element("HistoricalInformationPeriod", _FOR_EVER),
    ]
    return _list(issue, "http://uri.etsi.org/19612/TSLTag", 5, "TrustedList/TSLType/EUgeneric", scheme, services)


def ca(
    certificate: x509.Certificate, types: Mapping[int, str], points: Sequence[str], revoked: datetime | None
) -> Element:
    end = (f"{_ETSI}Svcstatus/revoked", revoked) if revoked else None
    return _x509_service(f"{_ETSI}Svctype/CA/PKC", certificate, points, _types(types), end=end)


def responder(certificate: x509.Certificate) -> Element:
    return _x509_service(f"{_ETSI}Svctype/Certstatus/OCSP", certificate, [UNUSED], _types(PLACEHOLDER))


def next_anchor(certificate: x509.Certificate, ocsp_url: str, start: datetime) -> Element:
    types = _types({164: "oid_tsl_cca_cert"})
    return _x509_service(f"{_ETSI}Svctype/TSLServiceCertChange", certificate, [ocsp_url], types, since=start)


def qualified_list_signer(certificate: x509.Certificate, url: str, ocsp_url: str) -> Element:
    """Return the entry for the signer of the list for qualified signatures.

    The entry also maps OCSP addresses, so that clients reach the responder even for a card that was made with the
    placeholder address.
    """
    mappings = (_information(element("InformationValue", f"{each} {ocsp_url}")) for each in (NO_RESPONDER, ocsp_url))
    extensions = [*_types(PLACEHOLDER), _extension(*mappings)]
    return _x509_service(f"{_TI}TrustedList/schemerules/DE", certificate, [url, url], extensions)


def qualified_ca(
    certificate: x509.Certificate, points: Sequence[str], revoked: datetime | None, typed: bool
) -> Element:
    end = (f"{_ETSI}TrustedList/Svcstatus/withdrawn", revoked) if revoked else None
    extensions = [_extension(_information())] if typed else []
    return _x509_service(f"{_ETSI}Svctype/CA/QC", certificate, points, extensions, _GRANTED, end=end)


def qualified_responder(certificate: x509.Certificate) -> Element:
    return _x509_service(f"{_ETSI}Svctype/Certstatus/OCSP/QC", certificate, [], [_extension(_information())], _GRANTED)


def cv_certificate(certificate: ElcCertificate) -> Element:
    content = certificate.content
    holder, issuer = (name[:5].decode("latin-1") + name[5:].hex().upper() for name in (content.chr, content.car))
    state = _state(
        f"{_TI}CA/CVC",
        f"CHR={holder}, CAR={issuer}",
        element("Other/CVCertificate", certificate.encode()),
        (_IN_ACCORD, datetime.combine(content.valid_from, time.min, UTC)),
        [UNUSED],
        _types({185: "oid_cv_rootcert"} if holder == issuer else {186: "oid_cv_cert"}),
    )
    return element("TSPService/ServiceInformation", *state)


def _list(
    issue: Issue, tag: str, version: int, kind: str, scheme: Sequence[Element], services: Sequence[Element]
) -> Element:
    # TS 119 612 demands a language for an electronic address, and TS 102 231 allows none.
    address = list(_address(_GERMAN if version > 3 else {}))
    information = element(
        "SchemeInformation",
        element("TSLVersionIdentifier", version),
        element("TSLSequenceNumber", issue.number),
        element("TSLType", _ETSI + kind),
        element("SchemeOperatorName/Name", _GERMAN, _OPERATOR),
        element("SchemeOperatorAddress", *address),
        element("SchemeName/Name", _GERMAN, f"{_OPERATOR} TSL Scheme"),
        element("SchemeInformationURI/URI", _GERMAN, _HOME),
        *scheme,
        element("ListIssueDateTime", issue.time),
        element("NextUpdate/dateTime", issue.time + LIFE),
    )
    provider = element(
        "TSPInformation",
        element("TSPName/Name", _GERMAN, _OPERATOR),
        element("TSPTradeName/Name", _GERMAN, _OPERATOR),
        element("TSPAddress", *address),
        element("TSPInformationURI/URI", _GERMAN, _HOME),
    )
    return element(
        "TrustServiceStatusList",
        {"xmlns": "http://uri.etsi.org/02231/v2#", "Id": issue.identifier, "TSLTag": tag},
        information,
        element("TrustServiceProviderList/TrustServiceProvider", provider, element("TSPServices", *services)),
    )


def _address(language: dict[str, str]) -> Iterator[Element]:
    postal = {"StreetAddress": "Musterweg 1", "Locality": "Musterstadt", "PostalCode": "00000", "CountryName": "DE"}
    yield element("PostalAddresses/PostalAddress", _GERMAN, *(element(*each) for each in postal.items()))
    yield element("ElectronicAddress/URI", language, "mailto:nobody@vcard.invalid")


def _x509_service(
    kind: str,
    certificate: x509.Certificate,
    points: Sequence[str],
    extensions: Sequence[Element],
    status: str = _IN_ACCORD,
    since: datetime | None = None,
    end: tuple[str, datetime] | None = None,
) -> Element:
    """Return a TSPService entry for a certificate.

    `end` is a later status with its starting time, such as a revocation. The first status then moves into the service's
    history, unless `end` applies from the very start.
    """
    name, identity = certificate.subject.rfc4514_string(), element("X509Certificate", der(certificate))
    first = (status, since or certificate.not_valid_before_utc)
    service = element("TSPService/ServiceInformation", *_state(kind, name, identity, end or first, points, extensions))
    if end and first[1] < end[1]:
        # TS 119 612 asks only for the key's identifier here, but pyHanko needs the certificate.
        earlier = _state(kind, name, identity, first, [], extensions)
        identifier = certificate.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value.digest
        history = element("ServiceHistory/ServiceHistoryInstance", *earlier)
        next(history.iter("ServiceDigitalIdentity")).append(element("DigitalId/X509SKI", identifier))
        service.append(history)
    return service


def _state(
    kind: str,
    name: str,
    identity: Element,
    status: tuple[str, datetime],
    points: Sequence[str],
    extensions: Sequence[Element],
) -> list[Element]:
    lists = {
        "ServiceSupplyPoints": [element("ServiceSupplyPoint", point) for point in points],
        "ServiceInformationExtensions": extensions,
    }
    return [
        element("ServiceTypeIdentifier", kind),
        element("ServiceName/Name", _GERMAN, name),
        element("ServiceDigitalIdentity/DigitalId", identity),
        element("ServiceStatus", status[0]),
        element("StatusStartingTime", status[1]),
        *(element(name, *members) for name, members in lists.items() if members),
    ]


def _types(types: Mapping[int, str]) -> list[Element]:
    return [
        _extension(element("ExtensionOID", f"{_GEMATIK}{arc}"), element("ExtensionValue", name))
        for arc, name in types.items()
    ]


def _extension(*content: Content) -> Element:
    return element("Extension", {"Critical": "false"}, *content)


def _information(*further: Element) -> Element:
    return element("AdditionalServiceInformation", element("URI", _GERMAN, _FOR_SIGNATURES), *further)
