"""A finaliser on another thread may meet the tidying up."""

import threading
import time
from types import SimpleNamespace

from vcard.testing.pyscard import _USES, Handles

INVALID_HANDLE = 0x80100003


def stood_in(disconnect):
    others = dict.fromkeys((*_USES, "SCardReconnect", "SCardEndTransaction"))
    scard = SimpleNamespace(SCardConnect=lambda context, reader: [0, 1, 2], SCardDisconnect=disconnect, **others)
    return Handles(scard), scard


def test_a_handle_that_is_ended_during_its_disconnection_reports_no_error():
    def disconnect(handle, disposition):
        handles.write_off({handle} & {1})
        return INVALID_HANDLE

    handles, scard = stood_in(disconnect)
    assert [scard.SCardDisconnect(handle, 0) for handle in (1, 2)] == [0, INVALID_HANDLE]


def test_a_handle_is_closed_once_although_a_finaliser_is_at_it():
    calls, begun = [], threading.Event()

    def disconnect(handle, disposition):
        calls.append(handle)
        begun.set()
        time.sleep(0.05)
        return 0

    handles, scard = stood_in(disconnect)
    scard.SCardConnect(7, "reader")
    finaliser = threading.Thread(target=scard.SCardDisconnect, args=(1, 0))
    finaliser.start()
    begun.wait()
    handles.let_go(1)
    finaliser.join()
    assert calls == [1]
