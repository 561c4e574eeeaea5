"""The fixture `vcard_trust`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.testing.lending import Loan

if TYPE_CHECKING:
    from vcard.services.assembly import Assembly
    from vcard.services.trust.service import Trust
    from vcard.slots.rig import Rig


@pytest.fixture
def vcard_trust(request: pytest.FixtureRequest) -> Iterator[Trust]:
    """A trust list and an OCSP responder for this test's `vcard_pcsc`, `vcard_local` and `vcard_sicct`."""
    with Loan(request) as loan:
        if {"vcard_pcsc", "vcard_readers"} & {*request.fixturenames}:
            request.getfixturevalue("vcard_pcsc")
            trust = loan.serve(_beside_readers)
        else:
            from vcard.services.trust.service import Trust

            trust = loan.add(Trust())
        for name in ("vcard_local", "vcard_sicct"):
            if name in request.fixturenames:
                trust.watch(request.getfixturevalue(name))
        yield trust


def _beside_readers(assembly: Assembly, rig: Rig) -> Trust:
    from vcard.services.trust.steering import start

    return start(rig, assembly.workspace)
