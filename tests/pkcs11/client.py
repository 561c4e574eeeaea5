"""An application that speaks p11-kit's protocol itself, for what Debian's client refuses to send.

It shares nothing with the service. The numbers are those of pkcs11t.h and rpc-message.h.
"""

import io
import socket
import struct
from urllib.parse import unquote

import pytest

CKR = {
    0x03: "SLOT_ID_INVALID", 0x06: "FUNCTION_FAILED", 0x07: "ARGUMENTS_BAD", 0x08: "NO_EVENT",
    0x11: "ATTRIBUTE_SENSITIVE", 0x12: "ATTRIBUTE_TYPE_INVALID", 0x1B: "ACTION_PROHIBITED", 0x21: "DATA_LEN_RANGE",
    0x30: "DEVICE_ERROR", 0x31: "DEVICE_MEMORY", 0x32: "DEVICE_REMOVED", 0x40: "ENCRYPTED_DATA_INVALID",
    0x41: "ENCRYPTED_DATA_LEN_RANGE", 0x50: "FUNCTION_CANCELED", 0x54: "FUNCTION_NOT_SUPPORTED",
    0x60: "KEY_HANDLE_INVALID", 0x63: "KEY_TYPE_INCONSISTENT", 0x68: "KEY_FUNCTION_NOT_PERMITTED",
    0x67: "KEY_INDIGESTIBLE",
    0x70: "MECHANISM_INVALID", 0x71: "MECHANISM_PARAM_INVALID", 0x82: "OBJECT_HANDLE_INVALID", 0x90: "OPERATION_ACTIVE",
    0x91: "OPERATION_NOT_INITIALIZED", 0xA0: "PIN_INCORRECT", 0xA1: "PIN_INVALID", 0xA2: "PIN_LEN_RANGE",
    0xA3: "PIN_EXPIRED", 0xA4: "PIN_LOCKED", 0xB1: "SESSION_COUNT", 0xB3: "SESSION_HANDLE_INVALID",
    0xB4: "SESSION_PARALLEL_NOT_SUPPORTED", 0xB5: "SESSION_READ_ONLY", 0xD0: "TEMPLATE_INCOMPLETE",
    0xD1: "TEMPLATE_INCONSISTENT", 0xE0: "TOKEN_NOT_PRESENT", 0xE1: "TOKEN_NOT_RECOGNIZED",
    0x100: "USER_ALREADY_LOGGED_IN", 0x101: "USER_NOT_LOGGED_IN", 0x102: "USER_PIN_NOT_INITIALIZED",
    0x103: "USER_TYPE_INVALID", 0x120: "RANDOM_SEED_NOT_SUPPORTED", 0x150: "BUFFER_TOO_SMALL",
    0x190: "CRYPTOKI_NOT_INITIALIZED", 0x191: "CRYPTOKI_ALREADY_INITIALIZED",
}  # fmt: skip
CALLS = {
    "Initialize": (1, "ayyay"), "Finalize": (2, ""), "GetInfo": (3, ""), "GetSlotList": (4, "yfu"),
    "GetSlotInfo": (5, "u"), "GetTokenInfo": (6, "u"), "GetMechanismList": (7, "ufu"), "GetMechanismInfo": (8, "uu"),
    "OpenSession": (10, "uu"), "CloseSession": (11, "u"), "CloseAllSessions": (12, "u"), "GetSessionInfo": (13, "u"),
    "InitPIN": (14, "uay"), "SetPIN": (15, "uayay"), "Login": (18, "uuay"), "Logout": (19, "u"),
    "CreateObject": (20, "uaA"), "DestroyObject": (22, "uu"), "GetAttributeValue": (24, "uufA"),
    "FindObjectsInit": (26, "uaA"), "FindObjects": (27, "ufu"), "FindObjectsFinal": (28, "u"),
    "DecryptInit": (33, "uMu"), "Decrypt": (34, "uayfy"), "DigestInit": (37, "uM"), "Digest": (38, "uayfy"),
    "DigestUpdate": (39, "uay"), "DigestFinal": (41, "ufy"), "SignInit": (42, "uMu"), "Sign": (43, "uayfy"),
    "SignUpdate": (44, "uay"), "SignFinal": (45, "ufy"), "VerifyInit": (48, "uMu"), "DeriveKey": (62, "uMuaA"),
    "SeedRandom": (63, "uay"), "GenerateRandom": (64, "ufy"), "WaitForSlotEvent": (65, "u"),
    "GetObjectSize": (23, "uu"), "EncryptInit": (29, "uMu"), "Encrypt": (30, "uayfy"), "EncryptUpdate": (31, "uayfy"),
    "EncryptFinal": (32, "ufy"), "DecryptUpdate": (35, "uayfy"), "DecryptFinal": (36, "ufy"), "DigestKey": (40, "uu"),
}  # fmt: skip
CLASS, TOKEN, PRIVATE, LABEL, VALUE, KEY_TYPE, ID, SENSITIVE, VALUE_LEN = 0, 1, 2, 3, 0x11, 0x100, 0x102, 0x103, 0x161
CERTIFICATE, PUBLIC_KEY, PRIVATE_KEY, SECRET_KEY = 1, 2, 3, 4
_BOOLEANS = {TOKEN, PRIVATE, 0x86, *range(SENSITIVE, 0x10D), *range(0x162, 0x166), 0x170, 0x171, 0x202, 0x210}
_NUMBERS = {CLASS, KEY_TYPE, VALUE_LEN, 0x80, 0x87, 0x121, 0x166}

# Mechanisms: the type, then the fields of its parameter.
RSA_PKCS, SHA256_RSA_PKCS, ECDSA, ECDSA_SHA256, SHA256 = (0x01,), (0x40,), (0x1041,), (0x1044,), (0x250,)
PSS, SHA256_PSS, OAEP = (0x0D, 0x250, 2, 32), (0x43, 0x250, 2, 32), (0x09, 0x250, 2, 1, b"")
HANDSHAKE = b"PRIVATE-GNOME-KEYRING-PKCS11-PROTOCOL-V-1"
PIN = b"123456"


class RefusedError(Exception):
    """Its text is the CKR without that prefix."""


def refused(name):
    return pytest.raises(RefusedError, match=f"^{name}$")


def string(data):
    return struct.pack(">I", len(data)) + data


def frame(body, code=7):
    return struct.pack(">III", code, 0, len(body)) + body


def _attribute(kind, value):
    if isinstance(value, bytes):
        return struct.pack(">IBI", kind, 1, len(value)) + string(value)
    return struct.pack(">IBI?", kind, 1, 1, value) if kind in _BOOLEANS else struct.pack(">IBIQ", kind, 1, 8, value)


def _mechanism(mechanism, newer):
    kind, *fields = mechanism
    coded = b"".join(string(each) if isinstance(each, bytes) else struct.pack(">Q", each) for each in fields)
    if newer:
        return struct.pack(">I", kind) + (coded and b"\x01" + coded)
    return struct.pack(">I", kind) + (coded or b"\xff" * 4)


def _parts(signature):
    letters = iter(signature)
    return [letter + next(letters) if letter in "af" else letter for letter in letters]


def request(name, *arguments, newer=False):
    """The body of a call."""
    number, signature = CALLS[name]
    writers = {
        "u": struct.Struct(">Q").pack,
        "y": struct.Struct("B").pack,
        "fy": struct.Struct(">I").pack,
        "fu": struct.Struct(">I").pack,
        "ay": lambda data: bytes(5) if data is None else b"\x01" + string(data),
        "aA": lambda each: struct.pack(">I", len(each)) + b"".join(_attribute(*item) for item in each.items()),
        "fA": lambda each: struct.pack(">I", len(each)) + b"".join(struct.pack(">II", *item) for item in each.items()),
        "M": lambda mechanism: _mechanism(mechanism, newer),
    }
    coded = (writers[part](value) for part, value in zip(_parts(signature), arguments, strict=True))
    return struct.pack(">I", number) + string(signature.encode()) + b"".join(coded)


def response(body):
    """The values in an answer. An array that did not fit comes as its length."""
    stream = io.BytesIO(body)

    def read(form):
        return struct.unpack(form, stream.read(struct.calcsize(form)))[0]

    def value(part):
        if part in ("ay", "au") and not read("B"):
            return read(">I")
        if part in ("ay", "s"):
            return stream.read(read(">I"))
        if part == "au":
            return [read(">Q") for _ in range(read(">I"))]
        if part == "aA":
            return dict(attribute() for _ in range(read(">I")))
        return read(">Q") if part == "u" else tuple(stream.read(2))

    def attribute():
        kind = read(">I")
        if not read("B"):
            return kind, None
        read(">I")
        if kind == 0x40000600:
            return kind, [read(">Q") for _ in range(read(">I"))]
        return kind, read("?") if kind in _BOOLEANS else value("u" if kind in _NUMBERS else "s")

    number = read(">I")
    values = [value(part) for part in _parts(value("s").decode())]
    assert not stream.read()
    if number == 0:
        raise RefusedError(CKR[values[0]])
    return values[0] if len(values) == 1 else values


class Client:
    """`client.Sign(session, data, room)` and so on. `exchange` takes bytes, and returns the answer's bytes."""

    def __init__(self, exchange, *, newer=False, version=None):
        self.exchange = exchange
        self.newer = newer
        assert exchange(bytes([2 * newer if version is None else version])) == b"\x00"
        self.Initialize(HANDSHAKE, 0, b"\0")

    def __getattr__(self, name):
        return lambda *arguments: self.send(request(name, *arguments, newer=self.newer))

    def send(self, body):
        answer = self.exchange(frame(body))
        assert answer == frame(answer[12:])
        return response(answer[12:])

    def labels(self):
        return {slot: self.GetTokenInfo(slot)[0].decode().rstrip() for slot in self.GetSlotList(1, 99)}

    def flags(self, slot=0):
        return self.GetTokenInfo(slot)[4]

    def session(self, slot=0, pin=None):
        session = Session(self, self.OpenSession(slot, 0x06))
        if pin is not None:
            session.Login(1, pin)
        return session


class Session:
    """As `Client`, with the session's handle filled in."""

    def __init__(self, client, handle):
        self.client = client
        self.handle = handle

    def __getattr__(self, name):
        return lambda *arguments: getattr(self.client, name)(self.handle, *arguments)

    def find(self, template):
        self.FindObjectsInit(template)
        found = self.FindObjects(99)
        self.FindObjectsFinal()
        return found

    def attribute(self, handle, kind):
        attributes, result = self.GetAttributeValue(handle, {kind: 4096})
        if result:
            raise RefusedError(CKR[result])
        return attributes[kind]

    def labels(self, kind):
        return [self.attribute(handle, LABEL).decode() for handle in self.find({CLASS: kind})]

    def key(self, label, kind=PRIVATE_KEY):
        (handle,) = self.find({CLASS: kind, LABEL: label.encode()})
        return handle

    def sign(self, label, mechanism, data):
        self.SignInit(mechanism, self.key(label))
        return self.Sign(data, 512)

    def decrypt(self, label, mechanism, data):
        self.DecryptInit(mechanism, self.key(label))
        return self.Decrypt(data, 512)


def connect(variables):
    """A socket to the tokens that these environment variables lead to."""
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(60)
    connection.connect(unquote(variables["P11_KIT_SERVER_ADDRESS"].removeprefix("unix:path=")))
    return connection


def over(connection):
    def exchange(data):
        connection.sendall(data)
        head = connection.recv(min(len(data), 12), socket.MSG_WAITALL)
        remaining, answer = int.from_bytes(head[8:]), head
        while remaining and (part := connection.recv(remaining)):
            remaining, answer = remaining - len(part), answer + part
        return answer

    return exchange
