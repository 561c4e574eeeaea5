"""Answers an OCSP request as the TI's responders do, or with the faults that are set."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from http import HTTPStatus

from cryptography import x509

from vcard.services.trust import ocsp
from vcard.services.trust.faults import OF_ANSWERS, Fault, Kind, Revocation
from vcard.services.trust.register import CertId, Register, der
from vcard.services.trust.reporting import OCSP_RESPONSE, holder_name
from vcard.services.trust.signing import signature
from vcard.system.http import Response, failure

_Struck = Mapping[Kind, Fault]


def answer(request: ocsp.Request, register: Register, faults: Sequence[Fault], now: datetime) -> Response:
    """Answer a request. Its first certificate decides which responder signs, and which faults apply."""
    authority, first = register.find(request.cert_ids[0])
    # Answers about the list's signer get no general faults. Otherwise a client would refuse the list, and never get as
    # far as checking a card.
    kinds = {Kind.SIGNER_REVOKED} if authority and not authority.source else OF_ANSWERS
    struck = {
        fault.kind: fault
        for fault in faults
        if fault.kind in kinds and (fault.certificates is None or first in fault.certificates)
    }
    note = "".join(f"; fault: {fault}" for fault in struck.values())
    delay = _span(struck, Kind.DELAY).total_seconds()
    if Kind.HTTP_500 in struck:
        return failure(HTTPStatus.INTERNAL_SERVER_ERROR, f"fault: {Kind.HTTP_500}")
    if Kind.TRY_LATER in struck:
        return Response(HTTPStatus.OK, OCSP_RESPONSE, ocsp.refusal("tryLater"), f"tryLater{note}", delay)

    singles, summaries = [], []
    extensions = [] if request.nonce is None else [ocsp.nonce_extension(request.nonce)]
    for encoded, cert_id in zip(request.questions, request.cert_ids, strict=True):
        certificate = register.find(cert_id)[1]
        known = None if Kind.UNKNOWN in struck else certificate
        revocation = register.revocations.get(known) if known else None
        if known and Kind.SIGNER_REVOKED in struck:
            revocation = Revocation(known.not_valid_before_utc)
        cert_hash = _cert_hash(known, struck)
        if Kind.MISPLACED_CERT_HASH in struck:
            extensions, cert_hash = extensions + (cert_hash if known is first else []), []
        single = ocsp.SingleResponse(
            cert_id=ocsp.encode_cert_id(_other(cert_id)) if Kind.OTHER_CERT_ID in struck else encoded,
            known=known is not None,
            revocation=revocation,
            this_update=now + _span(struck, Kind.THIS_UPDATE_FUTURE) - _span(struck, Kind.NEXT_UPDATE_PAST),
            next_update=now - _span(struck, Kind.NEXT_UPDATE_PAST) if Kind.NEXT_UPDATE_PAST in struck else None,
            extensions=cert_hash,
        )
        singles.append(single)
        summaries.append(f"{_describe(cert_id, certificate)}: {revocation or ('good' if known else 'unknown')}")

    authority = authority or register.authorities[0]
    signer = authority.unlisted_responder if Kind.UNLISTED_RESPONDER in struck else authority.responder
    chain = [signer, authority.issuer] if Kind.RESPONDER_CHAIN in struck else [signer]
    body = ocsp.response(
        singles,
        responder=signer.certificate.subject.public_bytes(),
        produced_at=now + _span(struck, Kind.PRODUCED_FUTURE) - _span(struck, Kind.PRODUCED_PAST),
        extensions=extensions,
        sign=lambda data: signature(signer, data[::-1] if Kind.BAD_SIGNATURE in struck else data),
        certificates=[] if Kind.NO_RESPONDER_CERTIFICATE in struck else [der(each.certificate) for each in chain],
    )
    return Response(HTTPStatus.OK, OCSP_RESPONSE, body, "; ".join(summaries) + note, delay)


def malformed(reason: str) -> Response:
    return Response(HTTPStatus.OK, OCSP_RESPONSE, ocsp.refusal("malformedRequest"), f"malformedRequest: {reason}")


def _span(struck: _Struck, kind: Kind) -> timedelta:
    return struck[kind].span if kind in struck else timedelta()


def _cert_hash(certificate: x509.Certificate | None, struck: _Struck) -> list[bytes]:
    if certificate is None or Kind.NO_CERT_HASH in struck:
        return []
    hashed = certificate.tbs_certificate_bytes if Kind.WRONG_CERT_HASH in struck else der(certificate)
    return [ocsp.cert_hash_extension(hashlib.sha256(hashed).digest())]


def _other(cert_id: CertId) -> CertId:
    return cert_id._replace(serial=cert_id.serial + 1)


def _describe(cert_id: CertId, certificate: x509.Certificate | None) -> str:
    return f"serial {cert_id.serial:X}" + (f" ({holder_name(certificate)})" if certificate else "")
