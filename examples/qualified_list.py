"""Has pyHanko check a detached signature against the list for qualified signatures.

    python examples/qualified_list.py DOCUMENT SIGNATURE [TIME]

Run it where `--trust` has set $VCARD_TSL_URL. TIME is the ISO 8601 time at which the CA must have been trusted.
It asks no OCSP responder.
"""

import asyncio
import base64
import os
import sys
from datetime import datetime
from pathlib import Path
from urllib.request import urlopen

from asn1crypto import cms, x509
from defusedxml.ElementTree import fromstring
from pyhanko.sign.validation import async_validate_detached_cms
from pyhanko.sign.validation.qualified.eutl_parse import trust_list_to_registry
from pyhanko.sign.validation.qualified.tsp import TSPTrustManager
from pyhanko_certvalidator import ValidationContext


def qualified_cas() -> TSPTrustManager:
    """The TI's list names the other list's address and signer. A real client would verify the TI's list first."""
    with urlopen(os.environ["VCARD_TSL_URL"]) as answer:
        services = fromstring(answer.read()).iterfind(".//{*}ServiceInformation")
    entry = next(each for each in services if each.findtext("{*}ServiceTypeIdentifier", "").endswith("schemerules/DE"))
    signer = x509.Certificate.load(base64.b64decode(entry.findtext(".//{*}X509Certificate", "")))
    with urlopen(entry.findtext(".//{*}ServiceSupplyPoint", "")) as answer:
        registry, errors = trust_list_to_registry(answer.read().decode(), [signer])
    if errors:
        sys.exit(f"the list is faulty: {errors[0]}")
    return TSPTrustManager(registry)


def main(document: str, signature: str, time: str = "") -> int:
    """Print pyHanko's verdict, and return 0 if it trusts the signature."""
    moment = datetime.fromisoformat(time).astimezone() if time else None
    context = ValidationContext(trust_manager=qualified_cas(), moment=moment)
    signed = cms.ContentInfo.load(Path(signature).read_bytes())["content"]
    status = asyncio.run(async_validate_detached_cms(Path(document).read_bytes(), signed, context))
    print(status.summary())
    return 0 if status.bottom_line else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
