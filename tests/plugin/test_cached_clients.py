"""An application keeps its context, handle or monitor from test to test. Each such suite passed with release 0.1."""

import pytest

pytestmark = pytest.mark.pcsc

CACHED = """
        import functools, queue
        from smartcard.CardMonitoring import CardMonitor, CardObserver

        thrice = pytest.mark.parametrize("round", range(3))

        @functools.cache
        def cached_connection():
            connection = readers()[0].createConnection()
            connection.connect(mode=scard.SCARD_SHARE_EXCLUSIVE)
            return connection

        @functools.cache
        def arrivals():
            class Observer(CardObserver):
                def update(self, monitor, change):
                    for card in change[0]:
                        found.put(card)

            found = queue.Queue()
            CardMonitor().addObserver(Observer())
            return found

        @functools.cache
        def foreign_context():
            library, context = ctypes.CDLL("libpcsclite.so.1"), ctypes.c_long()
            assert library.SCardEstablishContext(0, None, None, ctypes.byref(context)) == 0
            threading.Thread(target=threading.Event().wait, daemon=True).start()
            return library, context

        @thrice
        def test_a_context_of_another_library(vcard_pcsc, round):
            name, card, protocol = vcard_pcsc.insert(CARD, slot=1).name.encode(), ctypes.c_long(), ctypes.c_long()
            library, context = foreign_context()
            assert library.SCardConnect(context, name, 2, 3, ctypes.byref(card), ctypes.byref(protocol)) == 0

        @thrice
        def test_a_handle(vcard_pcsc, round):
            vcard_pcsc.insert(CARD)
            card = cached_connection().component.hcard
            if round:
                assert scard.SCardStatus(card)[0] == scard.SCardBeginTransaction(card) == scard.SCARD_W_REMOVED_CARD
                cached_connection().reconnect(mode=scard.SCARD_SHARE_EXCLUSIVE)
            assert cached_connection().transmit(RIGHT_PIN) == ([], 0x90, 0x00)

        @thrice
        def test_a_monitor(vcard_pcsc, round):
            found = arrivals()
            assert vcard_pcsc.insert(CARD).name == str(found.get(timeout=10).reader)
"""


def test_what_an_application_has_cached_serves_later_tests(project, served):
    project(CACHED, hermetic=False, **served).ends_with("9 passed")


def test_a_cached_pyscard_handle_needs_no_setting(project):
    project(CACHED, "-k", "a_handle").ends_with("3 passed, 6 deselected")


@pytest.mark.parametrize(("hermetic", "counts"), [({"hermetic": False}, "1 failed, 2 passed"), ({}, "3 passed")])
def test_a_lock_that_a_passing_test_leaves_costs_one_test_at_most(project, hermetic, counts):
    source = """
        @pytest.mark.parametrize("round", range(3))
        def test_locks(vcard_pcsc, round):
            connect_by_ctypes(vcard_pcsc.insert(CARD), mode=scard.SCARD_SHARE_EXCLUSIVE)
    """
    project(source, **hermetic).ends_with(counts)


def test_a_shared_handle_that_a_passing_test_leaves_costs_one_test_at_most_and_is_named(project):
    source = """
        def test_leaves(vcard_pcsc):
            connect_by_ctypes(vcard_pcsc.insert(CARD))

        def test_fails_for_another_reason(vcard_pcsc):
            assert False

        @pytest.mark.parametrize("round", range(2))
        def test_wants_the_card_for_itself(vcard_pcsc, round):
            connect(vcard_pcsc.insert(CARD), mode=scard.SCARD_SHARE_EXCLUSIVE)
    """
    outcome = project(source, hermetic=False).ends_with("2 failed, 2 passed")
    assert outcome.bad == {"test_fails_for_another_reason", "test_wants_the_card_for_itself[0]"}
    assert outcome.text.count("test_user.py::test_leaves has left a handle on vcard Test Reader 00 00.") == 1
