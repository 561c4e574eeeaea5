"""The fixture for PKCS#11 applications."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

from vcard.testing.scope import FixtureScope

if TYPE_CHECKING:
    from vcard.slots.rig import Rig


@pytest.fixture(scope="session")
def vcard_pkcs11(request: pytest.FixtureRequest, vcard_readers: Rig) -> Iterator[Rig]:
    """`vcard_readers`, with the cards as tokens for whatever loads the module that VCARD_PKCS11_MODULE names."""
    # One socket serves the whole run, since a module that is loaded in this process keeps to its first.
    with FixtureScope(request) as scope:
        from vcard.instance.core import Instance
        from vcard.options import Options

        scope.export(scope.enter_context(Instance(Options(pkcs11=True, steering=False))).environment)
        yield vcard_readers
