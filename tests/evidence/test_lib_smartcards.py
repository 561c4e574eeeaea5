"""The card against gematik's lib-smartcards, whose results for fixed keys stand in lib_smartcards.json.

The library made each command and cryptogram in that file, and accepted each of the card's answers there.
"""

import json
from hashlib import sha256
from pathlib import Path

import pytest

from cos.crypto.curves import BRAINPOOL_P256, CURVES
from cos.crypto.elc import ElcPrivateKey
from cos.crypto.rsa import RsaPrivateKey
from cos.model.access.conditions import SM_CMD_ENC, SM_RSP_ENC, FlagList, Flags, SmMac
from cos.model.access.modes import READ_BINARY, UPDATE_BINARY
from cos.model.access.rules import Rules, Scope
from cos.wire import tlv
from tests.support.bare_card import transparent
from tests.support.key_cards import card, data, mse, peer, private
from tests.support.vectors import replay

RESULTS = json.loads(Path(__file__).with_name("lib_smartcards.json").read_text())


def session_card(case):
    own, other = (ElcPrivateKey(BRAINPOOL_P256, int(case[name], 16)) for name in ("card_key", "peer_key"))
    channel = SmMac(Flags.of(FlagList.TI, 30))
    rules = Rules({Scope(): {READ_BINARY: channel & SM_RSP_ENC, UPDATE_BINARY: channel & SM_CMD_ENC}})
    target = card(
        private("brainpoolP256r1", "elcSessionkey4SM", key=own),
        peer(other, bytes.fromhex(case["peer_name"])),
        transparent(1, rules=rules),
        transparent(3),
        random=replay(case["card_ephemeral_key"]),
    )
    mse(target, "41A4", "840102 800154")
    return target


def test_elc_session_keys_and_secure_messaging():
    case = RESULTS["elcSessionkey4SM"]
    target = session_card(case)
    commands, responses = zip(*case["exchanges"], strict=True)
    assert tuple(target.transmit(bytes.fromhex(command)).hex().upper() for command in commands) == responses


@pytest.mark.parametrize("curve", CURVES)
def test_the_elc_cipher(curve):
    case, message = RESULTS["elcSharedSecretCalculation"][curve], RESULTS["message"].encode()
    key = ElcPrivateKey(CURVES[curve], int(case["key"], 16))
    target = card(private(curve, "elcSharedSecretCalculation", key=key), random=replay(case["card_ephemeral_key"]))
    recipient = (
        b"\x80\x01\x0b" + tlv.encode(0x06, key.curve.oid) + tlv.encode(0x7F49, tlv.encode(0x86, key.public.point))
    )
    cryptogram = data(target, "002A8680", tlv.encode(0xA0, recipient, tlv.encode(0x80, message)), "00")
    assert cryptogram.hex().upper() == case["deciphered_by_the_library"]
    mse(target, "41B8", "840102 80010B")
    assert data(target, "002A8086", bytes.fromhex(case["enciphered_by_the_library"]), "00") == message


@pytest.mark.parametrize("case", RESULTS["sign9796_2_DS2"]["signatures"], ids=lambda case: str(case["length"]))
def test_iso_9796_scheme_2(case):
    key = RsaPrivateKey(*(int(RESULTS["sign9796_2_DS2"][prime], 16) for prime in "pq"), 65537)
    target = card(private("rsa2048", "sign9796_2_DS2", key=key), random=replay(case["salt"]))
    message = (RESULTS["message"].encode() * 10)[: case["length"]]
    recoverable, rest = message[:190], message[190:]  # the capacity of 1526 bits [ISO 9796-2 9.2.4]
    mse(target, "41B6", "840102 800107")
    request = tlv.encode(0x80, recoverable) + tlv.encode(0x90, sha256(rest).digest())
    assert data(target, "002A9EAC", request, "00").hex().upper() == case["signature"]
