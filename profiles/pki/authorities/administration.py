"""The services that administer generation 2 cards: a CV identity under the CMS root and a master key for each."""

import hashlib
import os
from datetime import timedelta
from enum import Enum

from cos.certificates.elc import ElcCertificate
from cos.model.access.conditions import FlagList, Flags
from profiles.pki import Pki
from profiles.pki.cv import CA_FLAGS, CvIdentity, authority_name, holder_name, new_iccsn, read_certificate
from profiles.pki.validity import Period, authority_period

_AUTHORITY = "administration"
_ROOT_NAME = bytes.fromhex("0000000000000013")  # The cards know the root by this name [Card-G2-A_3039-01].
_MASTER_SIZE = 32
_AES_SIZES = (16, 32)


class Service(Enum):
    """A service that administers cards. The value is its flag in the CMS flag list."""

    CMS = 8
    VSD = 9
    CUP = 10

    @property
    def stem(self) -> str:
        """What the names of its files begin with."""
        return self.name.lower()


def root(pki: Pki) -> ElcCertificate:
    """Return the CMS root's self-signed certificate."""
    return read_certificate(pki, _AUTHORITY, "root")


def identity(pki: Pki, service: Service) -> CvIdentity:
    """Return the key and chain with which a service opens a channel by elcSessionkey4SM."""
    return CvIdentity.read(pki, _AUTHORITY, "ca", service.stem)


def card_keys(pki: Pki, service: Service, iccsn: bytes, size: int) -> tuple[bytes, bytes]:
    """Return encKey and macKey of one card's AES key of `size` bytes, derived as for gematik's test cards."""
    master = pki.read(_AUTHORITY, _master_file(service, size), _parse_master)
    enc_key, mac_key = (hashlib.sha256(master + iccsn + counter.to_bytes(4)).digest()[:size] for counter in (1, 2))
    return enc_key, mac_key


def create() -> dict[str, bytes]:
    period = authority_period()
    anchor = CvIdentity.root(_ROOT_NAME, FlagList.CMS, period)
    # A card gives this root the expiry date of the TI root, which may have been made just before midnight. So what this
    # root issues ends a day earlier.
    period = Period(period.first, period.last - timedelta(days=1))
    ca = anchor.issue(authority_name("DEVCA", is_root=False), Flags(FlagList.CMS, CA_FLAGS), period)
    files = anchor.files("root") | ca.files("ca")
    for service in Service:
        name = holder_name(service.value, bytes.fromhex(new_iccsn()))
        files |= ca.issue(name, Flags.of(FlagList.CMS, service.value), period).files(service.stem)
        files |= {_master_file(service, size): _hex_line(os.urandom(_MASTER_SIZE)) for size in _AES_SIZES}
    return files


def export(pki: Pki) -> dict[str, bytes]:
    files = {f"{stem}.cvc": read_certificate(pki, _AUTHORITY, stem).encode() for stem in ("root", "ca")}
    for service in Service:
        files |= identity(pki, service).files(service.stem)
        for name in (_master_file(service, size) for size in _AES_SIZES):
            files[name] = _hex_line(pki.read(_AUTHORITY, name, _parse_master))
    return {f"administration/{name}": content for name, content in files.items()}


def _master_file(service: Service, size: int) -> str:
    return f"{service.stem}-master-aes{8 * size}.key"


def _hex_line(master: bytes) -> bytes:
    return f"{master.hex()}\n".encode()


def _parse_master(line: bytes) -> bytes:
    master = bytes.fromhex(line.decode())
    if len(master) != _MASTER_SIZE:
        raise ValueError("wrong length")
    return master
