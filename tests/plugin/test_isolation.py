"""Whatever a test leaves open reaches no other test. In these projects the tests named `leaves` fail on purpose."""

import re

import pytest

pytestmark = pytest.mark.pcsc

UNDISTURBED = """
        def undisturbed(rig):
            slot = rig.insert(CARD)
            connection = connect(slot, mode=scard.SCARD_SHARE_EXCLUSIVE)
            assert connection.transmit(RIGHT_PIN) == ([], 0x90, 0x00)
            KEPT.clear(), gc.collect(), time.sleep(0.05)  # The finalisers of earlier tests run now.
            assert connection.transmit(PIN_STATUS) == ([], 0x90, 0x00)
            assert [each.name for each in slot.exchanges] == ["VERIFY", "GET PIN STATUS"]

        KEPT, KEPT_TO_THE_END = [], []
"""


def only_those_fail(project, source, settings):
    failing = set(re.findall(r"def (test_leaves\w+)", source))
    passing = source.count("def test_") - len(failing)
    outcome = project(UNDISTURBED + source, **settings).ends_with(f"{len(failing)} failed, {passing} passed")
    assert outcome.bad == failing
    assert outcome.text.count("\nE       assert False\n") == len(failing), outcome.text
    assert "Traceback" not in outcome.text


def test_pyscards_handles_end_and_a_wider_context_lives_on(project, served):
    source = """
        @pytest.fixture(scope="session")
        def context():
            return scard.SCardEstablishContext(0)[1]

        def test_leaves_an_exclusive_handle(vcard_pcsc, context):
            KEPT.append(connect(vcard_pcsc.insert(CARD), mode=scard.SCARD_SHARE_EXCLUSIVE))
            assert False

        def test_after_it(vcard_pcsc):
            undisturbed(vcard_pcsc)

        def test_leaves_a_transaction_and_a_call_to_a_mute_card(vcard_pcsc, context):
            slot = vcard_pcsc.insert(CARD)
            _, card, protocol = scard.SCardConnect(context, slot.name, scard.SCARD_SHARE_SHARED, 3)
            assert scard.SCardBeginTransaction(card) == 0
            slot.inject(Fault.mute())
            threading.Thread(target=scard.SCardTransmit, args=(card, protocol, PIN_STATUS)).start()
            eventually(lambda: slot.under_way)
            assert False

        def test_after_that(vcard_pcsc, context):
            undisturbed(vcard_pcsc)
            assert scard.SCardListReaders(context, [])[0] == 0

        def test_leaves_a_handle_to_the_end(vcard_pcsc):
            KEPT_TO_THE_END.append(connect(vcard_pcsc.insert(CARD)))
            assert False
    """
    only_those_fail(project, source, served)


def test_other_clients_handles_end(project, served):
    source = """
        CHILD = "from smartcard.System import *; (c := readers()[0].createConnection()).connect(mode=1); input('\\\\n')"

        def test_leaves_a_handle_of_another_library(vcard_pcsc):
            KEPT.append(readers()[0].createConnection())
            connect_by_ctypes(vcard_pcsc.insert(CARD), mode=scard.SCARD_SHARE_EXCLUSIVE)
            assert False

        def test_after_it(vcard_pcsc):
            undisturbed(vcard_pcsc)

        def test_leaves_a_child_with_a_handle(vcard_pcsc):
            vcard_pcsc.insert(CARD)
            pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
            KEPT_TO_THE_END.append(subprocess.Popen([sys.executable, "-uc", CHILD], **pipes))
            assert KEPT_TO_THE_END[0].stdout.readline()
            assert False

        def test_after_that(vcard_pcsc):
            undisturbed(vcard_pcsc)
    """
    only_those_fail(project, source, served)


def test_monitors_see_no_later_card(project, served):
    source = """
        from smartcard.CardMonitoring import CardMonitor, CardObserver

        WATCH = '''if 1:
            from smartcard.scard import *
            context, result, state = SCardEstablishContext(0)[1], 0, 0
            while result == 0:
                result, ((_, state, _),) = SCardGetStatusChange(context, INFINITE, [(NAME, state)])
                ready()
                if result == 0 and state & SCARD_STATE_PRESENT:
                    _, card, protocol = SCardConnect(context, NAME, SCARD_SHARE_SHARED, 3)
                    SCardTransmit(card, protocol, [0x00, 0xA4, 0x04, 0x0C])
        '''

        class Reader(CardObserver):
            seen = 0

            def update(self, monitor, change):
                for card in change[0]:
                    connection = card.createConnection()
                    connection.connect(disposition=scard.SCARD_LEAVE_CARD)
                    connection.transmit([0x00, 0xA4, 0x04, 0x0C])
                    self.seen += 1

        def test_leaves_an_observer(vcard_pcsc):
            CardMonitor().addObserver(reader := Reader())
            vcard_pcsc.insert(CARD)
            eventually(lambda: reader.seen)
            assert False

        def test_leaves_a_thread_that_waits_for_cards(vcard_pcsc):
            ready = threading.Event()
            names = {"NAME": vcard_pcsc.slots[0].name, "ready": ready.set}
            threading.Thread(target=exec, args=(WATCH, names), daemon=True).start()
            ready.wait()
            assert False

        def test_leaves_a_card_request(vcard_pcsc):
            from smartcard.CardRequest import CardRequest

            request = CardRequest(timeout=None, newcardonly=True)
            threading.Thread(target=lambda: request.waitforcard().connection.connect(), daemon=True).start()
            eventually(lambda: request.pcsccardrequest.readerstates)
            time.sleep(0.1)
            assert False

        def test_after_them(vcard_pcsc):
            undisturbed(vcard_pcsc)

        def test_leaves_a_process_that_waits_for_cards(vcard_pcsc):
            program = f"NAME, ready = {vcard_pcsc.slots[0].name!r}, print\\n{WATCH}"
            KEPT_TO_THE_END.append(subprocess.Popen([sys.executable, "-uc", program], stdout=subprocess.PIPE))
            assert KEPT_TO_THE_END[0].stdout.readline()
            assert False

        def test_after_that(vcard_pcsc):
            undisturbed(vcard_pcsc)

        def test_a_new_observer_still_works(vcard_pcsc):
            CardMonitor().addObserver(reader := Reader())
            assert reader.seen == 0
            vcard_pcsc.insert(CARD)
            eventually(lambda: reader.seen)
    """
    only_those_fail(project, source, served)


def test_the_death_of_pcscd_stays_in_its_test(project, served):
    source = """
        def test_leaves_no_pcscd(vcard_pcsc):
            KEPT.append(connect(slot := vcard_pcsc.insert(CARD)))
            os.kill(slot.backend._service.process.pid, 9)
            assert False

        def test_after_it(vcard_pcsc):
            undisturbed(vcard_pcsc)
    """
    only_those_fail(project, source, served)


def test_contexts_that_are_never_released_do_not_use_up_pcscd(project):
    source = """
        @pytest.mark.parametrize("round", range(30))
        def test_leaks(vcard_pcsc, round):
            assert [scard.SCardEstablishContext(0)[0] for _ in range(10)] == [0] * 10
    """
    project(source).ends_with("30 passed")


def test_a_forked_child_uses_the_card_and_does_not_keep_it_in(project, served):
    source = """
        def test_eject(vcard_pcsc):
            slot = vcard_pcsc.insert(CARD)
            forking = multiprocessing.get_context("fork")
            answers = forking.Queue()
            work = lambda: (answers.put(connect(slot).transmit(PIN_STATUS)), time.sleep(60))
            forking.Process(target=work, daemon=True).start()
            assert answers.get(timeout=20) == ([], 0x63, 0xC3)
            slot.eject()
            with pytest.raises(Exception, match="Unable to connect"):
                connect(slot)
            slot.insert()

        def test_after_it(vcard_pcsc):
            undisturbed(vcard_pcsc)
    """
    project(UNDISTURBED + source, "-Wignore::DeprecationWarning", **served).ends_with("2 passed")


def test_wider_fixtures_keep_their_cards_and_handles(project, served):
    source = """
        @pytest.fixture(scope="session")
        def module(vcard_readers):
            return vcard_readers.insert("smgw", slot=3)

        class TestWithOneCard:
            @pytest.fixture(scope="class")
            @classmethod
            def slot(cls, vcard_readers):
                return vcard_readers.insert(CARD)

            @pytest.fixture(scope="class")
            @classmethod
            def connection(cls, slot):
                return connect(slot)

            def test_leaves_more_than_it_found(self, slot, connection, vcard_readers):
                connection.transmit(WRONG_PIN)
                vcard_readers.insert("smgw")
                KEPT.append(connect(slot))
                assert scard.SCardBeginTransaction(KEPT[0].component.hcard) == 0
                slot.inject(Fault.status("6F00"))
                assert False

            def test_only_the_fixtures_things_are_there(self, slot, connection, module, vcard_pcsc):
                assert [bool(each.card) for each in vcard_pcsc.slots] == [True, False, False, True]
                assert not slot.exchanges
                assert connection.transmit(PIN_STATUS) == ([], 0x63, 0xC2)

            def test_ejects(self, slot):
                slot.eject()

            @pytest.mark.vcard(strict=False)
            def test_the_card_is_back(self, slot):
                assert connect(slot).transmit(PIN_STATUS) == ([], 0x63, 0xC2)

        def test_the_classs_card_has_gone_and_the_sessions_stays(vcard_pcsc, module):
            assert [bool(each.card) for each in vcard_pcsc.slots] == [False, False, False, True]
            undisturbed(vcard_pcsc)
            connect_by_ctypes(module, mode=scard.SCARD_SHARE_EXCLUSIVE)

        def test_also_across_a_new_pcscd(module):
            connect(module)
    """
    outcome = project(UNDISTURBED + source, **served).ends_with("1 failed, 5 passed, 1 warning")
    assert "APDU trace of slot 0" in outcome.text


def test_a_wider_fixture_that_goes_wrong_fails_only_its_own_tests(project):
    source = """
        @pytest.fixture(scope="module")
        def broken(vcard_readers):
            KEPT.append(connect(vcard_readers.insert(CARD), mode=scard.SCARD_SHARE_EXCLUSIVE))
            raise RuntimeError

        @pytest.fixture(scope="module")
        def too_wide(vcard_pcsc):
            pass

        @pytest.fixture(scope="class")
        def cautioned_in_the_end(vcard_readers):
            yield
            vcard_readers.insert(CARD).transmit("00200001")

        def test_broken(broken): pass
        def test_too_wide(too_wide): pass

        class TestCautioned:
            def test_it(self, cautioned_in_the_end): pass

        def test_after_them(vcard_pcsc):
            undisturbed(vcard_pcsc)
    """
    outcome = project(UNDISTURBED + source, strict=True).ends_with("2 passed, 3 errors")
    assert outcome.bad == {"test_broken", "test_too_wide", "test_it"}
    assert outcome.text.count("gets the readers from vcard_readers") == 1
