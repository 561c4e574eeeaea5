"""Small health cards that hold only keys, and the commands that use those."""

import os
from datetime import date

from cos.certificates.elc import ElcContent
from cos.crypto.curves import BRAINPOOL_P256, CURVES
from cos.crypto.elc import ElcPrivateKey
from cos.dialects.health import DIALECT
from cos.engine import Engine
from cos.model.access.conditions import ALWAYS, FlagList, Flags
from cos.model.access.rules import Rules, Scope
from cos.model.keys import Algorithm, PrivateKey, PublicKey, SymmetricKey
from cos.wire import secure, tlv
from cos.wire.apdu import Command, Response
from tests.support import bare_card
from tests.support.keys import rsa_key

OPEN = Rules({Scope(): {handler.mode: ALWAYS for handler in DIALECT.handlers}})
ICCSN8 = bytes(range(2, 10))
PEER_ICCSN8 = b"PEERCARD"
PEER = bytes(4) + PEER_ICCSN8
ROOT = b"DEROOT25"
TODAY = date(2025, 1, 1)
ALL_FLAGS = "FFFFFFFFFFFFFF"
ROOT_KEY = ElcPrivateKey.generate(BRAINPOOL_P256, os.urandom)


def card(*children, random=os.urandom, store=None, iccsn8=ICCSN8, rules=OPEN, **attributes):
    system = bare_card.system(*children, rules=rules, point_in_time=TODAY, **attributes)
    system.iccsn = bytes(2) + iccsn8
    return Engine(system, DIALECT, random, store=store)


def private(key_type, *algorithms, **attributes):
    """PrK, with reference 02 and a key unless another is given."""
    if key_type in CURVES:
        key = ElcPrivateKey.generate(CURVES[key_type], os.urandom)
    else:
        key = rsa_key(bits=int(key_type.removeprefix("rsa")))
    defaults = {"name": "PrK", "identifier": 2, "key": key, "rules": OPEN, "session_rules": OPEN}
    return PrivateKey(
        key_type=key_type, **{"algorithms": {1: tuple(map(Algorithm, algorithms))}, **defaults, **attributes}
    )


def symmetric(algorithm, size=16, **attributes):
    """SK, with reference 03."""
    attributes = {"rules": OPEN, "session_rules": OPEN, **attributes}
    keys = {"enc_key": b"E" * size, "mac_key": b"M" * size}
    return SymmetricKey(name="SK", identifier=3, algorithm=Algorithm(algorithm), **keys, **attributes)


def root(**attributes):
    defaults = {"rights": flags(ALL_FLAGS), "expires": date(2035, 1, 1), "rules": OPEN}
    attributes = {**defaults, "ca_rules": OPEN, "end_entity_rules": OPEN, **attributes}
    oid = bytes.fromhex("2A8648CE3D040302")
    return PublicKey(name="PuK.RCA", reference=ROOT, oid=oid, key=ROOT_KEY.public, **attributes)


def peer(key, reference=PEER, **attributes):
    """The other side's authentication key, with flag 30."""
    attributes = {"rights": Flags.of(FlagList.TI, 30), "expires": TODAY, "rules": OPEN, **attributes}
    oid = bytes.fromhex("2B24030503") + bytes([key.curve.size // 16 - 1])
    return PublicKey(name="PuK.peer", reference=reference, oid=oid, key=key.public, **attributes)


def flags(digits):
    return Flags(FlagList.TI, int(digits, 16))


def certificate(holder, bits, *, signer=ROOT_KEY, key=ROOT_KEY, **content):
    defaults = {"car": ROOT, "flag_list": FlagList.TI.oid, "valid_from": TODAY, "valid_until": date(2030, 1, 1)}
    return ElcContent(chr=holder, key=key.public, flags=bytes.fromhex(bits), **{**defaults, **content}).sign(signer)


def ask(card, header, data=b"", le="", session=None):
    """Send a command, under secure messaging if there is a session, and return the response."""
    command = Command.parse(bytes.fromhex(header))._replace(data=data, le=bytes.fromhex(le))
    if session is None:
        return Response.parse(card.transmit(bytes(command)))
    answer = card.transmit(bytes(secure.protect_command(session, command)))
    return secure.unprotect_response(session, Response.parse(answer))


def status(*arguments, **options):
    return f"{ask(*arguments, **options).status:04X}"


def data(*arguments, **options):
    """Send a command that must succeed."""
    response = ask(*arguments, **options)
    assert f"{response.status:04X}" == "9000"
    return response.data


def mse(card, parameters, objects):
    data(card, "0022" + parameters, bytes.fromhex(objects))


def dynamic(tag, value):
    return tlv.encode(0x7C, tlv.encode(tag, value))


def step(card, tag, value, answer):
    """Send a step of GENERAL AUTHENTICATE that is not the last, and return the value of `answer`."""
    request = dynamic(tag, value) if tag else b"\x7c\x00"
    return tlv.unwrap(tlv.unwrap(data(card, "10860000", request, "00"), 0x7C), answer)


def flag_status(card, bits="00000002000000", oid="2A8214004C048118", **options):
    """GET SECURITY STATUS KEY, by default for flag 30."""
    return status(card, "80828000", bytes.fromhex(f"7F4C13 0608{oid} 5307{bits}"), **options)


def key_status(card, **options):
    """GET SECURITY STATUS KEY for reference 03."""
    return status(card, "80828000", bytes.fromhex("830103"), **options)
