"""Programs written for earlier releases keep working."""

import sys
from importlib import import_module
from pathlib import Path

import pytest

import vcard
from cos.model.passwords import Transport
from profiles.cards.smcb import SmcbSettings
from profiles.health.roles import ROLES
from tests.robustness.harness import interface
from tests.support.cards import fresh
from tests.support.pcsc import VCARD, readers, require, run
from vcard._former.table import RENAMED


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


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3"])
def test_every_public_name_flag_and_route_still_takes_the_same_arguments(release):
    """The file is what `describe` and `routes` gave for that release. It is never made anew."""
    today = {name: parameters for name, *parameters in map(str.split, (*interface.describe(), *interface.routes()))}
    lines = Path(__file__).with_name(f"interface-{release}.txt").read_text().splitlines()
    broken = [name for name, *then in map(str.split, lines) if name not in today or not takes(today[name], then)]
    assert not broken


@pytest.mark.parametrize("release", ["0.2", "0.3"])
def test_every_module_of_a_release_imports(release):
    """A later release's file lists only the modules that it has added."""
    for name in Path(__file__).with_name(f"modules-{release}.txt").read_text().split():
        assert import_module(name)


def takes(now, then):
    """Whether each call that suited the parameters `then` means the same to those `now`."""
    old, new = (dict(word.partition("=")[::2] for word in words) for words in (then, now))
    order = [name for name in old if name[0] != "*"]
    return (
        list(new)[: len(order)] == order
        and all(name in new and default in ("", new[name]) for name, default in old.items())
        and all(default or name.endswith("...") for name, default in new.items() if name not in old)
    )


@pytest.mark.parametrize("now", ["b a=1", "a", "a b=2", "a b", "a *b=1", "a b=1 c", "a c=0 b=1"])
def test_a_changed_signature_is_noticed(now):
    assert not takes(now.split(), ["a", "b=1"])


def test_inner_names_that_have_changed_since():
    assert import_module("vcard.pcsc.daemon").MAX_NAME_BYTES == 118
    assert import_module("vcard.pcsc.daemon").reader_names(3, ["A"]) == ["A", "A 2"]
    assert import_module("vcard.pcsc.library").NAME == "libpcsclite.so.1"
    assert import_module("vcard.station.reader_slot").PATIENCE_WITH_OWN_DAEMON == 30
    assert Transport("Leer-PIN_1") is Transport.EMPTY_1
    assert SmcbSettings(role=ROLES["dentist"]).registration("SMC-B").startswith(f"{ROLES['dentist'].sector}-SMC-B-")


@pytest.mark.pcsc
def test_a_fixture_of_ones_own_on_the_plugins_parts():
    require()
    source = """if 1:
        from vcard.testing.readers import READER_NAME, SessionReaders
        from vcard.testing.report import trace_sections

        readers = SessionReaders(slots=2, names=[])
        readers.check_client_library()
        with readers.fresh_rig() as rig:
            rig.insert("smgw").transmit("00A4040C")
            ((title, text),) = trace_sections(rig)
            assert READER_NAME in title and "SELECT" in text
        readers.close()
    """
    run(sys.executable, "-c", source)


@pytest.mark.pcsc
def test_an_assembly_of_ones_own():
    require()
    with import_module("vcard.services.assembly").Assembly() as assembly:
        assembly.start_daemon(1, (), patience=5)
        with assembly.rig() as rig, assembly.steer(rig):
            trust = assembly.add(assembly.new_trust(rig))
            rig.fill([fresh("smcb")], {})
            run(*VCARD, "trust", "revoke", env=assembly.environment)
            assert trust.report()["trust"]["revoked"] and assembly.service.cards_seen()[rig.slots[0].name]


def test_a_slots_former_methods_and_observers():
    slot, seen = vcard.Slot(0, "first"), []
    slot.observers += [lambda exchange: seen.append(exchange.name)]
    slot.reset_observers.append(lambda atr: seen.append("reset"))
    slot.fault_observers = [lambda fault, apdu: seen.append(fault.kind)]
    slot.change_observers.append(lambda changed: seen.append(changed.is_visible()))
    slot.take(guest := import_module("vcard.slots.slot").Guest(fresh("smcb")))
    slot.transmit("00A4040C")
    slot.reset()
    slot.inject(vcard.Fault.delay(0))
    slot.transmit("00A4040C")
    slot.release()
    slot.put_back(guest)
    assert seen == [True, "SELECT", "reset", "delay", "SELECT", False, True] and slot.guest is guest


def test_each_renamed_name_leads_somewhere():
    for module, names in RENAMED.items():
        assert all(hasattr(import_module(module), name) for name in names)
        assert not hasattr(import_module(module), "never_was")


@pytest.mark.pcsc
def test_a_former_path_runs_as_a_program():
    with readers(card := fresh("smcb")) as setup:
        answer = setup.run(sys.executable, "-m", "vcard.pcsc.library", setup.rig.slots[0].name, "00B0820000").stdout
    assert answer == f"5a0a{card.iccsn}9000\n"
