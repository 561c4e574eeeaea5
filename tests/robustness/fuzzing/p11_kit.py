"""What an application sends to the PKCS#11 tokens. Each frame gets one well-formed answer, or ends the connection."""

import struct
from contextlib import closing, suppress
from copy import copy
from functools import cache
from itertools import count
from unittest import mock

from tests.pkcs11 import client
from tests.pkcs11.client import CLASS, LABEL, PIN, frame, request
from tests.pkcs11.direct import DirectReaders
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from tests.support.cards import fresh
from vcard.services.pkcs11.application import Session
from vcard.services.pkcs11.calls import operations
from vcard.services.pkcs11.protocol import Conversation
from vcard.services.pkcs11.tokens.token import Login
from vcard.services.pkcs11.wire import MalformedError

_SECRETS = {"smcb": ("PIN.SMC", PIN), "smgw": ("PIN.GW", b"1234567890")}


@cache
def _model():
    """An application with sessions 1 and 2, logged in, and from handle 3 on the objects of both."""
    readers = DirectReaders(*map(fresh, _SECRETS))
    model = readers.application()
    for session in [model.session(slot, pin) for slot, (_, pin) in enumerate(_SECRETS.values())]:
        session.find({})
    passwords = [
        next(each for each in card.system.root.walk() if each.name == name)
        for card, (name, _) in zip(readers.cards, _SECRETS.values(), strict=True)
    ]
    return model.conversation, [(each, dict(vars(each))) for each in passwords]


def _logged_in():
    """A copy of the model, since PACE for each input would take fifty times as long as the input."""
    model, passwords = _model()
    conversation, application = copy(model), copy(model._application)
    vars(application).update(
        {name: copy(value) for name, value in vars(application).items() if isinstance(value, dict | set)}
    )
    application.sessions = {
        handle: Session(each.slot, each.token, True) for handle, each in application.sessions.items()
    }
    application._numbers = count(len(application.sessions) + len(application._objects) + 1)
    for (token, login), (password, state) in zip(application._logins.items(), passwords, strict=True):
        vars(password).update(state)
        token.logins, token._pin = {login, Login()}, password.secret
    conversation._application, conversation._buffer = application, bytearray()
    application.slots.attach()
    return conversation


def _converse(conversation, data):
    with closing(conversation), suppress(MalformedError):
        for answer in conversation.receive(data):
            answer = answer.removeprefix(b"\0") if len(answer) == 1 else answer
            while answer:
                size = 12 + struct.unpack(">III", answer[:12])[2]
                require(len(answer) >= size, "an answer is cut short")
                with suppress(client.RefusedError):
                    client.response(answer[12:size])
                answer = answer[size:]


def _frames(data):
    """The first byte chooses between a new connection and one that is logged in."""
    with mock.patch.object(operations, "MAX_RANDOM", 300):  # 64 KiB take hundreds of commands, and most of a run.
        _converse(_logged_in() if data[:1] != b"\0" else Conversation(_model()[0]._slots), data[1:])


def seeds():
    point = bytes.fromhex(  # the generator of brainpoolP256r1 [RFC 5639]
        "048BD2AEB9CB7E57CB2C4B482FFC81B7AFB9DE27E1E3BD23C23A4453BD9ACE3262"
        "547EF835C3DAC4FD97F8461A14611DC9C27745132DED8E545C1D54C72F046997"
    )
    scripts = [
        [("GetInfo",), ("GetSlotList", 1, 9), ("GetSlotInfo", 0), ("GetTokenInfo", 0), ("WaitForSlotEvent", 0)],
        [("GetMechanismList", 0, 30), ("GetMechanismInfo", 1, 0x1050), ("GenerateRandom", 2, 20), ("Finalize",)],
        [("FindObjectsInit", 1, {CLASS: 3, 0x108: True, LABEL: b"x"}), ("FindObjects", 1, 2), ("FindObjectsFinal", 1)],
        [("GetAttributeValue", 1, 3, {LABEL: 20, 0x120: 0, 0x40000600: 99}), ("Logout", 1), ("Login", 1, 1, PIN)],
        [("SignInit", 1, client.SHA256_PSS, 3), ("SignUpdate", 1, b"text"), ("SignFinal", 1, 256)],
        [("SignInit", 2, client.ECDSA, 21), ("Sign", 2, bytes(32), 64), ("CloseSession", 2)],
        [("DecryptInit", 1, client.OAEP, 6), ("Decrypt", 1, bytes(255) + b"\2", 256)],
        [("EncryptInit", 1, client.OAEP, 7), ("Encrypt", 1, b"text", 256), ("GetObjectSize", 1, 7)],
        [("GetAttributeValue", 1, 3, {0x40000211: 0, CLASS: 8, 0x40000212: 24})],
        [("DigestInit", 1, client.SHA256), ("Digest", 1, b"text", 32), ("SetPIN", 1, PIN, b"654321")],
        [("DeriveKey", 2, (0x1050, 1, b"", point), 27, {client.VALUE_LEN: 16}), ("DestroyObject", 2, 36)],
    ]
    for newer in (False, True):
        for script in scripts:
            yield b"\1" + b"".join(frame(request(*call, newer=newer)) for call in script)
    yield b"\0\0" + frame(request("Initialize", client.HANDSHAKE, 0, b"\0")) + frame(request("OpenSession", 0, 4))


TARGETS = {"p11-kit": Target(_frames, seeds, 200_000)}
