from os import urandom

import pytest

from cos.crypto import CryptoError, aes, pace
from cos.crypto.curves import BRAINPOOL_P256, CURVES
from tests.support.vectors import PACE_VECTORS, replay, vector


def agreements(suite, card_nonce, terminal_nonce):
    card, terminal = suite.mapping(card_nonce, urandom), suite.mapping(terminal_nonce, urandom)
    return card.map(terminal.public, urandom), terminal.map(card.public, urandom)


@pytest.mark.parametrize("name", PACE_VECTORS)
@pytest.mark.parametrize(("own", "peer"), [("card", "terminal"), ("terminal", "card")])
def test_vectors_replay_in_both_roles(name, own, peer):
    case = vector(name)

    def value(field):
        return bytes.fromhex(case[field])

    suite = pace.Suite(CURVES[case["curve"]], 16)
    assert suite.encrypt_nonce(value("password"), value("nonce")) == value("encrypted_nonce")
    assert suite.decrypt_nonce(value("password"), value("encrypted_nonce")) == value("nonce")
    random = replay(case[f"{own}_mapping_private"], case[f"{own}_ephemeral_private"])
    mapping = suite.mapping(value("nonce"), random)
    assert mapping.public == value(f"{own}_mapping_public")
    agreement = mapping.map(value(f"{peer}_mapping_public"), random)
    assert agreement.public == value(f"{own}_ephemeral_public")
    confirmation = agreement.agree(value(f"{peer}_ephemeral_public"))
    assert confirmation.token == value(f"{own}_token")
    session = confirmation.confirm(value(f"{peer}_token"))
    assert (session.enc_key, session.mac_key, session.ssc) == (value("k_enc"), value("k_mac"), 0)


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
@pytest.mark.parametrize("key_size", aes.KEY_SIZES)
def test_both_sides_agree(curve, key_size):
    nonce = urandom(16)
    card, terminal = agreements(pace.Suite(curve, key_size), nonce, nonce)
    at_card, at_terminal = card.agree(terminal.public), terminal.agree(card.public)
    key = at_card.confirm(at_terminal.token).enc_key
    assert key == at_terminal.confirm(at_card.token).enc_key
    assert len(key) == key_size


def test_another_nonce_fails_at_the_token():
    card, terminal = agreements(pace.Suite(BRAINPOOL_P256, 16), urandom(16), bytes(16))
    with pytest.raises(CryptoError, match="token"):
        card.agree(terminal.public).confirm(terminal.agree(card.public).token)


def test_the_own_point_is_refused():
    card, _ = agreements(pace.Suite(BRAINPOOL_P256, 16), urandom(16), urandom(16))
    with pytest.raises(CryptoError, match="same"):
        card.agree(card.public)
