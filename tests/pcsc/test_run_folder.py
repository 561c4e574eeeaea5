"""What vcard says when pcscd fails on a system without /run/pcscd."""

import pytest

from tests.support.pcsc import require
from vcard import Instance, Options, VcardError
from vcard.services.pcsc import daemon, installation


@pytest.mark.parametrize(
    ("folder", "namespace", "cure"),
    [
        ("out-of/reach", ["false"], "sudo mkdir"),
        ("out-of/reach", ["no-such-program"], "sudo mkdir"),
        ("out-of/reach", ["env"], "reinstall the packages"),
        ("just-given-back", ["false"], "reinstall the packages"),
    ],
    ids=["forbidden", "missing", "granted", "on loan to another vcard"],
)
def test_the_folder_is_blamed_only_if_nothing_can_supply_it(folder, namespace, cure, tmp_path, monkeypatch):
    require()
    monkeypatch.setenv("VCARD_PCSCD", "/bin/false")
    monkeypatch.setattr(installation, "make_system_folder", lambda: False)
    monkeypatch.setattr(daemon, "SYSTEM_FOLDER", tmp_path / folder)
    monkeypatch.setattr(daemon, "_OWN_RUN_FOLDER", namespace)
    with pytest.raises(VcardError, match=cure):
        Instance(Options(readers=True, slots=1))
