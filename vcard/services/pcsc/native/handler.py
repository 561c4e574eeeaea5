"""What one slot of a reader answers to pcscd's calls. There are no sockets here."""

from collections.abc import Callable
from typing import Protocol

from vcard.services.pcsc.native import attributes, features, frames
from vcard.services.pcsc.native.frames import COMMUNICATION_ERROR, SUCCESS, Call
from vcard.slots.backend import NoSmartcardError
from vcard.slots.keypad import Keypad

Answer = tuple[int, bytes]


class Occupant(Protocol):
    """A card for as long as it is in the slot. Once it has left, or if it stays silent, its methods raise OSError."""

    contactless: bool
    is_dead: bool

    def reset(self, *, warm: bool = False) -> bytes: ...

    def transmit(self, command: bytes, /) -> bytes: ...

    def right_entries(self, header: bytes) -> tuple[str, str] | None:
        """What its holder would type, if we know the card."""


class Handler:
    """`is_leaving` says that the card on show has left, or pcscd has, so that no PIN entry need go on."""

    def __init__(self, reader_attributes: dict[int, bytes], is_leaving: Callable[[], bool]) -> None:
        self.keypad: Keypad | None = None
        self.short_apdus = False
        self._reader_attributes = reader_attributes
        self._is_leaving = is_leaving
        self._calls: dict[int, Callable[[int, bytes], Answer]] = {
            Call.PRESENCE: self._presence,
            Call.POWER: self._power,
            Call.PROTOCOL: self._set_protocol,
            Call.TRANSMIT: self._transmit,
            Call.CONTROL: self._control,
            Call.GET_ATTRIBUTE: self._get_attribute,
        }
        self.show(None)

    def show(self, occupant: Occupant | None) -> None:
        """From now on pcscd finds this card in the slot, without power."""
        self._atr, self._protocol = b"", 0
        self.shown = occupant

    def answer(self, call: int, argument: int, data: bytes) -> Answer:
        serve = self._calls.get(call)
        try:
            return serve(argument, data) if serve else (frames.NOT_SUPPORTED, b"")
        except NoSmartcardError:
            return frames.ICC_NOT_PRESENT, b""
        except OSError:
            return COMMUNICATION_ERROR, b""

    def _presence(self, _argument: int, _data: bytes) -> Answer:
        return frames.ICC_PRESENT if self.shown else frames.ICC_NOT_PRESENT, b""

    def _power(self, action: int, _data: bytes) -> Answer:
        card = self.shown
        if card is None or card.is_dead or action not in (frames.POWER_UP, frames.POWER_DOWN, frames.RESET):
            return frames.ERROR_POWER_ACTION, b""
        # Also on power-down, since a session must not outlive the client that has ended it.
        atr = card.reset(warm=action == frames.RESET and bool(self._atr))
        self._atr, self._protocol = b"" if action == frames.POWER_DOWN else atr, 0
        return SUCCESS, self._atr

    def _set_protocol(self, protocol: int, _data: bytes) -> Answer:
        if protocol not in (attributes.T0, attributes.T1):
            return frames.PROTOCOL_NOT_SUPPORTED, b""
        self._protocol = protocol
        return SUCCESS, b""

    def _transmit(self, _protocol: int, command: bytes) -> Answer:
        card = self.shown
        if card is None or (self.short_apdus and len(command) > attributes.MAX_SHORT_COMMAND):
            return COMMUNICATION_ERROR, b""
        response = card.transmit(command)
        if self.short_apdus and len(response) > attributes.MAX_SHORT_RESPONSE:
            return COMMUNICATION_ERROR, b""
        return SUCCESS, response

    def _control(self, code: int, data: bytes) -> Answer:
        if self.keypad and code in (features.VERIFY_PIN_DIRECT, features.MODIFY_PIN_DIRECT):
            return self._enter_pin(self.keypad, data, modify=code == features.MODIFY_PIN_DIRECT)
        description = features.descriptions(pinpad=self.keypad is not None, short_apdus=self.short_apdus).get(code)
        return (frames.NOT_SUPPORTED, b"") if description is None else (SUCCESS, description)

    def _enter_pin(self, keypad: Keypad, structure: bytes, *, modify: bool) -> Answer:
        from vcard.services.pcsc.native.pinpad import EntryError, enter

        card = self.shown
        if not (card and self._atr):
            return COMMUNICATION_ERROR, b""

        def abandoned() -> bool:
            return self.shown is not card or self._is_leaving()

        try:
            command = enter(keypad, structure, modify=modify, right=card.right_entries, abandoned=abandoned)
        except EntryError as error:
            return SUCCESS, error.status
        return SUCCESS, card.transmit(command)

    def _get_attribute(self, tag: int, _data: bytes) -> Answer:
        card = self.shown
        known = self._reader_attributes | attributes.of_keypad(present=self.keypad is not None)
        known |= attributes.of_card(present=card is not None, atr=self._atr, protocol=self._protocol)
        if self.short_apdus:
            known |= attributes.of_short_apdus()
        if card and card.contactless:
            known |= attributes.of_field(active=bool(self._atr))
        value = known.get(tag)
        return (frames.ERROR_TAG, b"") if value is None else (SUCCESS, value)
