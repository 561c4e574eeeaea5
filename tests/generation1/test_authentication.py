"""RSA and 3DES authentication, against a terminal that shares no code with the card."""

import hmac
import os

import pytest

from profiles.pki import Pki
from profiles.pki.authorities import g1_administration
from tests.support import generation1 as terminal
from tests.support.cards import fresh, ok, send, stored
from tests.support.generation1 import HCA, NAME, extended, has_role, own_key, sign, verify
from tests.support.vectors import vector
from vcard.storage.pki import open_pki
from vcard.terminal import Connection, StatusError, generation1

HCA_AID = bytes.fromhex("D27600000102")


@pytest.fixture
def egk():
    return fresh("egk-g1")


def vsdd_channel(card):
    """The keys follow from the exported master as the manual says."""
    master = bytes.fromhex(g1_administration.export(open_pki(None))["administration/g1-master.key"].decode())
    keys = [hmac.digest(master, b"SK.VSDD " + use + card.system.iccsn, "sha256")[:24] for use in (b"enc", b"mac")]
    channel = terminal.mutual(card, 0x12, *keys)
    assert channel.send("00A4040C", HCA_AID)[2] == "9000"
    return channel


def test_the_terminal_of_these_tests_computes_icao_macs():
    case = vector("sm_3des_icao9303_11_d4")
    key = bytes.fromhex(case["k_mac"] + case["k_mac"][:16])
    for response in case["responses"]:
        protected = bytes.fromhex(response["protected"])
        assert terminal.retail_mac(key, bytes.fromhex(response["ssc"]) + protected[:-12]) == protected[-10:-2]


@pytest.mark.parametrize("profile", ["egk-g1", "smcb-g1", "smcb"])
def test_a_card_proves_its_role_with_the_key_of_its_certificate(profile):
    card, token = fresh(profile), os.urandom(16)
    verify(card, 0x01)
    ok(card, "002241A406 840110 800100")
    signature = ok(card, "0088000010", token, "00")
    assert terminal.recover(terminal.card_modulus(card), signature, token).endswith(token)
    assert send(card, "0088000010", terminal.token(card), "00") == "6A80"
    assert send(card, "0088000018", bytes(24), "00") == "6700"


def test_a_forged_certificate_is_refused_and_changes_nothing(egk):
    before, genuine = stored(egk), terminal.certificate(0)
    promoted = genuine[:-21] + b"\x02" + genuine[-20:]
    for forged in (terminal.certificate(2, signer=own_key()), promoted, genuine[:-1], b"\x5f\x37\x00\x5f\x38\x00"):
        assert terminal.present(egk, forged) == "6A80"
        assert send(egk, "002281A411 830C", NAME, "800100") == "6A88"
    assert stored(egk) == before


def test_a_card_holder_cannot_certify_and_imported_keys_end_with_a_reset(egk):
    terminal.authenticate(egk, 2)
    assert send(egk, "002281B60E 830C", NAME) == "6A80"
    egk.reset()
    assert send(egk, "002281A411 830C", NAME, "800100") == "6A88"
    assert not has_role(egk, 2)


def test_a_signature_serves_once_and_a_failure_takes_the_role_away(egk):
    terminal.authenticate(egk, 2)
    proof = extended("00820000", sign(own_key(), os.urandom(222) + terminal.token(egk)))
    assert [send(egk, proof), send(egk, proof)] == ["9000", "6985"]
    ok(egk, "0084000008")
    assert send(egk, proof) == "6300"
    assert not has_role(egk, 2)


def test_a_foreign_pki_is_refused(egk):
    stranger = Connection(fresh("smcb-g1", issuer="untrusted"))
    with pytest.raises(StatusError, match=r"6A80.*another PKI"):
        generation1.unlock_egk(Connection(egk), stranger, "123456")
    assert not has_role(egk, 2)
    with pytest.raises(StatusError, match=r"6300.*PKI"):
        generation1.open_admin_channel(Connection(egk), "VSDD", pki=Pki())


def test_the_egk_key_has_one_algorithm_in_each_se(egk):
    choices = ("002241A406 840110 800100", "002241A406 840110 800154", "002241A406 840110 800174")
    assert [send(egk, apdu) for apdu in choices] == ["9000", "6A81", "6A81"]
    ok(egk, "0022F302")
    assert [send(egk, apdu) for apdu in choices] == ["6A81", "9000", "6A81"]
    assert send(egk, "0022F303") == "6A86"


def test_rsa_session_keys_protect_the_display_message_and_end_with_a_plain_command(egk):
    ok(egk, "0022F302")
    channel = terminal.negotiate(egk, 2)
    assert channel.send("00A4040C", HCA_AID)[2] == "9000"
    assert channel.send("00B08400", le=0) == (0x87, b"TESTONLY", "9000")
    assert channel.send("00B08B00", le=2) == (0x81, bytes(2), "9000")
    assert send(egk, "00B08B0002") == "6982"
    assert send(egk, channel.protect("00B08400", le=0)) == "6988"


def test_a_negotiation_needs_both_keys_and_a_new_choice_starts_it_afresh(egk):
    ok(egk, "0022F302")
    ok(egk, "002241A406 840110 800154")
    assert send(egk, "0088000010", bytes(16), "00") == "6985"
    terminal.present(egk, terminal.certificate(2))
    ok(egk, "002281A411 830C", NAME, "800154")
    ok(egk, "0088000010", bytes(16), "00")
    ok(egk, "002241A406 840110 800154")
    modulus = terminal.card_modulus(egk)
    signature = sign(own_key(), os.urandom(222) + terminal.token(egk))
    ok(egk, extended("00820000", pow(int.from_bytes(signature), 65537, modulus).to_bytes(256)))
    assert egk.engine.state.channels[0].session is None
    for cryptogram in (signature, b"\xff" * 256):
        ok(egk, "0084000008")
        assert send(egk, extended("00820000", cryptogram)) == "6300"


def test_a_key_imported_during_a_negotiation_gains_nothing_from_the_earlier_proof(egk):
    modulus = terminal.card_modulus(egk)
    ok(egk, "0022F302")
    terminal.present(egk, terminal.certificate(0))
    ok(egk, "002281A411 830C", NAME, "800154")
    ok(egk, "002241A406 840110 800154")
    signature = sign(own_key(), os.urandom(222) + terminal.token(egk))
    ok(egk, extended("00820000", pow(int.from_bytes(signature), 65537, modulus).to_bytes(256)))
    assert terminal.present(egk, terminal.certificate(2)) == "9000"
    ok(egk, "0088000010", bytes(16), "00")
    assert egk.engine.state.channels[0].session is None
    assert not has_role(egk, 2)


def test_protected_data_travel_only_encrypted(egk):
    channel = vsdd_channel(egk)
    assert channel.send("00D68300", b"new", encrypt=False)[2] == "6982"
    assert channel.send("00D68300", b"new")[2] == "9000"
    assert channel.send("00B08300", le=3) == (0x87, b"new", "9000")
    assert channel.send("00D68200", b"new", encrypt=False)[2] == "9000"
    assert channel.send("00B08200", le=3) == (0x81, b"new", "9000")
    assert channel.send("00E40000")[2] == "6982"


@pytest.mark.parametrize("position", [3, 8, -2], ids=["header", "cryptogram", "MAC"])
def test_a_bad_mac_changes_nothing_and_ends_the_session(egk, position):
    channel, before = vsdd_channel(egk), stored(egk)
    apdu = bytearray(channel.protect("00D68200", b"new"))
    apdu[position] ^= 1
    assert send(egk, bytes(apdu)) == "6988"
    assert send(egk, channel.protect("00D68200", b"new")) == "6988"
    assert [send(egk, HCA), send(egk, "00D6820001AA")] == ["9000", "6982"]
    assert stored(egk) == before


def test_a_3des_key_takes_only_mutual_authenticate(egk):
    assert send(egk, "002281A406 830112 800174") == "6A81"
    assert send(egk, "002241A406 830112 800154") == "6A81"
    ok(egk, "002281A406 830112 800154")
    for le, status in (("", "6A81"), ("68", "6300")):
        ok(egk, "0084000008")
        assert send(egk, "0082000068", bytes(104), le) == status
