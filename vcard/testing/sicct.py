"""The fixture `vcard_sicct`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.testing.lending import Loan

if TYPE_CHECKING:
    from vcard.testing.sicct_rig import SicctRig


@pytest.fixture
def vcard_sicct(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator[SicctRig]:
    """A new card terminal on loopback, at `address`: empty slots, a keypad, and a gSMC-KT in one more slot."""
    with Loan(request) as loan:
        from vcard.services.assembly import new_terminal
        from vcard.services.sicct.module import PROFILE
        from vcard.testing.sicct_rig import SicctRig

        layout = loan.options.layout
        rig = SicctRig(layout.slots + 1, layout.pinpad or "manual", tmp_path_factory.mktemp("vcard_sicct"))
        loan.watch(rig)
        rig.terminal = loan.add(new_terminal(rig, PROFILE))
        loan.callback(rig.hang_up)
        if not loan.has_readers:
            loan.steer(rig)
        yield rig
