"""The readers that libpcsclite shows this process, with their PIN pads [PC/SC part 10]."""

import contextlib
import struct
import time
from collections.abc import Callable

from cos.wire import pin_blocks
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.system import winscard
from vcard.system.winscard import CardHandle, Context, PcscError

_GONE = (winscard.NO_SMARTCARD, winscard.REMOVED_CARD, winscard.READER_UNAVAILABLE, winscard.UNKNOWN_READER)
_NO_ATR = (0x80100066, 0x80100067)  # SCARD_W_UNRESPONSIVE_CARD and SCARD_W_UNPOWERED_CARD
_POLLING_SECONDS = 0.6  # How long pcscd may take to see that a card has gone.

_GET_FEATURE_REQUEST = 0x42000000 + 3400
_FEATURE = struct.Struct(">BxI")
_VERIFY_PIN_DIRECT, _MODIFY_PIN_DIRECT = 0x06, 0x07
_VERIFY = 0x20
_INS, _LC = 1, 4
# The start of a PIN pad request. The two zeros leave the time-outs to the reader. The rest describes a format-2 PIN
# block: 7 bytes of BCD digits from byte 1 on, and a length of 4 bits from bit 4 on.
_ENTRY = bytes.fromhex("0000 89 47 04")
_LENGTHS = bytes((12, 4))
_ENTER_KEY = 0x02
_CONFIRM_NEW, _ASK_FOR_OLD = 0x01, 0x02
_GERMAN = 0x0407


class PcscReaders:
    """Lists the PC/SC readers, and connects to their cards.

    Each card gets a PC/SC context of its own, so that one that is slow or waits for its PIN holds up no other.
    """

    def names(self) -> list[str]:
        try:
            with Context() as context:
                return context.readers()
        except OSError:  # There is no reader, or no pcscd just now.
            return []

    def connect(self, name: str) -> "PcscLink | None":
        try:
            return PcscLink(name)
        except PcscError as error:
            if error.code in _GONE:
                return None
            raise Pkcs11Error(CKR.TOKEN_NOT_RECOGNIZED if error.code in _NO_ATR else CKR.DEVICE_ERROR) from None


class PcscLink:
    def __init__(self, name: str) -> None:
        with contextlib.ExitStack() as cleanup:
            self._context = cleanup.enter_context(Context())
            self._card = CardHandle(self._context, name)
            cleanup.pop_all()
        self._features: dict[int, int] = {}
        with contextlib.suppress(PcscError, struct.error):  # A reader without features may refuse the question.
            self._features = dict(_FEATURE.iter_unpack(self._card.control(_GET_FEATURE_REQUEST)))
        self.has_pin_pad = _VERIFY_PIN_DIRECT in self._features

    def begin(self) -> bool:
        try:
            try:
                self._card.begin_transaction()
            except PcscError as error:
                if error.code != winscard.RESET_CARD:
                    raise
                self._card.reconnect()
                self.begin()
                return True
        except PcscError:  # The card, its reader or pcscd has gone, and this handle is of no more use.
            raise Pkcs11Error(CKR.DEVICE_REMOVED) from None
        return False

    def end(self) -> None:
        self._card.end_transaction()

    def transmit(self, apdu: bytes, /) -> bytes:
        return self._response(self._card.transmit, apdu)

    def enter_pins(self, apdu: bytes, count: int) -> bytes:
        if apdu[_INS] == _VERIFY:
            feature, layout = _VERIFY_PIN_DIRECT, _LENGTHS + struct.pack("<BBHB", _ENTER_KEY, 1, _GERMAN, 0)
        else:
            asked = _CONFIRM_NEW | _ASK_FOR_OLD * (count - 1)
            offsets = bytes((0, apdu[_LC] - pin_blocks.SIZE))
            prompts = struct.pack("<BBBHBBB", asked, _ENTER_KEY, count + 1, _GERMAN, 0, 1, 2)
            feature, layout = _MODIFY_PIN_DIRECT, offsets + _LENGTHS + prompts
        if feature not in self._features:
            raise Pkcs11Error(CKR.FUNCTION_NOT_SUPPORTED)
        request = _ENTRY + layout + struct.pack("<3xI", len(apdu)) + apdu
        return self._response(lambda data: self._card.control(self._features[feature], data), request)

    def close(self) -> None:
        with contextlib.suppress(PcscError):  # Releasing the context alone would reset the card.
            self._card.disconnect()
        self._context.close()

    def _response(self, send: Callable[[bytes], bytes], request: bytes) -> bytes:
        try:
            response = send(request)
        except PcscError:
            response = b""
        if len(response) < 2:
            raise Pkcs11Error(CKR.DEVICE_REMOVED if self._has_gone() else CKR.DEVICE_ERROR)
        return response

    def _has_gone(self) -> bool:
        """Tell whether a failed exchange means that the card was removed.

        A driver reports the same error for a pulled card as for a mute one, so this waits until pcscd has polled the
        reader again.
        """
        deadline = time.monotonic() + _POLLING_SECONDS
        while time.monotonic() < deadline:
            try:
                self._card.check()
            except PcscError as error:
                return error.code != winscard.RESET_CARD
            time.sleep(0.02)
        return False
