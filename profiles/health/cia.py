"""The files of a cryptographic information application [ISO/IEC 7816-15], as the health cards fill them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cos.wire.tlv import encode, integer

_INTEGER, _BITS, _OCTETS, _NULL, _OID, _ENUMERATED, _UTF8, _SEQUENCE = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0A, 0x0C, 0x30

# Named bits of the standard's types.
_AUTH_REQUIRED, _PRN_GENERATION = 1, 2  # CardFlags
_COMPUTE_SIGNATURE, _DECIPHER = 1, 5  # supportedOperations
_PRIVATE = 0  # CommonObjectFlags
_EXECUTE, _PSO_CDS, _PSO_DEC, _INT_AUTH = 2, 5, 7, 9  # AccessMode
_USER_AUTHENTICATION = 2  # AuthMethod
_USE_DECIPHER, _USE_SIGN = 1, 2  # KeyUsageFlags
_GENERATED_AND_KEPT_ON_CARD = (0, 2, 3, 4)  # KeyAccessFlags
_LOCAL = 1  # PasswordFlags, as are the next two
_PIN_FLAGS = (4, 5, 11)  # initialized, needs-padding, exchangeRefData
_PUK_FLAGS = (2, 3, 4, 5, 6, 13)  # no change, no unblock, initialized, needs-padding, unblocking, resetRetryCounter2
_FORMAT_2_BLOCK = 4  # PasswordType iso9564-1
_BLOCK_SIZE = 8
_RSA_BITS = 2048


def _number(value: int, tag: int = _INTEGER) -> bytes:
    return encode(tag, integer(value))


def _byte(tag: int, value: int) -> bytes:
    """Encode a reference in one byte, as real cards do even above 7F, where DER would take two."""
    return encode(tag, value.to_bytes())


def _bits(*numbers: int) -> bytes:
    size, unused = max(numbers) // 8 + 1, 7 - max(numbers) % 8
    return encode(_BITS, unused.to_bytes(), sum(1 << 8 * size - 1 - number for number in numbers).to_bytes(size))


def _sequence(*parts: bytes) -> bytes:
    return encode(_SEQUENCE, *parts)


def _path(aid: bytes, fid: int | None = None) -> bytes:
    return _sequence(encode(0xA1, encode(0x4F, aid), encode(_OCTETS, b"" if fid is None else fid.to_bytes(2))))


_SHA256 = _sequence(encode(_OID, bytes.fromhex("608648016503040201")), encode(_NULL))
_MGF1 = _sequence(encode(_OID, bytes.fromhex("2A864886F70D010108")), _SHA256)
_WITH_SHA256 = _sequence(encode(0xA0, _SHA256), encode(0xA1, _MGF1))


@dataclass(frozen=True)
class Mechanism:
    """An AlgorithmInfo, without the number by which keys refer to it."""

    pkcs11: int
    operation: int
    oid: str
    on_card: int
    parameters: bytes = encode(_NULL)

    def encode(self, reference: int) -> bytes:
        return _sequence(
            _number(reference),
            encode(_INTEGER, self.pkcs11.to_bytes((self.pkcs11.bit_length() + 7) // 8)),
            self.parameters,
            _bits(self.operation),
            encode(_OID, bytes.fromhex(self.oid)),
            _byte(_INTEGER, self.on_card),
        )


RSA_PSS = Mechanism(0x43, _COMPUTE_SIGNATURE, "2A864886F70D01010A", 0x05, _WITH_SHA256)
RSA_PKCS1 = Mechanism(0x01, _COMPUTE_SIGNATURE, "2A864886F70D010101", 0x02)
RSA_OAEP = Mechanism(0x8000_0002, _DECIPHER, "2A864886F70D010107", 0x85, _WITH_SHA256)
ECDSA = Mechanism(0x8000_0005, _COMPUTE_SIGNATURE, "2A8648CE3D040302", 0x00)
ELC_CIPHER = Mechanism(0x8000_0006, _DECIPHER, "04007F0007010105010204", 0x0B)


@dataclass(frozen=True)
class KeyEntry:
    """A private key and its certificate; `name` is the label without `PrK.` or `C.`."""

    name: str
    reference: int
    certificate_fid: int
    mechanisms: tuple[Mechanism, ...]
    authenticates: bool = False  # also by INTERNAL AUTHENTICATE


@dataclass(frozen=True)
class Application:
    """An application with one PIN, as its CIA describes it."""

    label: str
    aid: bytes
    mechanisms: dict[Mechanism, int]  # with the numbers that keys refer to them by
    pin: str  # the label without `PIN.` or `PUK.`
    pin_reference: int
    auth_id: int
    keys: Sequence[KeyEntry]
    qualified: bool = False  # Its PIN is its own and belongs to SE 1, and each signature needs the holder's consent.

    def info(self) -> bytes:
        """EF.CIAInfo."""
        environments = _sequence(_sequence(_number(1), encode(_OCTETS, self.aid))) if self.qualified else b""
        return _sequence(
            _number(1),  # version 2
            encode(0x80, self.label.encode()),
            _bits(_AUTH_REQUIRED, _PRN_GENERATION),
            environments,
            encode(0xA2, *(mechanism.encode(number) for mechanism, number in self.mechanisms.items())),
        )

    def passwords(self) -> bytes:
        """EF.AOD."""
        puk_id = 0x10 + self.auth_id
        pin = self._password(f"PIN.{self.pin}", self.auth_id, _PIN_FLAGS, range(6, 9), unblocked_by=puk_id)
        return pin + self._password(f"PUK.{self.pin}", puk_id, _PUK_FLAGS, range(8, 9))

    def private_keys(self) -> bytes:
        """EF.PrKD."""
        return b"".join(self._private_key(key) for key in self.keys)

    def certificates(self) -> bytes:
        """EF.CD."""
        return b"".join(
            _sequence(
                _sequence(encode(_UTF8, f"C.{key.name}".encode())),
                _sequence(_byte(_OCTETS, key.reference)),
                encode(0xA1, _sequence(_path(self.aid, key.certificate_fid))),
            )
            for key in self.keys
        )

    def _password(
        self, label: str, auth_id: int, flags: Iterable[int], lengths: range, unblocked_by: int | None = None
    ) -> bytes:
        attributes = _sequence(
            _bits(*flags, _LOCAL) if self.qualified else _bits(*flags),
            _number(_FORMAT_2_BLOCK, _ENUMERATED),
            _number(lengths[0]),
            _number(_BLOCK_SIZE),
            _number(lengths[-1]) if len(lengths) > 1 else b"",
            _byte(0x80, self.pin_reference),
            _byte(_OCTETS, 0xFF),  # the padding
            _path(self.aid) if self.qualified else b"",
        )
        return _sequence(
            _sequence(encode(_UTF8, label.encode()), _byte(_OCTETS, unblocked_by) if unblocked_by else b""),
            _sequence(_byte(_OCTETS, auth_id), _number(1, 0x80) if self.qualified else b""),
            encode(0xA1, attributes),
        )

    def _private_key(self, key: KeyEntry) -> bytes:
        deciphers = key.mechanisms[0].operation == _DECIPHER
        is_rsa = key.mechanisms[0] not in (ECDSA, ELC_CIPHER)
        modes = [_EXECUTE, _PSO_DEC if deciphers else _PSO_CDS] + ([_INT_AUTH] if key.authenticates else [])
        one_if_qualified = _number(1) if self.qualified else b""
        auth_id = _byte(_OCTETS, self.auth_id)
        condition = encode(0xA1, auth_id, _sequence(_bits(_USER_AUTHENTICATION), one_if_qualified))
        common = _sequence(
            encode(_UTF8, f"PrK.{key.name}".encode()),
            _bits(_PRIVATE),
            auth_id,
            one_if_qualified,  # userConsent
            _sequence(_sequence(_bits(*modes), condition)),
        )
        usage = _sequence(
            _byte(_OCTETS, key.reference),
            _bits(_USE_DECIPHER if deciphers else _USE_SIGN),
            _bits(*_GENERATED_AND_KEPT_ON_CARD),
            _byte(_INTEGER, key.reference),
            encode(0xA1, *(_number(self.mechanisms[mechanism]) for mechanism in key.mechanisms)),
        )
        place = _sequence(_path(self.aid), _number(_RSA_BITS) if is_rsa else b"")
        return encode(_SEQUENCE if is_rsa else 0xA0, common, usage, encode(0xA1, place))


def object_directory(*, passwords: int, private_keys: int, certificates: int) -> bytes:
    """EF.OD, from the FIDs of the three other directories."""
    entries = {0xA8: passwords, 0xA0: private_keys, 0xA4: certificates}
    return b"".join(encode(tag, _sequence(encode(_OCTETS, fid.to_bytes(2)))) for tag, fid in entries.items())
