"""A finaliser on another thread may meet the tidying up."""

from types import SimpleNamespace

from vcard.testing.handles import _USES, Handles

INVALID_HANDLE = 0x80100003


def test_a_handle_that_is_ended_during_its_disconnection_reports_no_error():
    def disconnect(handle, disposition):
        handles.write_off({handle} & {1})
        return INVALID_HANDLE

    others = dict.fromkeys((*_USES, "SCardConnect", "SCardReconnect", "SCardEndTransaction"))
    scard = SimpleNamespace(SCardDisconnect=disconnect, **others)
    handles = Handles(scard)
    assert [scard.SCardDisconnect(handle, 0) for handle in (1, 2)] == [0, INVALID_HANDLE]
