"""The warning of a fault that never struck, and the setting for short readers."""

import re

import pytest


@pytest.mark.parametrize("isolated", [False, True])
def test_a_fault_that_never_struck_is_a_warning(project, isolated):
    source = """
        @pytest.fixture(params=["vcard_pcsc", "vcard_local"])
        def slot(request):
            return request.getfixturevalue(request.param).insert(CARD)

        def test_waits(slot):
            slot.inject(Fault.mute(on="PSO"))

        def test_left_with_its_card(slot):
            slot.inject(Fault.empty())
            slot.eject()

        def test_struck_or_cleared(slot):
            slot.inject(Fault.mute())
            slot.clear_faults()
            slot.inject(Fault.status("6F00", times="always"))
            slot.transmit(PIN_STATUS)

        def test_reset(vcard_pcsc):
            vcard_pcsc.insert(CARD).inject(Fault.mute())
            subprocess.run([sys.executable, "-m", "vcard", "reset"], check=True)

        @pytest.fixture(scope="module")
        def shared(vcard_readers):
            vcard_readers.insert(CARD).inject(Fault.truncate())

        def test_a_wider_fixtures(shared):
            pass
    """
    text = project(source, isolated=isolated).ends_with("8 passed, 5 warnings").text
    faults = re.findall(r"UnstruckFaultWarning: a fault never struck in slot 0 \((\w+).*\): (\w+)", text)
    assert sorted(faults) == [
        ("in", "empty"),
        ("in", "mute"),
        *(("vcard", each) for each in ("empty", "mute", "truncate")),
    ]


def test_short_apdus_are_a_setting_and_a_marker(project):
    source = """
        LONG = list(bytes.fromhex("00A4040C000100")) + [0] * 256

        def test_setting(vcard_pcsc):
            with pytest.raises(Exception, match="Transaction failed"):
                connect(vcard_pcsc.insert(CARD)).transmit(LONG)

        @pytest.mark.vcard(short_apdus=False)
        def test_marker(vcard_pcsc):
            assert connect(vcard_pcsc.insert(CARD)).transmit(LONG) == ([], 0x67, 0x00)

        @pytest.mark.vcard(short_apdus="no")
        def test_mistake(vcard_pcsc):
            pass
    """
    assert "set it to True or False" in project(source, short_apdus="true").ends_with("2 passed, 1 error").text
