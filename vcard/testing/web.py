"""The fixture `vcard_web`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.testing.scope import FixtureScope

if TYPE_CHECKING:
    from vcard.services.web.service import Web


@pytest.fixture
def vcard_web(request: pytest.FixtureRequest) -> Iterator[Web]:
    """The HTTP API, at `url` with `token`, of this test's `vcard_pcsc`, or else its `vcard_sicct` or `vcard_local`."""
    with FixtureScope(request) as scope:
        yield scope.serve("web", card_folder=scope.settings.options.card_folder)
