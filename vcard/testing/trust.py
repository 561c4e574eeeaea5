"""The fixture `vcard_trust`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.errors import VcardError
from vcard.testing.lending import Loan

if TYPE_CHECKING:
    from vcard.services.trust.service import Trust


@pytest.fixture
def vcard_trust(request: pytest.FixtureRequest) -> Iterator[Trust]:
    """A trust list and an OCSP responder for this test's `vcard_pcsc`, `vcard_local` and `vcard_sicct`."""
    with Loan(request) as loan:
        local = [name for name in ("vcard_local", "vcard_sicct") if name in request.fixturenames]
        if loan.has_readers:
            if local and loan.options.flag("isolated"):
                raise VcardError(
                    f"under vcard_isolated it cannot answer for both vcard_pcsc and {local[0]}, whose cards are in "
                    "different processes; use one of them in this test"
                )
            from vcard.services.assembly import Assembly

            request.getfixturevalue("vcard_pcsc")
            trust = loan.serve(Assembly.new_trust)
        else:
            from vcard.services.trust.service import Trust

            trust = loan.add(Trust())
        for name in local:
            trust.watch(request.getfixturevalue(name))
        yield trust
