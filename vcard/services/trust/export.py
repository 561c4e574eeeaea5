"""The lists as files, for software that is given its first list rather than fetching it."""

import time
from datetime import UTC, datetime

from profiles.pki import Pki
from vcard.services.trust.addresses import ANCHOR, DEFAULT_PORT, OCSP, QUALIFIED_LIST, TI_LIST, Addresses
from vcard.services.trust.site import Site
from vcard.system.http import Request
from vcard.system.listener import LOOPBACK


def served_at(pki: Pki, name: str | None) -> Pki:
    """Return the PKI with the OCSP address of the trust services at `name`, or unchanged if `name` is None."""
    return pki if name is None else pki.with_responder(Addresses.of(name, DEFAULT_PORT).ocsp)


def exported_files(pki: Pki) -> dict[str, bytes]:
    """Return the lists' files and the trust anchor, by relative path.

    The lists name the trust services at the PKI's OCSP address. If that is no address of vcard's responder, they name
    the default address.
    """
    now = datetime.now(UTC)
    is_ours = pki.ocsp_url.endswith(OCSP)
    site = Site(
        pki, Addresses(pki.ocsp_url.removesuffix(OCSP)) if is_ours else Addresses.of(LOOPBACK, DEFAULT_PORT), now
    )
    paths = [ANCHOR, *(f"{stem}.{suffix}" for stem in (TI_LIST, QUALIFIED_LIST) for suffix in ("xml", "sha2", "sig"))]
    answers = {f"tsl{path}": site.answer(Request("GET", path), now) for path in paths}
    due = now.timestamp() + max(answer.delay for answer in answers.values())
    time.sleep(max(0, due - time.time()))
    return {path: answer.body for path, answer in answers.items()}
