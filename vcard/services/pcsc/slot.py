"""What a slot that is a PC/SC reader does behind either driver."""

import threading

from vcard.services.pcsc import contactless
from vcard.services.pcsc.installation import Reader
from vcard.services.pcsc.service import Daemon
from vcard.slots.backend import SlotBackend

# In seconds. Our own daemon can only be slow, while another's port may be held by a stranger's card.
TIMEOUT = 4.0
TIMEOUT_WITH_OWN_DAEMON = 30.0


class PcscBackend(SlotBackend):
    """Answers for a contactless reader, and keeps a mute card's client waiting."""

    def __init__(self, index: int, reader: Reader, service: Daemon) -> None:
        super().__init__(index, reader.name, reader.port)
        self._service = service
        self._timeout = TIMEOUT_WITH_OWN_DAEMON if service.is_private else TIMEOUT
        self._uid = contactless.new_uid()

    def reset(self, *, warm: bool = False) -> bytes:
        if not warm:  # The field stays on: the reader halts the card and wakes it [PC/SC part 3, 3.1.1.4].
            self._uid = contactless.new_uid()
        return super().reset(warm=warm)

    def transmit(self, command: bytes, /) -> bytes:
        if command[:2] == contactless.GET_DATA and (card := self.card) and card.contactless and not self._is_dead:
            return contactless.get_data(command, self._uid, self.atr if contactless.is_mapped(self.atr) else card.atr)
        return super().transmit(command)

    def clear_faults(self) -> None:
        """Only a removal frees the client of a mute card. Returns once the card is back."""
        with self._lock:
            if not self._is_mute:
                super().clear_faults()
                return
            self.begin_eject()
            super().clear_faults()
        self.insert(self.require_ejected().reopened())

    def _stay_mute(self, interruption: threading.Event) -> None:
        """The reader has no timeout, so the client waits for as long as we do."""
        interruption.wait()

    def _seen(self) -> bool | None:
        return self._service.cards_seen().get(self.name)
