"""What vcard says when pcscd fails on a system without /run/pcscd."""

import pytest

from tests.support.pcsc import require
from vcard import VcardError
from vcard.pcsc import daemon, installation
from vcard.station import Station


@pytest.mark.parametrize(
    ("namespace", "cure"),
    [(["false"], "sudo mkdir"), (["no-such-program"], "sudo mkdir"), (["env"], "reinstall the packages")],
    ids=["forbidden", "missing", "granted"],
)
def test_the_folder_is_blamed_only_if_no_namespace_can_supply_it(namespace, cure, tmp_path, monkeypatch):
    require()
    monkeypatch.setenv("VCARD_PCSCD", "/bin/false")
    monkeypatch.setattr(installation, "make_system_folder", lambda: False)
    monkeypatch.setattr(daemon, "SYSTEM_FOLDER", tmp_path / "absent")
    monkeypatch.setattr(daemon, "_OWN_RUN_FOLDER", namespace)
    with Station() as station, pytest.raises(VcardError, match=cure):
        station.start_daemon(1, ())
