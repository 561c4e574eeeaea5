"""The tokens of a health card, in the commands of gemSpec_COS."""

import functools
import re
from collections.abc import Callable
from typing import TypeVar

from cos.model.objects import DF_SPECIFIC
from cos.model.passwords import Transport
from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError
from cos.wire import pin_blocks, tlv
from cos.wire.apdu import WILDCARD_EXTENDED, WILDCARD_SHORT, Command, Response
from cos.wire.status import SW
from vcard.services.pkcs11.constants import CKR, Pkcs11Error, TokenFlag
from vcard.services.pkcs11.mechanisms import Scheme
from vcard.services.pkcs11.tokens.layouts import HEALTH_CARDS, CardLayout, KeyLayout, TokenLayout
from vcard.services.pkcs11.tokens.objects import Certificate, KeyPair
from vcard.services.pkcs11.tokens.token import ABSENT, PIN_PAD, Card, Token

T = TypeVar("T")

_SELECT_ROOT = Command(0x00, 0xA4, 0x04, 0x04, le=WILDCARD_SHORT)
_OK = SW.OK.to_bytes(2)
_NO_CERTIFICATE = (*ABSENT, SW.COMMAND_INCOMPATIBLE)
_EF_GDO, _EF_VERSION2, _EF_CARD_ACCESS = 0x02, 0x11, 0x1C
_VERIFY, _CHANGE_REFERENCE_DATA = 0x20, 0x24
_INTERNAL_AUTHENTICATE = 0x00, 0x88, 0x00, 0x00
_COMPUTE_DIGITAL_SIGNATURE = 0x00, 0x2A, 0x9E, 0x9A
_DECIPHER = 0x00, 0x2A, 0x80, 0x86
_AUTHENTICATING, _SIGNING, _DECIPHERING = 0xA4, 0xB6, 0xB8
_ALGORITHMS = {  # The template of MSE SET, and the algorithm's identifier [16.1].
    Scheme.SIGN_ECDSA: (_SIGNING, b"\x00"),
    Scheme.SIGN_PKCS1: (_SIGNING, b"\x02"),
    Scheme.SIGN_PSS: (_SIGNING, b"\x05"),
    Scheme.DECIPHER_PKCS1: (_DECIPHERING, b"\x81"),
    Scheme.DECIPHER_OAEP: (_DECIPHERING, b"\x85"),
}
_TRIES_LEFT = {
    SW.COUNTER | 2: TokenFlag.USER_PIN_COUNT_LOW,
    SW.COUNTER | 1: TokenFlag.USER_PIN_COUNT_LOW | TokenFlag.USER_PIN_FINAL_TRY,
    SW.COUNTER | 0: TokenFlag.USER_PIN_LOCKED,
}
_PIN_ERRORS = {SW.COUNTER | 0: CKR.PIN_LOCKED, SW.BLOCKED.value: CKR.PIN_LOCKED}
_PIN_ERRORS |= {SW.COUNTER | tries: CKR.PIN_INCORRECT for tries in range(1, 16)}
_EMPTY_BLOCK = pin_blocks.encode("")
# What CHANGE REFERENCE DATA takes in place of the old PIN, by the status of a PIN that has no value yet.
_INSTEAD_OF_OLD = {
    SW.TRANSPORT_STATUS | Transport.EMPTY_PIN.code: b"",
    SW.TRANSPORT_STATUS | Transport.EMPTY_2.code: _EMPTY_BLOCK,
}
_WRONG_SIZE_AT_PAD = 0x6403
# A PIN pad's own answers [PC/SC part 10, 2.6.3]: time-out, cancel key, the new PINs differ, too short or too long.
_PAD_ERRORS = {
    0x6400: CKR.FUNCTION_CANCELED,
    0x6401: CKR.FUNCTION_CANCELED,
    0x6402: CKR.PIN_INVALID,
    _WRONG_SIZE_AT_PAD: CKR.PIN_LEN_RANGE,
}


class _ProtectedConnection(Connection):
    """Reads files in parts that still fit a reader of short APDUs once AES secure messaging has wrapped them."""

    response_room = 223


def health_tokens(card: Card, can: str) -> list[Token | None]:
    """Return the card's tokens in the order of its layout, with None for a token that this card lacks."""
    connection = Connection(card.link, extended=False)
    root = connection.exchange(_SELECT_ROOT).data
    layouts = [each for each in HEALTH_CARDS if tlv.encode(0x84, bytes.fromhex(each.root)) in root]
    if not layouts:
        return []
    generation = 1 if _read(connection, _EF_VERSION2) is None else 2
    serial = _read(connection, _EF_GDO)
    # On the contactless interface, reading EF.GDO needs PACE with the CAN.
    if serial is None and _read(connection, _EF_CARD_ACCESS):
        from vcard.services.pkcs11.tokens.contactless import PaceLink

        try:
            card.link = PaceLink(card.link, can)
        except StatusError as error:
            if error.status == SW.AUTHENTICATION_FAILED:
                return []
            raise
        connection = _ProtectedConnection(card.link, extended=False)
        serial = _read(connection, _EF_GDO)
    iccsn = (serial or b"")[2:].hex()
    return [
        HealthToken(card, token, layout, iccsn, connection).loaded()
        for layout in layouts
        if layout.generation == generation
        for token in layout.tokens
    ]


def _read(connection: Connection, sfi: int) -> bytes | None:
    try:
        return connection.read_file(sfi)
    except StatusError as error:
        if error.status in (SW.FILE_NOT_FOUND, SW.SECURITY_STATUS_NOT_SATISFIED):
            return None
        raise


class HealthToken(Token):
    def __init__(self, card: Card, layout: TokenLayout, kind: CardLayout, iccsn: str, connection: Connection) -> None:
        super().__init__(card, layout, kind.profile, iccsn)
        self._connection = connection
        self._select = bytes(Command(0x00, 0xA4, 0x04, 0x0C, bytes.fromhex(layout.folder)))
        self._generation = kind.generation
        self._reference = layout.pin or 0

    @property
    def has_pin_pad(self) -> bool:
        return self.card.link.has_pin_pad

    def loaded(self) -> Token | None:
        """Read the certificates and return this token, or None if its folder is unusable or has no certificate."""
        try:
            self._enter()
        except StatusError as error:
            if error.status in (SW.FILE_NOT_FOUND, SW.FILE_DEACTIVATED, SW.FILE_TERMINATED):
                return None
            raise
        self._read_keys(guarded=False)
        return self if self.objects else None

    def _enter(self) -> None:
        self._send("SELECT", self._select)

    def _send(self, name: str, apdu: bytes) -> bytes:
        """Send an encoded command, and return the response's data. This bypasses `Connection`, to sign faster."""
        response = self.card.link.transmit(apdu)
        if not response.endswith(_OK):
            raise StatusError(name, Response.parse(response))
        return response[:-2]

    def _read_key(self, layout: KeyLayout) -> KeyPair | None:
        file = layout.certificate
        # Any other refusal is reported to the application, and its next call reads the file again.
        certificate = self._confirmed(lambda: Certificate.read(self._connection.read_file(file)), _NO_CERTIFICATE)
        if certificate is None:
            return None
        optional = (scheme for scheme in layout.optional if self._offers(layout, scheme))
        return KeyPair(layout, (*layout.schemes, *optional), certificate.key, certificate)

    def _offers(self, layout: KeyLayout, scheme: Scheme) -> bool:
        try:
            self._confirmed(lambda: self._send("MSE SET", _choice(layout, scheme)))
        except StatusError:
            return False
        return True

    def _confirmed(self, look: Callable[[], T | None], refusals: tuple[int, ...] = ()) -> T | None:
        """Call `look`, and if it finds nothing, select the token's folder and call it once more.

        A reset that went unnoticed leaves the root selected, where the token's files and keys seem to be missing.
        If `refusals` are given, only these status words count as finding nothing.
        """
        try:
            if (found := look()) is not None:
                return found
        except StatusError as error:
            if refusals and error.status not in refusals:
                raise
        self._enter()
        return look()

    def _pin_status(self) -> int:
        if self._reference & DF_SPECIFIC:
            self._enter()
        return self._connection.pin_status(self._reference)

    def _pin_flags(self) -> int:
        status = self._pin_status()
        if status & 0xFFF0 == SW.TRANSPORT_STATUS:
            return TokenFlag.USER_PIN_TO_BE_CHANGED
        return _TRIES_LEFT.get(status, 0)

    def _verify(self, pin: str) -> None:
        self._enter()
        at_pad = pin == PIN_PAD and self.has_pin_pad
        block = _EMPTY_BLOCK if at_pad else _block(pin, CKR.PIN_INCORRECT)
        status = self._send_pins(Command(0x00, _VERIFY, 0x00, self._reference, block), at_pad=int(at_pad))
        # The card takes a transport PIN only in exchange for a new one.
        _check(status, {SW.CONDITIONS_NOT_SATISFIED: CKR.PIN_EXPIRED, _WRONG_SIZE_AT_PAD: CKR.PIN_INCORRECT})

    def _change_pin(self, old: str, new: str) -> None:
        self._enter()
        status = 0 if old else self._pin_status()
        at_pad = old == new == PIN_PAD and self.has_pin_pad
        malformed = CKR.PIN_LEN_RANGE if new.isdigit() or not new else CKR.PIN_INVALID
        new_block = _EMPTY_BLOCK if at_pad else _block(new, malformed)
        old_block = _INSTEAD_OF_OLD.get(status)
        entries = 1 + (old_block is None)
        if old_block is None:
            old_block = _EMPTY_BLOCK if at_pad else _block(old, CKR.PIN_INCORRECT)
        command = Command(0x00, _CHANGE_REFERENCE_DATA, int(not old_block), self._reference, old_block + new_block)
        _check(self._send_pins(command, at_pad=entries * at_pad), {SW.CONDITIONS_NOT_SATISFIED: CKR.PIN_LEN_RANGE})

    def _send_pins(self, command: Command, *, at_pad: int) -> int:
        """Return the status word. The last `at_pad` blocks are for the PIN pad to fill."""
        if at_pad:
            return Response.parse(self.card.link.enter_pins(bytes(command), at_pad)).status
        return self._connection.exchange(command).status

    def _end_status(self) -> None:
        """End the PIN's security status.

        Leaving a folder does that for the folder's PINs [N048.200]. The root's PINs need MSE RESTORE as well.
        """
        self._connection.select()
        if not self._reference & DF_SPECIFIC:
            self._connection.restore_environment(1)

    def _compute(self, key: KeyPair, scheme: Scheme, data: bytes) -> bytes:
        self._enter()
        self._send("MSE SET", _choice(key.layout, scheme))
        if _ALGORITHMS[scheme][0] == _SIGNING:
            le = WILDCARD_SHORT if key.size <= 256 else WILDCARD_EXTENDED
            header = _INTERNAL_AUTHENTICATE if key.layout.authenticates else _COMPUTE_DIGITAL_SIGNATURE
            return self._send("PSO", bytes(Command(*header, data, le)))
        try:
            return self._connection.send(Command(*_DECIPHER, b"\x00" + data, WILDCARD_EXTENDED))
        except StatusError as error:
            if error.status == SW.WRONG_DATA:
                raise Pkcs11Error(CKR.ENCRYPTED_DATA_INVALID) from None
            raise

    def _random(self, size: int) -> bytes:
        if self._generation == 1:  # Its eGK has no GET RANDOM.
            return self._connection.get_challenge(8)
        self._enter()
        return self._connection.send(Command(0x80, 0x84, 0x00, 0x00, le=(size % 256).to_bytes()))


@functools.cache
def _choice(layout: KeyLayout, scheme: Scheme) -> bytes:
    """Return the MSE SET command that selects this key and algorithm."""
    template, algorithm = _ALGORITHMS[scheme]
    if template == _SIGNING and layout.authenticates:
        template = _AUTHENTICATING
    data = tlv.encode(0x84, (DF_SPECIFIC | layout.identifier).to_bytes()) + tlv.encode(0x80, algorithm)
    return bytes(Command(0x00, 0x22, 0x41, template, data))


def _block(pin: str, otherwise: CKR) -> bytes:
    """Encode a PIN as a format-2 block. A PIN that does not fit raises `otherwise`, and so costs no try."""
    if not re.fullmatch("[0-9]{4,12}", pin):
        raise Pkcs11Error(otherwise)
    return pin_blocks.encode(pin)


def _check(status: int, meanings: dict[int, CKR]) -> None:
    if status != SW.OK:
        raise Pkcs11Error((_PIN_ERRORS | _PAD_ERRORS | meanings).get(status, CKR.DEVICE_ERROR))
