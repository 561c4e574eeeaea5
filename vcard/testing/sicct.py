"""The fixture `vcard_sicct`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.testing.scope import FixtureScope

if TYPE_CHECKING:
    from vcard.testing.sicct_rig import SicctRig


@pytest.fixture
def vcard_sicct(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator[SicctRig]:
    """A new card terminal on loopback, at `address`: empty slots, a keypad, and a gSMC-KT in one more slot."""
    with FixtureScope(request) as scope:
        from vcard.testing.sicct_rig import SicctRig

        options = scope.settings.options
        rig = SicctRig(options.slot_count + 1, options.pinpad or "manual", tmp_path_factory.mktemp("vcard_sicct"))
        rig.terminal = scope.start(rig, terminal=True, steering=not scope.has_readers).service("terminal")
        scope.callback(rig.hang_up)
        yield rig
