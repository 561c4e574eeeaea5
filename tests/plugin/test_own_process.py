"""Clients that keep the GIL, and `vcard_isolated`."""

import re
from pathlib import Path

import pytest

from tests.support.pcsc import eventually

pytestmark = pytest.mark.pcsc

KEEPS_THE_GIL = """
    def test_keeps_the_gil(vcard_pcsc):
        assert connect_by_ctypes(vcard_pcsc.insert(CARD), ctypes.PyDLL)(PIN_STATUS) == "63C3"

    def test_after_it(vcard_pcsc):
        assert connect(vcard_pcsc.insert(CARD)).transmit(PIN_STATUS) == ([], 0x63, 0xC3)

    def test_fails_for_another_reason(vcard_pcsc):
        assert False
"""


@pytest.mark.parametrize("driver", ["native", "vpcd"])
def test_such_a_client_works_with_the_setting(project, driver):
    project(KEEPS_THE_GIL, isolated=True, driver=driver).ends_with("1 failed, 2 passed")


def test_without_it_the_call_fails_and_the_report_names_it(project):
    outcome = project(KEEPS_THE_GIL, driver="native").ends_with("2 failed, 1 passed")
    assert "test_after_it" not in outcome.bad
    assert outcome.text.count("set `vcard_isolated = true`") == 1


@pytest.mark.parametrize("isolated", [False, True])
def test_rig_slot_and_card_are_the_same_in_either_process(project, isolated):
    source = """
        from cos.model.passwords import Password
        from vcard import ProfileError
        from vcard.terminal import Connection

        def test_slots(vcard_pcsc, tmp_path, monkeypatch):
            monkeypatch.chdir(os.path.dirname(CARD))
            slot = vcard_pcsc.insert(os.path.basename(CARD), slot=1, atr="3B800181")
            assert isinstance(vcard_pcsc, Rig) and isinstance(slot, Slot) and isinstance(slot.card, Card)
            assert slot is vcard_pcsc.slot("SMC-B") is vcard_pcsc.slots[1] and str(slot).startswith("slot 1 (")
            assert bytes(connect(slot).getATR()) == slot.atr == b"\\x3b\\x80\\x01\\x81"
            Connection(slot).select()
            assert [(each.name, each.status) for each in slot.exchanges] == [("SELECT", 0x9000)]
            slot.exchanges.clear()
            assert slot.exchanges == []
            slot.inject(fault := Fault.pull_before())
            with pytest.raises(CardRemovedError, match="was pulled"):
                slot.transmit("80200001")
            assert slot.struck == [fault] and slot.card is None
            with pytest.raises(ProfileError, match="no setting"):
                vcard_pcsc.insert("smcb", pun="123456")
            monkeypatch.setenv("VCARD_PKI", CARD)
            with pytest.raises(VcardError, match="test PKI"):
                vcard_pcsc.insert("smcb")

        def test_a_card_of_the_tests_own(vcard_pcsc, tmp_path):
            Card.new("smcb").save(tmp_path / "own.json")
            for card in Card.new("smcb"), Card.open(tmp_path / "own.json"):
                slot = vcard_pcsc.insert(card)
                assert slot.card is card
                connect(slot).transmit(list(bytes.fromhex("0024000110 26123456FFFFFFFF 26654321FFFFFFFF")))
                assert card.secrets()["PIN.SMC"] == card.system.find("PIN.SMC", Password).secret == "654321"
                assert "EF.GDO" in [each.name for each in card.system.root.walk()]
                with card.failing_writes():
                    assert card.transmit(WRONG_PIN) == b"\\x65\\x81"
                slot.eject()
                card.close()
            assert Card.open(tmp_path / "own.json").secrets()["PIN.SMC"] == "654321"

        def test_a_call_that_waits_holds_up_no_other(vcard_pcsc):
            slot = vcard_pcsc.insert(CARD)
            slot.inject(Fault.delay(60))
            (caller := threading.Thread(target=slot.transmit, args=["80200001"])).start()
            eventually(lambda: slot.under_way)
            slot.clear_faults()
            caller.join()

        def test_steering(vcard_pcsc):
            subprocess.run([sys.executable, "-m", "vcard", "insert", "eGK:contactless,can=111222"], check=True)
            assert vcard_pcsc.slots[0].card.contactless and "111222" in vcard_pcsc.slots[0].card.secrets().values()
    """
    project(source, isolated=isolated).ends_with("4 passed")


def test_an_observer_is_refused_rather_than_never_called(project):
    source = """
        def test_observer(vcard_pcsc):
            with pytest.raises(VcardError, match="read `slot.exchanges`"):
                vcard_pcsc.slots[0].observers.append(print)
    """
    project(source, isolated=True).ends_with("1 passed")


def test_killing_pytest_leaves_nothing_although_a_forked_child_lives(project, runtime):
    source = """
        def test_dies(vcard_pcsc):
            vcard_pcsc.insert(CARD)
            print("children", open(f"/proc/self/task/{os.getpid()}/children").read(), flush=True)
            if os.fork() == 0:
                os.closerange(0, 3)
                eventually(lambda: not os.path.exists(os.environ["PCSCLITE_CSOCK_NAME"]))
                os._exit(0)
            os.kill(os.getpid(), 9)
    """
    child = re.search(r"children (\d+)", project(source, "-s", "-pno:faulthandler", isolated=True).text)[1]
    assert eventually(lambda: not list(runtime.glob("vcard-*")))
    status = Path(f"/proc/{child}/status")
    assert eventually(lambda: not status.exists() or "zombie" in status.read_text())
