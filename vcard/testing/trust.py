"""The fixture `vcard_trust`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.errors import VcardError
from vcard.testing.scope import FixtureScope

if TYPE_CHECKING:
    from vcard.services.trust.service import Trust


@pytest.fixture
def vcard_trust(request: pytest.FixtureRequest) -> Iterator[Trust]:
    """A trust list and an OCSP responder for this test's `vcard_pcsc`, `vcard_local` and `vcard_sicct`."""
    with FixtureScope(request) as scope:
        local = [name for name in ("vcard_local", "vcard_sicct") if name in request.fixturenames]
        if scope.has_readers and local and scope.settings.flag("isolated"):
            raise VcardError(
                f"under vcard_isolated it cannot answer for both vcard_pcsc and {local[0]}, whose cards are in "
                "different processes; use one of them in this test"
            )
        trust = scope.serve("trust")
        for rig in map(request.getfixturevalue, local):
            if rig.pki is not trust.pki:  # It does not watch that rig yet.
                trust.watch(rig)
        yield trust
