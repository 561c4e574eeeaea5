"""Hosts' frames from four recordings, and the commands of gematik's connector simulator (© gematik GmbH, Apache-2.0).

The recordings are `kartos-wire.jsonl` of gematik/liana-konnektor-simulator, `sicctTraffic.tgr` of
gematik/app-RbelLogger, and `sicctTerminalAuthenticateTraffic.tgr` and `sicctPoppTraffic.tgr` of gematik/app-Tiger.
"""

import re

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from cos.model.files import TransparentFile
from tests.support.sicct import EGK, GSMCKT, SMCB, Bench, apdu, label


def replay(bench, recorded):
    """Send a recorded frame, and return all that the terminal sends for it."""
    sent = bytes.fromhex(recorded)
    bench.feed(sent)
    return bench.responses[int.from_bytes(sent[3:5])]


def test_the_simulator_with_gematiks_simulated_terminal():
    bench = Bench(session=False)
    bench.profiles[1] = "egk"
    bench.card(1).system.atr = bytes.fromhex("3b909681b1fe451f0391")
    bench.move(3, inserted=True)
    assert re.fullmatch("691213001300130C.{24}9000", replay(bench, "6b00000001000000000480280000"))
    # That terminal's cards are active from the start, against SICCT 5.10.1; and it names no display or keypad.
    bench.number = 100
    bench.activate(1, 2, 3, 4)
    assert re.fullmatch("63..81..0001000200030004.*800415151515.*9000", replay(bench, "6b0000000200000000058013006300"))
    assert replay(bench, "6b0000000300000000058012010100") == "5F410A3B909681B1FE451F03916201"
    assert replay(bench, "6b00010004000000000c00a4040c07d2760001448000") == "9000"
    bench.move(3, inserted=False)
    bench.move(3, inserted=True)
    bench.wait(5)
    assert list(zip(bench.event_numbers, bench.events, strict=True)) == [
        (0xFD00, "85020003"),
        (0xFD01, "84020003"),
        (0xFD02, "80020000"),
    ]
    assert replay(bench, "6b00000005000000000480290000") == "9000"
    assert bench.cautions == ["sicct-no-session-object", "sicct-init-without-le", "sicct-no-session-object"]


@pytest.mark.parametrize(
    "init", ["6b00000141000000000e80280000086906130013001300ff", "6b00000004000000000e8028000008690613001300130000"]
)
def test_sessions_with_terminals_on_a_lan(init):
    """The recorded terminals answer the last two with 6900, for a reason that the recording does not show."""
    bench = Bench(key=None, session=False)
    session_id = re.fullmatch("691213001300130C(.{24})9000", replay(bench, init))[1]
    assert replay(bench, "6b0000000500000000058013006300").endswith("9000")
    close = "6b0000000600000000198029000014691213001300130c"
    assert replay(bench, close + "303030303030303030303037") == "6403"
    assert (replay(bench, close + session_id), bench.cautions) == ("9000", [])


@pytest.mark.parametrize(
    ("family", "secret", "size"),
    [("ecc", "7a5e58403c202550523f165c495a4642", 0x42), ("rsa", "58626e6f592f105c4d0b494a2a56282b", 0x102)],
)
def test_two_pairings(family, secret, size):
    bench = Bench(paired=False, family=family)
    bench.feed(bytes.fromhex(f"6b000000000000000030 81aa00012ad410{secret}5016") + b"Pairing mit Testsuite?\0")
    assert bench.display == "Pairing mit Testsuite?"
    bench.press("")
    response = bytes.fromhex(bench.responses[0])
    assert (len(response), response[-2:]) == (size, b"\x90\0")
    file = bench.card(GSMCKT).system.find("EF.C.SMKT.AUT2" if family == "ecc" else "EF.C.SMKT.AUT", TransparentFile)
    key, message = x509.load_der_x509_certificate(file.body).public_key(), bytes.fromhex(secret)
    if family == "ecc":
        signature = utils.encode_dss_signature(int.from_bytes(response[:32]), int.from_bytes(response[32:64]))
        key.verify(signature, message, ec.ECDSA(hashes.SHA256()))
    else:
        key.verify(response[:-2], message, padding.PSS(padding.MGF1(hashes.SHA256()), 32), hashes.SHA256())


def test_a_proof_of_patient_presence():
    """The frames that do not depend on gematik's PKI. The recorded VERIFY has a masked PIN, so ours is filled in."""
    bench = Bench()
    bench.profiles |= {1: "egk", 2: "smcb"}
    bench.activate(1, 2)
    for recorded, answer in [
        ("6b00020021000000000f 00a4040c0aa000000167455349474e", ""),
        ("6b000200220000000007 00b08600000000", "3082.+"),
        ("6b00020023000000000d 002000010826123456ffffffff", ""),
        ("6b00020024000000000f 00a4040c0aa000000167455349474e", ""),
        ("6b00020025000000000b 002241b606840186800100", ""),
        ("6b000200260000000026 002a9e9a20bc6ee1f6554281b3b9494b164d97fa1084e352aa5c74c9c8e005d271bfa299a100", ".{128}"),
        ("6b00010027000000000c 00a4040c07d2760001448000", ""),
        ("6b000100280000000005 00b0910000", "EF2BC003020000.+"),
        ("6b000100290000000005 00b0870000", "7F2181D8.+"),
        ("6b0001002a0000000005 00b0860000", "7F2181DA.+"),
        ("6b0001002b0000000007 80ca0100000000", "E0154F07D2760001448000.+"),
        ("6b0001002c000000000b 002241a406840109800154", ""),
        ("6b00010033000000000f 00a4040c0aa000000167455349474e", ""),
        ("6b000100340000000007 00b08400000000", "3082.+"),
    ]:
        assert re.fullmatch(f"{answer}9000", replay(bench, recorded)), recorded


def test_the_simulators_commands():
    """Those for PINs are in test_pins.py, and those for pairing in test_pairing.py."""
    bench = Bench(session=False)
    assert bench.send("80280000 08 6906130013001300").endswith("9000")
    assert [bench.send(f"801300{tag}00")[:2] for tag in ("63", "46", "67")] == ["63", "46", "67"]
    assert re.fullmatch("5F41.*9001", bench.send(f"8011{SMCB:02X}0100"))
    assert re.fullmatch(
        "5F41.*9001", bench.send(apdu(f"8012{EGK:02X}01", label("Bitte eGK stecken"), "800114", le="00"))
    )
    number = bench.start(apdu(f"8015{EGK:02X}00", label("Bitte Karte entnehmen"), "800114"))
    bench.move(EGK, inserted=False)
    assert (bench.responses[number], bench.send("80290000")) == ("9001", "9000")
    assert bench.cautions == ["sicct-init-without-le", "sicct-display-of-terminal", "sicct-no-session-object"]
