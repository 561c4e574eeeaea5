"""What the trace and `vcard status` show of the services."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from cryptography import x509

from vcard.events import Event
from vcard.services.service import Json
from vcard.services.trust.addresses import Addresses
from vcard.services.trust.faults import Fault, Revocation
from vcard.system.http import Request, Response
from vcard.system.printable import printable

OCSP_RESPONSE = "application/ocsp-response"


def event(request: Request | None, response: Response) -> Event:
    """A request and its response, for the trace."""
    title = f"{request.method} {request.path}" if request else "unreadable request"
    details: Json = {
        "method": request and request.method,
        "path": request and request.path,
        "status": response.status.value,
        "summary": response.summary,
    }
    if request and response.content_type == OCSP_RESPONSE:
        details |= {"request": request.body.hex().upper(), "response": response.body.hex().upper()}
    return Event("trust", "http", f"{title}\n  < {response.status.value} {printable(response.summary)}", details)


def status(
    addresses: Addresses, revocations: Mapping[x509.Certificate, Revocation], faults: Sequence[Fault], forgotten: int
) -> Json:
    """Return the trust services' part of the answer to `status`."""
    revoked = [
        {"serial": f"{certificate.serial_number:X}", "time": revocation.time.isoformat(), "reason": revocation.reason}
        for certificate, revocation in revocations.items()
    ]
    counts = Counter((holder_name(certificate), revocation) for certificate, revocation in revocations.items())
    scoped = [f"{fault}, for one card" if fault.certificates else str(fault) for fault in faults]
    notes = [f"trust: {addresses.tsl}, {addresses.ocsp}"]
    notes += [f"   {name}: {count} {revocation}" for (name, revocation), count in counts.items()]
    notes += [f"   fault: {fault}" for fault in scoped]
    state = {"tsl_url": addresses.tsl, "ocsp_url": addresses.ocsp, "revoked": revoked, "faults": scoped}
    if forgotten:
        notes.append(f"   {forgotten} certificates of earlier cards did not fit, and count as unknown")
    return {"trust": {**state, "forgotten": forgotten}, "notes": notes}


def holder_name(certificate: x509.Certificate) -> str:
    return ", ".join(str(name.value) for name in certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME))
