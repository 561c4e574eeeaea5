"""Programs that import modules of release 0.1 by their paths keep working."""

from importlib import import_module

import pytest

import vcard


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("vcard.console.script", "parse_line"),
        ("vcard.host.printable", "printable"),
        ("vcard.image", "read_image"),
        ("vcard.inspection.contents", "decode_content"),
        ("vcard.link.connection", "Connection"),
        ("vcard.pcsc.daemon", "PrivateDaemon"),
        ("vcard.station", "Station"),
        ("vcard.station.assembly", "Station"),
        ("vcard.station.reader_slot", "ReaderSlot"),
        ("vcard.steering.client", "request"),
    ],
)
def test_a_former_path_has_its_names(path, name):
    assert callable(getattr(import_module(path), name))


def test_a_former_path_gives_the_same_classes():
    assert import_module("vcard.rig.faults").Fault is vcard.Fault


def test_a_path_that_never_was_is_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("vcard.rig.nothing")
