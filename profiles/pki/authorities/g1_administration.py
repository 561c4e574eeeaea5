"""The services that administer generation 1 cards: one master secret for all derived values, and the CAMS' key."""

import hmac
import os

from cos.crypto import des
from cos.crypto.rsa import RsaPrivateKey
from profiles.pki import Pki
from profiles.pki.keys import RsaKeys, read_key, to_pem

_AUTHORITY = "g1_administration"
_MASTER_SIZE = 32

# SMC Part 3, table 21
CAMS_NAME = (0x13).to_bytes(12)
CAMS_CHA = bytes.fromhex("D2760001460001")


def card_keys(pki: Pki, key_name: str, iccsn: bytes) -> tuple[bytes, bytes]:
    """Return encKey and macKey of one card's 3DES key, such as SK.VSDD."""
    enc_key, mac_key = (_derived(pki, f"{key_name} {use}", iccsn)[: des.KEY_SIZE] for use in ("enc", "mac"))
    return enc_key, mac_key


def transport_pin(pki: Pki, iccsn: bytes) -> str:
    """Return the card's derived transport PIN [eGK Part 2, 7.5.2]."""
    return _digits(pki, "PIN", iccsn, 5)


def puk(pki: Pki, iccsn: bytes) -> str:
    """Return the card's derived PUK [eGK Part 2, 7.6.2]."""
    return _digits(pki, "PUK1", iccsn, 4) + _digits(pki, "PUK2", iccsn, 4)


def cams_key(pki: Pki) -> RsaPrivateKey:
    return read_key(pki, _AUTHORITY, "cams.key", RsaPrivateKey)


def create() -> dict[str, bytes]:
    return {"master.bin": os.urandom(_MASTER_SIZE), "cams.key": to_pem(RsaKeys(1).take())}


def export(pki: Pki) -> dict[str, bytes]:
    return {
        "administration/g1-master.key": f"{_master(pki).hex()}\n".encode(),
        "administration/g1-cams.key": to_pem(cams_key(pki)),
    }


def _digits(pki: Pki, label: str, iccsn: bytes, count: int) -> str:
    """Derive digits from the master secret. This is appendix C's function BVD, whose algorithm is left open there."""
    return str(int.from_bytes(_derived(pki, label, iccsn)) % 10**count).zfill(count)


def _derived(pki: Pki, label: str, iccsn: bytes) -> bytes:
    return hmac.digest(_master(pki), label.encode() + iccsn, "sha256")


def _master(pki: Pki) -> bytes:
    master = pki.read(_AUTHORITY, "master.bin", bytes)
    if len(master) != _MASTER_SIZE:
        raise pki.damaged(_AUTHORITY, "master.bin")
    return master
