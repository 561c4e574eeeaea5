"""The lists as files, for software that is given its first list rather than fetching it."""

import time
from datetime import UTC, datetime

from profiles.pki import Pki
from vcard.services.trust.addresses import ANCHOR, DEFAULT_PORT, QUALIFIED_LIST, TI_LIST, Addresses
from vcard.services.trust.site import Site
from vcard.system.http import Request
from vcard.system.listener import LOOPBACK


def exported_files(pki: Pki, name: str | None = None) -> dict[str, bytes]:
    """By relative path. They point at the services under `name`, or else at their usual address."""
    now = datetime.now(UTC)
    site = Site(pki, Addresses.of(LOOPBACK if name is None else name, DEFAULT_PORT), now)
    paths = [ANCHOR, *(f"{stem}.{suffix}" for stem in (TI_LIST, QUALIFIED_LIST) for suffix in ("xml", "sha2", "sig"))]
    answers = {f"tsl{path}": site.answer(Request("GET", path), now) for path in paths}
    due = now.timestamp() + max(answer.delay for answer in answers.values())
    time.sleep(max(0, due - time.time()))
    return {path: answer.body for path, answer in answers.items()}
