"""Cautions of secure messaging, limits and authentication."""

from os import urandom

import pytest

from cos.crypto import mutual
from cos.crypto.curves import BRAINPOOL_P256
from cos.crypto.elc import ElcPrivateKey
from cos.crypto.session import AesSession
from cos.engine.channel import Grant, SessionContext
from cos.model.access.conditions import SM_MAC
from cos.model.access.modes import EXTERNAL_AUTHENTICATE
from cos.model.passwords import Transport
from cos.model.system import Buffers
from cos.terminal.authentication import mutual_authenticate
from cos.terminal.secure import SecureConnection
from cos.wire import secure, tlv
from tests.support import key_cards
from tests.support.bare_card import allow, password, transparent
from tests.support.cards import ok, pin_block, send
from tests.support.key_cards import ICCSN8, PEER, data, dynamic, mse, peer, private, step, symmetric
from tests.support.leaning import Cases, check
from vcard.terminal import Connection

CASES = Cases()
raises = CASES.raises
KEY = ElcPrivateKey.generate(BRAINPOOL_P256, urandom)
STATIC_KEYS = mutual.StaticKeys(mutual.AES, b"E" * 16, b"M" * 16)
ROOMY = Buffers(2057, 32770, 2057, 2057)


def session_on(card, grant=None):
    """Give the card session keys, and return the terminal's."""
    keys = [AesSession(b"e" * 16, b"m" * 16, 0) for _ in range(2)]
    card.state.channels[0].session = SessionContext(keys=keys[0], grant=grant, folder=card.state.system.root)
    return keys[1]


def send_protected(card, keys, header, objects, le="00"):
    """`objects` makes the data objects before the MAC."""
    keys.advance()
    head, body = bytes.fromhex(header), objects()
    body += tlv.encode(0x8E, keys.mac(head + b"\x80" + bytes(11) + body))
    assert key_cards.status(card, header, body, le) == "9000"


@raises("sm-outer-le")
def _(bench, lean):
    card = bench.card(transparent())
    send_protected(card, session_on(card), "0CB08100", lambda: b"\x97\x01\x00", "00" if lean else "0000")


@raises("sm-outer-le")
def _(bench, lean):
    card = bench.card(transparent())
    send_protected(card, session_on(card), "0CD68100", lambda: b"\x81\x01A", "0000" if lean else "00")


@raises("needless-extended")
def _(bench, lean):
    card = bench.card(transparent())
    send_protected(card, session_on(card), "0CB08100", lambda: b"\x97\x02\x00\x01" if lean else b"\x97\x01\x01", "0000")


@raises("length-not-der")
def _(bench, lean):
    card = bench.card(transparent())
    send_protected(card, session_on(card), "0CD68100", lambda: b"\x81\x81\x01A" if lean else b"\x81\x01A")


@raises("sm-data-object")
def _(bench, lean):
    card = bench.card()
    keys = session_on(card)
    if lean:
        send_protected(card, keys, "0CA4040C", lambda: tlv.encode(secure.CRYPTOGRAM, b"\x01", keys.encrypt(b"")))
    else:
        data(card, "00A4040C", session=keys)


@raises("read-beyond-buffer")
def _(bench, lean):
    card = bench.card(transparent(body="00" * 2000, size=2000))
    data(card, "00B08100", le="0000" if lean else "03E0", session=session_on(card))


@raises("beyond-minimum-buffer")
def _(bench, lean):
    data(bench.card(transparent(size=2000), buffers=ROOMY), "00D68100", bytes(1033 - 7 + lean))


@raises("beyond-minimum-buffer")
def _(bench, lean):
    ef_atr = transparent(2)
    ef_atr.fid = 0x2F01
    card = bench.card(transparent(body="00" * 2000, size=2000), ef_atr, buffers=ROOMY)
    if not lean:
        data(card, "00B08200", le="00")
        card.reset()
    assert len(data(card, "00B08100", le="0000", session=session_on(card))) == 2000


@raises("beyond-minimum-channels")
def _(bench, lean):
    card = bench.card(channels=8)
    for _ in range(3 + lean):
        ok(card, "0070000001")


@raises("not-shareable")
def _(bench, lean):
    card = bench.card(transparent(shareable=not lean))
    for command in ("0070000001", "00A4020C02EF01", "01B0810001"):
        ok(card, command)


@raises("short-pin")
def _(bench, lean):
    """A stored card keeps working, although its PIN is too short."""
    secret = "123" if lean else "1234"
    card = bench.card(password(secret=secret))
    assert send(card, "0020000108", pin_block("12")) == "6A80"
    ok(card, "0020000108", pin_block(secret))


@raises("transport-pin-variant")
def _(bench, lean):
    card = bench.card(password(transport=Transport.TRANSPORT_PIN))
    ok(card, "0024010108" if lean else "0024000110" + pin_block("123456"), pin_block("246810"))


@raises("security-status-variant")
def _(bench, lean):
    assert (key_cards.key_status if lean else key_cards.flag_status)(
        bench.card(symmetric("aesSessionkey4SM"))
    ) == "63CF"


def role_check(card, between=lambda: None, *, challenge_in=None):
    mse(card, "81A4", f"830C{PEER.hex()} 800100")
    challenge = data(card, "00840000", le="10", session=challenge_in and challenge_in())
    between()
    data(card, "00820000", KEY.sign(bytes(7) + challenge + ICCSN8 + b"\0"))


@raises("interrupted-authentication")
def _(bench, lean):
    """A refused command interrupts too."""
    card = bench.card(peer(KEY))
    role_check(card, lambda: lean and send(card, "00B0810000"))


@raises("interrupted-authentication")
def _(bench, lean):
    """So does one on another logical channel: chapter 15 speaks of the physical interface."""
    card = bench.card(peer(KEY))
    ok(card, "0070000001")
    role_check(card, lambda: lean and ok(card, "01A4040C"))


@raises("authentication-repeated")
def _(bench, lean):
    """The twin's session comes from another key."""
    known, static = peer(KEY), symmetric("aesSessionkey4SM")
    card = bench.card(known, static)
    keys = session_on(card, grant=Grant(known.rights if lean else static, card.state.system.root))
    data(card, "002281A4", bytes.fromhex(f"830C{PEER.hex()} 800100"), session=keys)
    challenge = data(card, "00840000", le="10", session=keys)
    data(card, "00820000", KEY.sign(bytes(7) + challenge + ICCSN8 + b"\0"), session=keys)


@raises("mixed-protection")
def _(bench, lean):
    card = bench.card(peer(KEY))
    role_check(card, challenge_in=lambda: session_on(card) if lean else None)


@raises("fingerprint-rule")
def _(bench, lean):
    card = bench.card(peer(KEY))
    if not lean:
        role_check(card)
    data(card, "80FA0000", bytes(128), "00")


@raises("fingerprint-le")
def _(bench, lean):
    card = bench.card(peer(KEY))
    role_check(card)
    data(card, "80FA0000", bytes(128), "20" if lean else "00")


@raises("mutual-authenticate-le")
def _(bench, lean):
    card = bench.card(symmetric("aesSessionkey4SM"))
    mse(card, "81A4", "830103 800154")
    token = data(card, "00840000", le="10") + ICCSN8
    data(card, "00820000", STATIC_KEYS.seal(urandom(24), token, urandom(64)), "78" if lean else "00")


@raises("negotiation-under-sm")
def _(bench, lean):
    """The twin's key leaves the terminal no choice."""
    rules = {} if lean else {"rules": allow(EXTERNAL_AUTHENTICATE, SM_MAC)}
    card = bench.card(symmetric("aesSessionkey4SM", **rules))
    mutual_authenticate(SecureConnection(Connection(card), session_on(card)), 3, STATIC_KEYS, ICCSN8, urandom)


@raises("step-le")
def _(bench, lean):
    card = bench.card(private("brainpoolP256r1", "elcSessionkey4SM"), peer(KEY))
    mse(card, "41A4", "840102 800154")
    step(card, 0xC3, PEER, 0x85)
    data(card, "00860000", dynamic(0x85, KEY.public.point), "00" if lean else "")


def with_trusted_channel(bench):
    card = bench.card(private("brainpoolP256r1", "elcSessionkey4TC"), peer(KEY))
    mse(card, "41A4", "840102 8001D4")
    step(card, 0xC3, PEER, 0x85)
    data(card, "00860000", dynamic(0x85, KEY.public.point))
    return card


@raises("checksum-le")
def _(bench, lean):
    data(with_trusted_channel(bench), "002A8E80", b"\x01message", "08" if lean else "00")


@raises("checksum-without-data")
def _(bench, lean):
    data(with_trusted_channel(bench), "002A8E80", b"\x01" if lean else b"\x01m", "00")


@pytest.mark.parametrize(("name", "case"), CASES, ids=[name for name, _ in CASES])
@pytest.mark.parametrize("lean", [True, False], ids=["leaning", "twin"])
def test_caution_and_its_twin(name, case, lean):
    check(name, case, lean)
