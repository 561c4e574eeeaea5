"""The eGK against recordings of real cards. With the recorded session keys, equal answers are equal down to the MAC.

These differences are allowed:

- The real root's FCP has 350 bytes, cut off at 256, as the vendor's dump of the rules follows the standard objects.
- EF.Version2 names the product in `C2`.
- Nonces, keys, tokens and random numbers differ, and so does the holder in EF.VD. Their form must be the same, and
  their bytes too once our card has the same random number or content.
- The real card lists eight public keys in an order of its own: gematik's roots, imported keys and two of the vendor.
  Ours answers 6A88 for those until it is given them.

The last recording names two keys that it does not contain. The root's is computed from the signature that it made, and
the peer's is arbitrary. That recording ends before the first protected command, so the key derivation of
elcSessionkey4SM is left to test_lib_smartcards.py.

gematik's terminal ends the steps of PACE and the first of elcSessionkey4SM in Le 0000, where gemSpec_COS has 00.
"""

import json
from datetime import date

import pytest

from cos.certificates.elc import CA_USAGE, END_ENTITY_USAGE, ElcCertificate
from cos.crypto.curves import BRAINPOOL_P256 as CURVE
from cos.crypto.elc import ElcPrivateKey, ElcPublicKey, digest_for
from cos.crypto.session import AesSession
from cos.model.access.conditions import FlagList, Flags
from cos.model.files import TransparentFile
from cos.model.keys import PublicKey
from cos.wire import secure, tlv
from tests.support.cards import fresh, ok, send
from tests.support.channels import inject_keys
from tests.support.portability import noting
from tests.support.shared import shared
from tests.support.vectors import replay
from vcard.terminal import Command, Connection, Response, pace

WITH_PACE = ["establish-secure-channel", "verify-pin", "change-pin-with-puk", "get-random", "read-vsd"]
ROOT_FCP, VERSION2, CARD_ACCESS, PACE, PROTECTED = 0, 1, slice(2, 4), slice(4, 9), slice(9, None)


def recording(name):
    header, *lines = map(json.loads, shared(f"recordings/{name}.jsonl").read_text().splitlines())
    return header, [(bytes.fromhex(line["tx"]), bytes.fromhex(line["rx"])) for line in lines]


def recorded_keys(name):
    keys = json.loads(shared("recordings/secure-messaging-keys.json").read_text())[f"{name}.jsonl"]
    return bytes.fromhex(keys["k_enc"]), bytes.fromhex(keys["k_mac"])


def recorded_plain_text(name, index):
    """Return the data inside the real card's nth protected response."""
    _, response = recording(name)[1][PROTECTED][index]
    session = AesSession(*recorded_keys(name), ssc=2 * index + 1)
    return secure.unprotect_response(session, Response.parse(response)).data


def card_in_session(name):
    card = fresh("egk", contactless=True)
    inject_keys(card, *recorded_keys(name))
    return card


def shape(data):
    return [(tag, len(value)) for tag, value in tlv.parse(data)]


@pytest.mark.parametrize("name", WITH_PACE)
def test_the_commands_before_pace(name):
    card, exchanges = fresh("egk", contactless=True), recording(name)[1]

    command, real = exchanges[ROOT_FCP]
    standard_objects = real[4 : real.index(bytes.fromhex("A181FA"))]  # the vendor's rule dump follows them
    assert ok(card, command) == tlv.encode(0x62, standard_objects)

    command, real = exchanges[VERSION2]
    ours = ok(card, command)
    product = slice(14, 30)  # the value of C2
    assert ours[: product.start] + real[product] + ours[product.stop :] == real[:-2]

    for command, real in exchanges[CARD_ACCESS]:
        assert card.transmit(command) == real


@pytest.mark.parametrize("name", WITH_PACE)
def test_pace_has_the_recorded_form(name):
    card, (header, exchanges) = fresh("egk", contactless=True), recording(name)
    steps = iter(exchanges[PACE])

    class InRecordedForm:
        """Only the values that depend on the card's randomness take the place of the recorded ones."""

        def transmit(self, apdu):
            command, real = next(steps)
            live, recorded = Command.parse(apdu), Command.parse(command)
            assert (live.header, len(live.data)) == (recorded.header, len(recorded.data))
            answer = card.transmit(command.replace(recorded.data, live.data))
            assert (answer[:4], len(answer), answer[-2:]) == (real[:4], len(real), real[-2:])
            return answer

    pace(Connection(InRecordedForm()), header["can"], random=replay(*header["keys"]))
    assert next(steps, None) is None


@pytest.mark.parametrize("name", WITH_PACE)
def test_the_terminal_agrees_the_recorded_keys_with_the_real_card(name):
    header, exchanges = recording(name)
    steps = iter(exchanges[PACE])

    class RealCard:
        def transmit(self, apdu):
            command, response = next(steps)
            assert Command.parse(apdu).data == Command.parse(command).data
            return response

    session = pace(Connection(RealCard()), header["can"], random=replay(*header["keys"])).session
    assert (session.enc_key, session.mac_key) == recorded_keys(name)


def assert_real_bytes(card, name, count):
    exchanges = recording(name)[1][PROTECTED]
    assert len(exchanges) == count
    assert [card.transmit(command).hex() for command, _ in exchanges] == [real.hex() for _, real in exchanges]


@pytest.mark.parametrize(("name", "count"), [("verify-pin", 3), ("change-pin-with-puk", 2)])
def test_pin_commands_give_the_real_bytes(name, count):
    assert_real_bytes(card_in_session(name), name, count)


def test_get_random_gives_the_real_bytes_from_the_same_random_number():
    card = card_in_session("get-random")
    card.engine.state.random = replay(recorded_plain_text("get-random", 1).hex())
    assert_real_bytes(card, "get-random", 2)


def test_ef_vd_gives_the_real_bytes_from_the_same_content():
    card = card_in_session("read-vsd")
    card.system.find("EF.VD", TransparentFile).body = recorded_plain_text("read-vsd", 3)
    assert_real_bytes(card, "read-vsd", 5)


def test_our_ef_vd_has_the_real_layout():
    card = fresh("egk")
    ok(card, "00A4040C06D27600000102")
    for content in (recorded_plain_text("read-vsd", 3), ok(card, "00B08200000000")):
        first, last, copy_first, copy_last = (int.from_bytes(content[at : at + 2]) for at in (0, 2, 4, 6))
        assert (first, copy_first, copy_last) == (8, last + 1, len(content) - 1)
        assert content[first : first + 3] == content[copy_first : copy_first + 3] == bytes.fromhex("1F8B08")


def signer_of(certificate):
    """Return a key under which the signature holds [SEC 1, 4.1.6]: the recording names the first root, but lacks it."""
    r, s = (int.from_bytes(half) for half in (certificate.signature[:32], certificate.signature[32:]))
    digest, inverse = int.from_bytes(digest_for(CURVE, certificate.content.encode())), pow(r, -1, CURVE.n)
    y = pow(r**3 + CURVE.a * r + CURVE.b, (CURVE.p + 1) // 4, CURVE.p)
    first = ElcPrivateKey(CURVE, s * inverse % CURVE.n).multiply(ElcPublicKey(CURVE, CURVE.encode((r, y))))
    second = ElcPrivateKey(CURVE, -digest * inverse % CURVE.n).public
    return ElcPublicKey(CURVE, CURVE.encode(CURVE.add(first.coordinates, second.coordinates)))


def test_trusted_channel_on_a_card_that_knows_the_recorded_keys():
    (listing, real_list), *middle, (first_step, real_point), last_step = recording("trusted-channel")[1]
    link = ElcCertificate.parse_value(Command.parse(middle[3][0]).data)
    card = fresh("egk")
    anchor = card.system.find("PuK.RCA.CS.E256", PublicKey)
    known_root = PublicKey(
        name="PuK.root",
        reference=link.content.car,
        oid=CA_USAGE[CURVE],
        key=signer_of(link),
        rights=anchor.rights,
        expires=date(2028, 1, 1),
        rules=anchor.rules,
        ca_rules=anchor.ca_rules,
    )
    known_peer = PublicKey(
        name="PuK.peer",
        reference=Command.parse(first_step).data[-12:],
        oid=END_ENTITY_USAGE[CURVE],
        key=ElcPrivateKey(CURVE, 2).public,
        rights=Flags.of(FlagList.TI),
        expires=anchor.expires,
    )
    card.system.root.children += (known_root, known_peer)
    card.system.validate_tree()
    raised = noting(card)

    own_anchor, *shared_entries = tlv.parse(ok(card, listing))
    assert len(shared_entries) == 3 and set(shared_entries) < set(tlv.parse(real_list[:-2]))
    assert shape(own_anchor[1]) == shape(tlv.parse(real_list[:-2])[0][1])

    for command, real in middle:
        assert card.transmit(command) == real
    point = card.transmit(first_step)
    assert (point[:5], len(point), point[-2:]) == (real_point[:5], len(real_point), real_point[-2:])
    assert card.transmit(last_step[0]) == last_step[1]
    assert raised == ["step-le"]


def test_a_card_of_the_test_pki_does_not_know_gematiks_root():
    command, real = recording("trusted-channel")[1][3]
    assert (real.hex(), send(fresh("egk"), command)) == ("9000", "6A88")
