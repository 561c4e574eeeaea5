"""The fixtures, their reports and their settings."""

import pytest

from tests.plugin.conftest import CLIENT

pytestmark = pytest.mark.pcsc

EARLY_CALL = """
from smartcard.scard import SCardEstablishContext
SCardEstablishContext(0)
"""


def test_each_test_starts_with_empty_readers_and_no_faults(project, runtime, served):
    source = """
        def test_without_the_fixture_goes_first():
            assert len(readers()) == 4

        @pytest.mark.parametrize("round", range(4))
        def test_isolated(vcard_pcsc, round):
            assert not any(slot.card or slot.exchanges or slot.had_card for slot in vcard_pcsc.slots)
            slot = vcard_pcsc.insert("smcb")
            assert connect(slot).transmit(WRONG_PIN) == ([], 0x63, 0xC2)
            assert [each.name for each in slot.exchanges] == ["VERIFY"]
            slot.inject(Fault.mute())
    """
    project(source, "-n", "2", **served).ends_with("5 passed, 4 warnings")
    assert not list(runtime.glob("vcard-*"))


@pytest.mark.parametrize(("fixture", "isolated"), [("vcard_local", False), ("vcard_pcsc", False), ("vcard_pcsc", True)])
def test_a_failing_test_shows_its_trace_without_the_pin(project, fixture, isolated):
    source = f"""
        def test_the_file_is_read({fixture}):
            {fixture}.insert(CARD).transmit("00B0820000")

        def test_fails({fixture}):
            slot = {fixture}.insert(CARD)
            slot.transmit("002000010826" + str(987_654) + "FFFFFFFF")
            slot.inject(Fault.mute(on="SELECT"))
            assert False
    """
    outcome = project(source, isolated=isolated).ends_with("1 failed, 1 passed, 1 warning")
    trace = outcome.text.partition("APDU trace of slot 0")[2]
    assert "VERIFY" in trace and "63C2" in trace and "still waiting: mute on SELECT" in trace
    assert "987654" not in trace.replace(" ", "") and "READ BINARY" not in trace


def test_a_pcsc_call_at_import_is_diagnosed_and_the_cure_works(project):
    source = """
        def test_card(vcard_pcsc):
            connect(vcard_pcsc.insert(CARD))
    """
    assert "set `vcard_early = true`" in project(source, prelude=EARLY_CALL + CLIENT).ends_with("1 error").text
    project(source, prelude=EARLY_CALL + CLIENT, early=True).ends_with("1 passed")


def test_other_test_runs_are_left_alone(project):
    source = """
        import os, sys

        def test_untouched():
            assert not {"cos", "profiles", "cryptography", "smartcard", "vcard.slots"} & sys.modules.keys()
            assert "VCARD_CONTROL" not in os.environ
    """
    project(source, prelude="").ends_with("1 passed")


@pytest.mark.parametrize("isolated", [False, True])
def test_readers_are_laid_out_by_the_configuration_or_for_one_test_by_a_marker(project, isolated):
    source = """
        from smartcard.pcsc import PCSCPart10 as part10

        def names():
            return [reader.name for reader in readers()]

        @pytest.mark.vcard(slots=0)
        def test_no_reader(vcard_pcsc):
            assert names() == []
            with pytest.raises(VcardError, match="no slots"):
                vcard_pcsc.insert(CARD)

        def test_as_configured(vcard_pcsc):
            assert names() == ["Contact Reader 00 00"]
            assert not part10.hasFeature(part10.getFeatureRequest(connect(vcard_pcsc.insert(CARD))), 6)

        @pytest.mark.vcard(driver="vpcd", slots_per_reader=2, reader_names="Old")
        def test_vpcd(vcard_pcsc):
            assert names() == ["Old 00 00", "Old 00 01"]
            with pytest.raises(Exception, match="8010001F"):
                connect(vcard_pcsc.insert(CARD)).getAttrib(scard.SCARD_ATTR_ATR_STRING)

        def verify_on_the_pad(slot):
            connection = connect(slot)
            code = part10.hasFeature(part10.getFeatureRequest(connection), part10.FEATURE_VERIFY_PIN_DIRECT)
            structure = "0000 89 47 04 0C04 02 01 0904 00 000000 0D000000 0020000108 20FFFFFFFFFFFFFF"
            return bytes(connection.control(code, list(bytes.fromhex(structure)))).hex()

        @pytest.mark.vcard(pinpad="manual")
        def test_keypad(vcard_pcsc):
            slot = vcard_pcsc.insert(CARD)
            vcard_pcsc.keypad.type("000000")
            vcard_pcsc.keypad.cancel()
            assert [verify_on_the_pad(slot), verify_on_the_pad(slot)] == ["63c2", "6401"]
            vcard_pcsc.keypad.type("111111")

        @pytest.mark.vcard(pinpad="auto")
        def test_automatic_keypad(vcard_pcsc):
            assert verify_on_the_pad(vcard_pcsc.insert(CARD)) == "9000"

        @pytest.mark.vcard(driver="vpcd", pinpad="auto")
        def test_impossible(vcard_pcsc):
            pass

        def test_all_is_as_configured_again(vcard_pcsc):
            assert names() == ["Contact Reader 00 00"]
            connect(vcard_pcsc.insert(CARD))
    """
    outcome = project(source, slots=1, slots_per_reader=1, reader_names="Contact Reader", isolated=isolated)
    assert "vcard_pcsc: vpcd has no PIN pad" in outcome.ends_with("6 passed, 1 error").text


def test_what_was_typed_ahead_goes_with_its_test(project):
    source = """
        @pytest.mark.parametrize("round", range(2))
        def test_types(vcard_pcsc, round):
            assert vcard_pcsc.keypad.typed_ahead == 0
            vcard_pcsc.keypad.type("111111")
    """
    project(source, pinpad="manual").ends_with("2 passed")


@pytest.mark.parametrize(
    ("settings", "marker", "line"),
    [
        ({"slots": 17}, "", "vcard_slots is '17'; set it to a number from 0 to 16"),
        ({"driver": "usb"}, "", "vcard_driver is 'usb'; set it to native or vpcd"),
        ({"allow": "needless-extendet"}, "", "did you mean needless-extended?"),
        ({}, "pinpad=True", "pinpad of the marker is True; set it to manual or auto"),
        ({}, "slot=1", "takes only these keywords: slots, "),
    ],
)
def test_a_wrong_setting_gets_one_line_and_spares_other_tests(project, settings, marker, line):
    source = f"""
        @pytest.mark.vcard({marker})
        def test_cards(vcard_pcsc): pass
        def test_other(): pass
    """
    text = project(source, **settings).ends_with("1 passed, 1 error").text
    assert line in text and "raise " not in text


@pytest.mark.parametrize("isolated", [False, True])
def test_strictness_fails_a_test_for_each_caution_that_is_not_allowed(project, isolated):
    source = """
        ASKS, EXTENDED = "00200001", "00B08200000001"

        def test_local(vcard_local):
            vcard_local.insert(CARD).transmit(ASKS)

        def test_pcsc(vcard_pcsc):
            slot = vcard_pcsc.insert(CARD)
            connect(slot).transmit(list(bytes.fromhex(ASKS)))
            slot.exchanges.clear()

        def test_allowed_by_the_configuration(vcard_pcsc):
            vcard_pcsc.insert(CARD).transmit(EXTENDED)

        @pytest.mark.vcard(allow="verify-without-data")
        def test_allowed_by_both(vcard_pcsc):
            slot = vcard_pcsc.insert(CARD)
            slot.transmit(ASKS), slot.transmit(EXTENDED)

        @pytest.mark.vcard(strict=False)
        def test_lenient(vcard_pcsc):
            vcard_pcsc.insert(CARD).transmit(ASKS)

        @pytest.fixture
        def asks_in_the_end(vcard_pcsc):
            yield
            vcard_pcsc.insert(CARD).transmit(ASKS)

        def test_teardown(asks_in_the_end):
            pass
    """
    outcome = project(source, strict=True, allow="needless-extended", isolated=isolated)
    assert outcome.ends_with("2 failed, 4 passed, 1 error").bad == {"test_local", "test_pcsc", "test_teardown"}
    assert "verify-without-data [N082.400b]" in outcome.text and "vcard_allow" in outcome.text
    if not isolated:
        project(source).ends_with("6 passed")


def test_readers_that_are_not_ours_are_no_sign_of_another_pcscd(project, tmp_path):
    # A private pcscd also lists the user's USB readers. The last two slots stand in for them.
    (tmp_path / "conftest.py").write_text("""
import smartcard.scard
from vcard.testing.host import Host

def arrange(self, layout, arrange=Host.arrange):
    arrange(self, layout)
    del self.rig.slots[2:]

Host.arrange = arrange
""")
    source = """
        def test_card(vcard_pcsc):
            assert (len(readers()), len(vcard_pcsc.slots)) == (4, 2)
            connect(vcard_pcsc.insert(CARD))
    """
    project(source).ends_with("1 passed")
