"""What a gateway knows of the initial object system [TR-03109-2 tables 3 to 5]."""

from dataclasses import dataclass
from enum import StrEnum

from cos.dialects.gateway.coding import KEY_PAIR_REFERENCE, PUBLIC_KEY_REFERENCE, Usage
from cos.terminal.errors import TerminalError
from cos.wire import tlv

AID = bytes.fromhex("E80704007F00070304")
PIN_GW = 0x01
SLOT_COUNT = 10  # of roots, and of CAs


class Purpose(StrEnum):
    """What a key is for [3.2.4.3]. Only an administrator has an AUT key."""

    TLS = "tls"
    SIG = "sig"
    ENC = "enc"
    AUT = "aut"


@dataclass(frozen=True)
class KeyReference:
    """Names a key in the module.

    One byte addresses a key pair: in the MF, or with bit 8 set from the current folder. 4 to 8 bytes address a public
    key.
    """

    usage: Usage
    value: bytes

    @property
    def is_key_pair(self) -> bool:
        """Whether it names a key pair and not a public key."""
        return len(self.value) == 1

    @property
    def tag(self) -> int:
        """The tag under which commands give it."""
        return KEY_PAIR_REFERENCE if self.is_key_pair else PUBLIC_KEY_REFERENCE

    def template(self, usage: Usage | None = None) -> bytes:
        """Return the reference in a control reference template, for its own usage or another."""
        return tlv.encode(usage or self.usage, tlv.encode(self.tag, self.value))


def _key_pair(usage: Usage, reference: int) -> KeyReference:
    return KeyReference(usage, reference.to_bytes())


def _public_key(usage: Usage, name: int) -> KeyReference:
    return KeyReference(usage, name.to_bytes(4))


IMP_TRANS = _key_pair(Usage.DST, 0x31)
IMP = _key_pair(Usage.DST, 0x32)
IMP_PUB_TRANS = _public_key(Usage.DST, 0x31)
IMP_PUB = _public_key(Usage.DST, 0x32)
IMPORT_KEYS = (IMP_TRANS, IMP, IMP_PUB_TRANS, IMP_PUB)

WAN_TLS_PRE = _key_pair(Usage.DST, 0x81)
WAN_SIG_PRE = _key_pair(Usage.DST, 0x82)
WAN_ENC_PRE = _key_pair(Usage.AT, 0x83)
WAN_TLS = _key_pair(Usage.DST, 0x84)
WAN_SIG = _key_pair(Usage.DST, 0x85)
WAN_ENC = _key_pair(Usage.AT, 0x86)
EPH_1 = _key_pair(Usage.AT, 0xFE)
EPH_2 = _key_pair(Usage.AT, 0xFF)

# Short file identifiers in DF.SMGW. That of EF.SMPKIRoot_x is x.
EF_GS_CERT = {Purpose.TLS: 0x11, Purpose.SIG: 0x12, Purpose.ENC: 0x13}
EF_GW_KEYS = 0x14

_ADMINISTRATOR_KEYS = {
    Purpose.TLS: (Usage.DST, 1),
    Purpose.SIG: (Usage.DST, 2),
    Purpose.ENC: (Usage.AT, 3),
    Purpose.AUT: (Usage.AT, 0),
}


def administrator_key(purpose: Purpose, key_set: int = 1) -> KeyReference:
    """Return the reference of an administrator's public key, such as Key.GWA_TLS_1."""
    usage, number = _ADMINISTRATOR_KEYS[purpose]
    return _public_key(usage, _numbered(key_set, 2, "sets of administrator keys") << 4 | number)


def lies_in_master_file(key: KeyReference) -> bool:
    """Whether this is one of the MF's public keys, which have no global reference."""
    administrators = [administrator_key(purpose, key_set) for purpose in Purpose for key_set in (1, 2)]
    return key in (IMP_PUB_TRANS, IMP_PUB, *administrators)


def root_key(number: int = 1) -> KeyReference:
    """Key.SMPKIRoot_x."""
    return _public_key(Usage.DST, _numbered(number, SLOT_COUNT, "root keys"))


def ca_key(number: int = 1) -> KeyReference:
    """Key.CA_x."""
    return _public_key(Usage.DST, 0x0100 + _numbered(number, SLOT_COUNT, "CA keys"))


def _numbered(number: int, count: int, what: str) -> int:
    if not 1 <= number <= count:
        raise TerminalError(f"the module's {what} are numbered from 1 to {count}, so there is no {number}")
    return number
