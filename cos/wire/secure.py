"""Secure messaging of one APDU, in both directions and for both ends [gemSpec_COS 13.2, 13.3]."""

from cos.crypto import CryptoError
from cos.crypto.blocks import pad
from cos.crypto.session import Session
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_EXTENDED, WILDCARD_SHORT, Command, Response

PLAIN = 0x81
BARE_CRYPTOGRAM = 0x85  # without padding indicator; some terminals send it with an odd INS
CRYPTOGRAM = 0x87
HEADER = 0x89
MAC = 0x8E
LE = 0x97
STATUS = 0x99

_ISO_PADDING = b"\x01"
_RESPONSE_OVERHEAD = 20  # the data object's tag and three length bytes, 99, 8E, and the status word


class SecureMessagingError(ValueError):
    """A protected message is malformed or not authentic."""


class MissingObjectError(SecureMessagingError):
    """A protected message lacks a data object that it must have."""


class WrongMacError(SecureMessagingError):
    """`mac` does not fit the header and the data objects. The header is empty where a MAC covers none."""

    def __init__(self, header: bytes, objects: bytes, mac: bytes) -> None:
        super().__init__("the MAC is wrong")
        self.header, self.objects, self.mac = header, objects, mac


class WrongCryptogramError(SecureMessagingError):
    """An authentic cryptogram does not decrypt to padded data."""

    def __init__(self, cryptogram: bytes) -> None:
        super().__init__("the cryptogram's length or padding is wrong")
        self.cryptogram = cryptogram


def protect_command(session: Session, command: Command, *, encrypt: bool = True) -> Command:
    session.advance()
    command = command._replace(secure=True)
    objects = tlv.encode(HEADER, command.header) if command.channel >= 4 else b""
    objects += _data_object(session, command.data, encrypt)
    if command.le:
        objects += tlv.encode(LE, command.le)
    objects += tlv.encode(MAC, session.mac(authenticated_part(_header(command), objects, session.block_size)))
    return command._replace(data=objects, le=WILDCARD_EXTENDED if command.le or len(objects) > 255 else WILDCARD_SHORT)


def unprotect_command(session: Session, command: Command, *, bare_cryptograms: bool = True) -> tuple[Command, bool]:
    """Return the plain command, and whether its data was encrypted."""
    session.advance()
    if not command.wildcard:
        raise SecureMessagingError("a protected command ends in the Le 00 or 0000")  # N033.100 to N033.400
    cryptograms = (CRYPTOGRAM, BARE_CRYPTOGRAM) if bare_cryptograms and command.ins & 1 else (CRYPTOGRAM,)
    objects, signed = _split(command.data, (HEADER,), (PLAIN, *cryptograms), (LE,))
    if objects.get(HEADER) != (command.header if command.channel >= 4 else None):
        raise SecureMessagingError("data object 89 holds the header from channel 4 on, and only then")
    verify_mac(session, _header(command), signed, objects[MAC])
    if LE in objects and len(objects[LE]) not in (1, 2):
        raise SecureMessagingError("data object 97 has one or two bytes")
    cla, ins, p1, p2, _, _, channel, _, chained = command
    plain = Command(cla, ins, p1, p2, _data(session, objects), objects.get(LE, b""), channel, False, chained)
    return plain, CRYPTOGRAM in objects or BARE_CRYPTOGRAM in objects


def protect_response(session: Session, response: Response, *, encrypt: bool) -> Response:
    session.advance()
    objects = _data_object(session, response.data, encrypt) + tlv.encode(STATUS, response.status.to_bytes(2))
    return Response(objects + tlv.encode(MAC, session.mac(objects)), response.status)


def unprotect_response(session: Session, response: Response) -> Response:
    session.advance()
    objects, signed = _split(response.data, (PLAIN, CRYPTOGRAM), (STATUS,))
    verify_mac(session, b"", signed, objects[MAC])
    if len(objects.get(STATUS, b"")) != 2:
        raise MissingObjectError("the response has no protected status word")
    return Response(_data(session, objects), int.from_bytes(objects[STATUS]))


def response_capacity(session: Session, size: int, *, encrypted: bool) -> int:
    """Return how much data a protected response of `size` bytes carries."""
    room = size - _RESPONSE_OVERHEAD
    if not encrypted:
        return room
    blocks = (room - len(_ISO_PADDING)) // session.block_size
    return blocks * session.block_size - 1  # padding takes a byte at least


def authenticated_part(header: bytes, objects: bytes, block_size: int) -> bytes:
    """Return what follows the counter in a MAC's input. Only a header before data objects is padded [N032.800]."""
    return pad(header, block_size) + objects if header and objects else header + objects


def verify_mac(session: Session, header: bytes, objects: bytes, mac: bytes) -> None:
    """Raise WrongMacError unless `mac` is that of the header and the data objects."""
    try:
        session.verify(authenticated_part(header, objects, session.block_size), mac)
    except CryptoError:
        raise WrongMacError(header, objects, mac) from None


def mac_and_input(command: Command, counter: bytes) -> tuple[bytes, bytes]:
    """Return the MAC in a well-formed protected command, and all bytes that it covers."""
    objects, signed = _split(command.data, (HEADER,), (PLAIN, CRYPTOGRAM, BARE_CRYPTOGRAM), (LE,))
    return objects[MAC], pad(counter + authenticated_part(_header(command), signed, len(counter)), len(counter))


def _header(command: Command) -> bytes:
    """From channel 4 on, the MAC covers the header as data object 89 instead."""
    return command.header if command.channel < 4 else b""


def _data_object(session: Session, data: bytes, encrypt: bool) -> bytes:
    if not data:
        return b""
    return tlv.encode(CRYPTOGRAM, _ISO_PADDING, session.encrypt(data)) if encrypt else tlv.encode(PLAIN, data)


def _split(data: bytes, *places: tuple[int, ...]) -> tuple[dict[int, bytes], bytes]:
    """Return the data objects, at most one for each place and then the MAC, and the bytes before the MAC."""
    objects: dict[int, bytes] = {}
    remaining = iter((*places, (MAC,)))
    start = end = 0
    while end < len(data):
        start = end
        try:
            tag, value, end = tlv.read(data, start)
        except tlv.TlvError as error:
            raise SecureMessagingError(str(error)) from None
        if not value or not any(tag in place for place in remaining):
            raise SecureMessagingError(f"data object {tag:02X} is empty or out of place")
        objects[tag] = value
    if MAC not in objects:
        raise MissingObjectError("the MAC is missing")
    return objects, data[:start]


def _data(session: Session, objects: dict[int, bytes]) -> bytes:
    if CRYPTOGRAM in objects:
        if not objects[CRYPTOGRAM].startswith(_ISO_PADDING):
            raise SecureMessagingError("the padding indicator is not 01: data object 87 holds 01 and the cryptogram")
        cryptogram = objects[CRYPTOGRAM][1:]
    elif BARE_CRYPTOGRAM in objects:
        cryptogram = objects[BARE_CRYPTOGRAM]
    else:
        return objects.get(PLAIN, b"")
    try:
        return session.decrypt(cryptogram)
    except CryptoError:
        raise WrongCryptogramError(cryptogram) from None
