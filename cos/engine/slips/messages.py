"""The usual mistakes in secure messaging, with AES and with 3DES."""

from collections.abc import Callable, Iterator

from cos.crypto import aes, des
from cos.crypto.blocks import pad
from cos.crypto.session import DesSession, Session
from cos.engine.exchange import SessionKeys
from cos.engine.slips.search import CMAC_SLIPS, KEYS_SWAPPED, Finding, MacFunction, Slip, filled, fitting
from cos.wire import secure, tlv

_COUNTER_WINDOW = 64  # how far from the card's counter a terminal's is looked for
_MOST_OBJECTS = 3  # before the MAC, in a protected message
_SECURE_CLASS_BITS = 0x0C

_NEAR_COUNTERS = {
    -1: "the counter is one too low; step it before each command and before each response",
    +1: "the counter is one too high; step it once for each command and once for each response",
    -2: "the counter is 2 too low, as when the previous command is replayed; protect each command afresh",
}


def examine(session: Session, error: Exception) -> Finding:
    """Explain the error with which a session has just refused a message."""
    keys = SessionKeys.of(session, session.ssc)
    if isinstance(error, secure.WrongMacError):
        return _examine_mac(session, keys, error)
    if isinstance(error, secure.WrongCryptogramError):
        return Finding(keys, _cryptogram_slips(session, error.cryptogram))
    return Finding(keys)


def _examine_mac(session: Session, keys: SessionKeys, error: secure.WrongMacError) -> Finding:
    size = session.block_size
    message = secure.authenticated_part(error.header, error.objects, size)
    right = {
        "function": _retail_mac if isinstance(session, DesSession) else aes.cmac,
        "key": session.mac_key,
        "counter": keys.counter,
        "header": message[: len(message) - len(error.objects)],
        "objects": error.objects,
        "padding": lambda data: pad(data, size),
    }
    slips = [
        Slip("key", session.enc_key, KEYS_SWAPPED),
        *_counter_slips(session),
        *_header_slips(error.header, size, followed=bool(error.objects)),
        *_object_slips(error.objects),
        *_padding_slips(size),
        *((_PLAIN_DES_MAC,) if isinstance(session, DesSession) else CMAC_SLIPS),
    ]
    expected = keys._replace(mac_input=pad(keys.counter + message, size), mac=session.mac(message))
    otherwise = "No usual slip explains it; compare with the card's keys and input, in a trace with --show-pins"
    return Finding(expected, fitting(_mac, right, slips, error.mac), otherwise)


def _mac(
    function: MacFunction, key: bytes, counter: bytes, header: bytes, objects: bytes, padding: Callable[[bytes], bytes]
) -> bytes:
    return function(key, padding(counter + header + objects))


def _retail_mac(key: bytes, message: bytes) -> bytes:
    return des.retail_mac(key, filled(message, des.BLOCK_SIZE))


_PLAIN_DES_MAC = Slip(
    "function",
    lambda key, message: des.encrypt(key, filled(message, des.BLOCK_SIZE))[-des.BLOCK_SIZE :],
    "it is a CBC-MAC with 3DES; compute the retail MAC, which takes 3DES for the last block only",
)


def _counter_slips(session: Session) -> Iterator[Slip]:
    size, count = session.block_size, session.ssc
    for offset in range(-_COUNTER_WINDOW, _COUNTER_WINDOW + 1):
        if offset and 0 <= count + offset < 256**size:
            words = _NEAR_COUNTERS.get(offset) or _far_counter(offset)
            yield Slip("counter", (count + offset).to_bytes(size), words, combines=offset in _NEAR_COUNTERS)
    yield Slip("counter", b"", "the counter is left out; the MAC's input begins with it")
    yield Slip("counter", count.to_bytes(size, "little"), "the counter is little-endian; put its highest byte first")
    if isinstance(session, DesSession):
        for start in (0, 1):
            yield Slip("counter", start.to_bytes(size), "the counter began at zero; with 3DES, derive it with the keys")
        other = (session.ssc_enc + 1) % 256**size
        yield Slip("counter", other.to_bytes(size), "the counters are swapped: that for encryption is in the MAC")
    else:
        yield Slip("counter", count.to_bytes(size)[des.BLOCK_SIZE :], "the counter has 8 bytes; with AES it has 16")


def _far_counter(offset: int) -> str:
    if offset > 0:
        return f"the counter is {offset} too high, as when a command got lost, or new keys kept an old counter"
    return f"the counter is {-offset} too low, as when an earlier command is replayed, or messages were not counted"


def _header_slips(header: bytes, size: int, *, followed: bool) -> Iterator[Slip]:
    if not header:
        return
    yield Slip("header", b"", "the header is left out; CLA, INS, P1 and P2 follow the counter in the MAC's input")
    plain = bytes((header[0] & ~_SECURE_CLASS_BITS, *header[1:]))
    words = f"the MAC covers the class {plain[0]:02X}; it must cover {header[0]:02X}, as it is sent"
    yield Slip("header", pad(plain, size) if followed else plain, words)
    if followed:
        yield Slip("header", header, "the header's padding is left out; pad it to a block before the data objects")
        yield Slip("header", filled(header, size), "the header is padded with zeros; its padding begins with 80")
    else:
        yield Slip("header", pad(header, size), "the header is padded twice; without data objects, pad it once")
    if followed and size == aes.BLOCK_SIZE:
        yield Slip("header", pad(header, des.BLOCK_SIZE), "the header is padded to 8 bytes; with AES a block has 16")


def _object_slips(objects: bytes) -> Iterator[Slip]:
    start = 0
    for _ in range(_MOST_OBJECTS):
        try:
            tag, _, end = tlv.read(objects, start)
        except tlv.TlvError:  # the end, or a checksum command's message, which may be anything
            return
        words = f"data object {tag:02X} is left out; the MAC covers every data object before 8E"
        yield Slip("objects", objects[:start] + objects[end:], words)
        start = end


def _padding_slips(size: int) -> Iterator[Slip]:
    cure = "end the MAC's input with 80, and with zeros up to a whole block"
    yield Slip("padding", lambda data: data, f"the padding is left out; {cure}")
    yield Slip("padding", lambda data: filled(data, size), f"the padding has only zeros; {cure}")
    yield Slip("padding", lambda data: data + _pkcs7(size - len(data) % size), f"the padding is PKCS #7; {cure}")
    yield Slip("padding", lambda data: pad(pad(data, size), size), "the MAC's input is padded twice; pad it once")
    if size == aes.BLOCK_SIZE:
        yield Slip("padding", lambda data: pad(data, des.BLOCK_SIZE), "the padding is for blocks of 8; AES has 16")


def _pkcs7(count: int) -> bytes:
    return bytes([count]) * count


def _cryptogram_slips(session: Session, cryptogram: bytes) -> list[str]:
    """The MAC was right. Only two bytes of padding or more count as a fit, since one may well be chance."""
    size = session.block_size
    if len(cryptogram) % size:
        return []
    counter = (session.ssc_enc if isinstance(session, DesSession) else session.ssc).to_bytes(size)

    def decrypt(key: bytes, iv: bytes | None = None) -> bytes:
        if isinstance(session, DesSession):
            return des.decrypt(key, cryptogram, iv or counter)
        return aes.decrypt(key, cryptogram, iv or aes.encrypt(key, counter))

    right_iv = "the counter for encryption" if isinstance(session, DesSession) else "the encrypted counter"
    attempts = {
        f"the IV is zero; it must be {right_iv}": decrypt(session.enc_key, bytes(size)),
        f"the IV is the plain counter; it must be {right_iv}": decrypt(session.enc_key, counter),
        "the keys are swapped: the MAC key has encrypted the data": decrypt(session.mac_key),
    }
    for words, plain in attempts.items():
        if any(plain.endswith(b"\x80" + bytes(zeros)) for zeros in range(1, size)):
            return [words]
    if any(decrypt(session.enc_key).endswith(_pkcs7(count)) for count in range(2, size + 1)):
        return ["the data's padding is PKCS #7; pad it with 80 and zeros"]
    return []
