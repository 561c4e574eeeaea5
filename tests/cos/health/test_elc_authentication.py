"""Role authentication and elcSessionkey, with the test as the other card."""

from datetime import date
from os import urandom

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from cos.crypto.curves import BRAINPOOL, BRAINPOOL_P256, BRAINPOOL_P384
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey
from cos.crypto.session import AesSession
from cos.model.access.rules import NO_RULES
from tests.support.bare_card import play
from tests.support.key_cards import (
    ICCSN8,
    PEER,
    PEER_ICCSN8,
    card,
    data,
    dynamic,
    flag_status,
    mse,
    peer,
    private,
    status,
    step,
)
from tests.support.keys import flipped

PEER_KEY = ElcPrivateKey.generate(BRAINPOOL_P256, urandom)
EXPIRED = date(2024, 12, 31)
EXTERNAL = "00820000"


def proof(target, key=PEER_KEY, iccsn8=ICCSN8, le="10"):
    mse(target, "81A4", f"830C{PEER.hex()} 800100")
    return key.sign((data(target, "00840000", le=le) + iccsn8 + b"\0").rjust(key.curve.size, b"\0"))


def negotiating(own=None, other=None, identifier="54"):
    target = card(own or private("brainpoolP256r1", "elcSessionkey4SM"), other or peer(PEER_KEY))
    mse(target, "41A4", f"840102 8001{identifier}")
    return target


def test_the_card_signs_the_token_unhashed_and_never_its_own():
    key = private("brainpoolP256r1", "elcRoleAuthentication")
    target, token = card(key), urandom(16) + PEER_ICCSN8
    mse(target, "41A4", "840102 800100")
    signature = data(target, "00880000", token, "00")
    encoded = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    key.key.public.native.verify(encoded, bytes(7) + token + b"\0", ec.ECDSA(utils.Prehashed(hashes.SHA256())))
    assert status(target, "00880000", bytes(16) + ICCSN8, "00") == "6A80"
    assert status(target, "00880000", token[1:], "00") == "6700"
    assert status(target, "10860000", dynamic(0xC3, PEER), "00") == "6A81"


@pytest.mark.parametrize("curve", BRAINPOOL, ids=repr)
def test_a_role_check_gives_exactly_the_key_s_flags_on_this_channel(curve):
    key = ElcPrivateKey.generate(curve, urandom)
    target = card(peer(key))
    assert flag_status(target) == "63CF"
    assert status(target, EXTERNAL, proof(target, key)) == flag_status(target) == "9000"
    assert flag_status(target, "00000003000000") == flag_status(target, oid="2A8214004C048119") == "63CF"
    play(target, "0070000001 -> 019000 \n 81828000167F4C1306082A8214004C048118530700000002000000 -> 63CF")
    target.reset()
    assert flag_status(target) == "63CF"


def test_a_replay_fails_and_a_failure_takes_the_flags_away():
    target = card(peer(PEER_KEY))
    signature = proof(target)
    assert [status(target, EXTERNAL, signature) for _ in range(2)] == ["9000", "6985"]
    assert flag_status(target) == "9000"
    fresh = proof(target)
    assert (status(target, EXTERNAL, signature), flag_status(target)) == ("6300", "63CF")
    assert status(target, EXTERNAL, fresh) == "6985"


@pytest.mark.parametrize(
    ("attributes", "options", "expected"),
    [
        ({}, {"iccsn8": PEER_ICCSN8}, "6300"),
        ({}, {"key": ElcPrivateKey(BRAINPOOL_P256, 7)}, "6300"),
        ({}, {"key": ElcPrivateKey(BRAINPOOL_P384, 7)}, "6700"),
        ({}, {"le": "08"}, "6985"),
        ({"expires": EXPIRED}, {}, "6983"),
        ({"rules": NO_RULES}, {}, "6982"),
    ],
)
def test_refused_role_checks(attributes, options, expected):
    target = card(peer(PEER_KEY, **attributes))
    assert (status(target, EXTERNAL, proof(target, **options)), flag_status(target)) == (expected, "63CF")


def test_malformed_requests():
    target = card(peer(PEER_KEY))
    assert status(target, EXTERNAL, bytes(64)) == status(target, "10860000", b"\x7c\x00", "00") == "6985"
    assert status(target, EXTERNAL, proof(target), "00") == "6A81"
    assert flag_status(target, "80000000000000") == flag_status(target, oid="2A8214004C04811A") == "6A80"
    play(target, "8082800003830109 -> 6A88 \n 808280000A5F4C07D2760000400002 -> 63CF \n 80828000025300 -> 6A80")


@pytest.mark.parametrize(("curve", "key_size"), list(zip(BRAINPOOL, (16, 24, 32), strict=True)), ids=repr)
def test_session_keys_for_secure_messaging(curve, key_size):
    own = private(curve.name, "elcSessionkey4SM")
    static, ephemeral = (ElcPrivateKey.generate(curve, urandom) for _ in range(2))
    target = negotiating(own, peer(static))
    point = step(target, 0xC3, PEER, 0x85)
    assert data(target, "00860000", dynamic(0x85, ephemeral.public.point)) == b""
    session = AesSession.derive(ephemeral.agree(own.key.public) + static.agree(ElcPublicKey(curve, point)), key_size)
    assert flag_status(target, session=session) == "9000"
    assert flag_status(target) == "63CF"


def test_the_trusted_channel_s_side_swaps_the_halves():
    own, ephemeral = private("brainpoolP256r1", "elcSessionkey4TC"), ElcPrivateKey.generate(BRAINPOOL_P256, urandom)
    target = negotiating(own, identifier="D4")
    point = ElcPublicKey(BRAINPOOL_P256, step(target, 0xC3, PEER, 0x85))
    data(target, "00860000", dynamic(0x85, ephemeral.public.point))
    session = AesSession.derive(PEER_KEY.agree(point) + ephemeral.agree(own.key.public), 16)
    assert data(target, "002A8E80", b"\0message", "00") == session.mac(b"message")
    assert flag_status(target) == "9000"


@pytest.mark.parametrize(
    ("own", "other", "name", "expected"),
    [
        (None, None, bytes(12), "6A88"),
        (None, None, b"\x02", "6A80"),
        (None, peer(PEER_KEY, bytes(4) + ICCSN8), bytes(4) + ICCSN8, "6300"),
        (None, peer(PEER_KEY, expires=EXPIRED), PEER, "6983"),
        (None, peer(PEER_KEY, rights=None), PEER, "6A81"),
        (private("brainpoolP384r1", "elcSessionkey4SM"), None, PEER, "6400"),
    ],
)
def test_refusals_of_the_first_step(own, other, name, expected):
    assert status(negotiating(own, other), "10860000", dynamic(0xC3, name), "00") == expected


@pytest.mark.parametrize(
    ("attributes", "header", "point", "expected"),
    [
        ({"rules": NO_RULES}, "00860000", PEER_KEY.public.point, "6982"),
        ({}, "00860000", flipped(PEER_KEY.public.point), "6A80"),
        ({}, "10860000", PEER_KEY.public.point, "6883"),
    ],
    ids=["rule", "point", "chained"],
)
def test_a_refused_second_step_ends_the_chain(attributes, header, point, expected):
    target = negotiating(private("brainpoolP256r1", "elcSessionkey4SM", **attributes))
    step(target, 0xC3, PEER, 0x85)
    assert status(target, header, dynamic(0x85, point)) == expected
    assert status(target, "00860000", dynamic(0x85, PEER_KEY.public.point)) == "6A80"
    assert target.state.channels[0].grants == []


def test_the_second_step_may_come_with_an_le():
    """As gematik/liana-konnektor-simulator sends it."""
    target = negotiating()
    step(target, 0xC3, PEER, 0x85)
    assert data(target, "00860000", dynamic(0x85, PEER_KEY.public.point), "00") == b""
    assert target.state.channels[0].session is not None
