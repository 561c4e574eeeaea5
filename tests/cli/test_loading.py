"""A command loads only what it uses."""

import pytest

from tests.support.command_line import card_file
from tests.support.pcsc import require, vcard


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("exec", ("cryptography.x509", "h11", "health.key_commands", "instance.actions", "services.sicct")),
        ("sicct", ("services.pcsc", "h11")),
        ("serve", ("services.pcsc", "services.sicct", "services.trust", "cryptography.x509")),
    ],
)
def test_with_a_card_file(tmp_path, command, unused):
    require()
    loaded = vcard(command, card_file(tmp_path, "smcb"), "--", "true", env={"PYTHONVERBOSE": 1}).stderr
    names = [line.split("'")[1] for line in loaded.splitlines() if line.startswith("import '")]
    assert "vcard.instance.core" in names
    assert [name for name in names if any(part in name for part in unused)] == []
