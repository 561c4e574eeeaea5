"""Access modes: patterns over a command's header [gemSpec_COS 10.1]."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

from cos.model.errors import ModelError


@dataclass(frozen=True, slots=True)
class Mode:
    """A pattern for a command's header. A P1 or P2 of None matches any value.

    `cla` is 00 or 80: the bits for the channel, chaining and secure messaging are left out.
    """

    cla: int
    ins: int
    p1: int | None = None
    p2: int | None = None

    def only(self, *, p1: int | None = None, p2: int | None = None) -> Self:
        """Return this mode narrowed to the given parameters."""
        return replace(self, p1=self.p1 if p1 is None else p1, p2=self.p2 if p2 is None else p2)

    def matches(self, p1: int, p2: int) -> bool:
        return (self.p1 is None or self.p1 == p1) and (self.p2 is None or self.p2 == p2)

    def __str__(self) -> str:
        if self in _NAMES:
            return _NAMES[self]
        name = _NAMES.get(Mode(self.cla, self.ins), f"CLA={self.cla:02X} INS={self.ins:02X}")
        parameters = [f" P{n}={value:02X}" for n, value in ((1, self.p1), (2, self.p2)) if value is not None]
        return name + "".join(parameters)


_NAMES: dict[Mode, str] = {}
_MODES: dict[str, Mode] = {}
_SYNTAX = re.compile(
    r"(?:CLA=([08]0) INS=([0-9A-F]{2})|([A-Z]+(?: [A-Z]+)*))(?: P1=([0-9A-F]{2}))?(?: P2=([0-9A-F]{2}))?"
)


@lru_cache(maxsize=256)  # a card repeats a few dozen modes many times
def parse_mode(text: str) -> Mode:
    """Read what `str(mode)` wrote."""
    match = _SYNTAX.fullmatch(text)
    if match is None or (match[3] and match[3] not in _MODES):
        raise ModelError(f"unknown command {text[:60]!r} in an access rule")
    mode = _MODES[match[3]] if match[3] else Mode(int(match[1], 16), int(match[2], 16))
    p1, p2 = (int(digits, 16) if digits else None for digits in match.group(4, 5))
    return mode.only(p1=p1, p2=p2)


def _named(name: str, *header: int) -> Mode:
    mode = _MODES[name] = Mode(*header)
    _NAMES[mode] = name
    return mode


ACTIVATE = _named("ACTIVATE", 0x00, 0x44)
ACTIVATE_RECORD = _named("ACTIVATE RECORD", 0x00, 0x08)
APPEND_RECORD = _named("APPEND RECORD", 0x00, 0xE2)
CHANGE_REFERENCE_DATA = _named("CHANGE REFERENCE DATA", 0x00, 0x24)
CREATE = _named("CREATE", 0x00, 0xE0)
DEACTIVATE = _named("DEACTIVATE", 0x00, 0x04)
DEACTIVATE_RECORD = _named("DEACTIVATE RECORD", 0x00, 0x06)
DELETE = _named("DELETE", 0x00, 0xE4)
DELETE_RECORD = _named("DELETE RECORD", 0x80, 0x0C)
DISABLE_VERIFICATION_REQUIREMENT = _named("DISABLE VERIFICATION REQUIREMENT", 0x00, 0x26)
ENABLE_VERIFICATION_REQUIREMENT = _named("ENABLE VERIFICATION REQUIREMENT", 0x00, 0x28)
ENVELOPE = _named("ENVELOPE", 0x00, 0xC3)
ERASE_BINARY = _named("ERASE BINARY", 0x00, 0x0E)
ERASE_RECORD = _named("ERASE RECORD", 0x00, 0x0C)
EXTERNAL_AUTHENTICATE = _named("EXTERNAL AUTHENTICATE", 0x00, 0x82)
FINGERPRINT = _named("FINGERPRINT", 0x80, 0xFA)
GENERAL_AUTHENTICATE = _named("GENERAL AUTHENTICATE", 0x00, 0x86)
GENERATE_ASYMMETRIC_KEY_PAIR = _named("GENERATE ASYMMETRIC KEY PAIR", 0x00, 0x46)
GET_CHALLENGE = _named("GET CHALLENGE", 0x00, 0x84)
GET_PIN_STATUS = _named("GET PIN STATUS", 0x80, 0x20)
GET_RANDOM = _named("GET RANDOM", 0x80, 0x84)
GET_SECURITY_STATUS_KEY = _named("GET SECURITY STATUS KEY", 0x80, 0x82)
INTERNAL_AUTHENTICATE = _named("INTERNAL AUTHENTICATE", 0x00, 0x88)
LIST_PUBLIC_KEY = _named("LIST PUBLIC KEY", 0x80, 0xCA)
LOAD_APPLICATION = _named("LOAD APPLICATION", 0x00, 0xEA)
MANAGE_CHANNEL = _named("MANAGE CHANNEL", 0x00, 0x70)
MANAGE_SECURITY_ENVIRONMENT = _named("MANAGE SECURITY ENVIRONMENT", 0x00, 0x22)
MUTUAL_AUTHENTICATE = EXTERNAL_AUTHENTICATE  # They share one header, and only Le tells them apart.
PSO = _named("PSO", 0x00, 0x2A)
PSO_COMPUTE_CRYPTOGRAPHIC_CHECKSUM = _named("PSO COMPUTE CRYPTOGRAPHIC CHECKSUM", 0x00, 0x2A, 0x8E, 0x80)
PSO_COMPUTE_DIGITAL_SIGNATURE = _named("PSO COMPUTE DIGITAL SIGNATURE", 0x00, 0x2A, 0x9E, 0x9A)
PSO_COMPUTE_SIGNATURE_WITH_RECOVERY = _named("PSO COMPUTE DIGITAL SIGNATURE WITH RECOVERY", 0x00, 0x2A, 0x9E, 0xAC)
PSO_DECIPHER = _named("PSO DECIPHER", 0x00, 0x2A, 0x80, 0x86)
PSO_ENCIPHER = _named("PSO ENCIPHER", 0x00, 0x2A, 0x86, 0x80)
PSO_TRANSCIPHER = _named("PSO TRANSCIPHER", 0x00, 0x2A, 0x86, 0xB8)
PSO_VERIFY_CERTIFICATE = _named("PSO VERIFY CERTIFICATE", 0x00, 0x2A, 0x00, 0xBE)
PSO_VERIFY_CRYPTOGRAPHIC_CHECKSUM = _named("PSO VERIFY CRYPTOGRAPHIC CHECKSUM", 0x00, 0x2A, 0x00, 0xA2)
PSO_VERIFY_DIGITAL_SIGNATURE = _named("PSO VERIFY DIGITAL SIGNATURE", 0x00, 0x2A, 0x00, 0xA8)
PSO_VERIFY_RSA_CERTIFICATE = _named("PSO VERIFY RSA CERTIFICATE", 0x00, 0x2A, 0x00, 0xAE)
READ_BINARY = _named("READ BINARY", 0x00, 0xB0)
READ_RECORD = _named("READ RECORD", 0x00, 0xB2)
RESET_RETRY_COUNTER = _named("RESET RETRY COUNTER", 0x00, 0x2C)
SEARCH_RECORD = _named("SEARCH RECORD", 0x00, 0xA2)
SELECT = _named("SELECT", 0x00, 0xA4)
SET_LOGICAL_EOF = _named("SET LOGICAL EOF", 0x80, 0x0E)
TERMINATE = _named("TERMINATE", 0x00, 0xE8)
TERMINATE_CARD_USAGE = _named("TERMINATE CARD USAGE", 0x00, 0xFE)
TERMINATE_DF = _named("TERMINATE DF", 0x00, 0xE6)
UPDATE_BINARY = _named("UPDATE BINARY", 0x00, 0xD6)
UPDATE_RECORD = _named("UPDATE RECORD", 0x00, 0xDC)
VERIFY = _named("VERIFY", 0x00, 0x20)
WRITE_BINARY = _named("WRITE BINARY", 0x00, 0xD0)

# The variants that the gateway's security module has rules for [TR-03109-2 4.2, 4.4, 4.5.1].
ACTIVATE_FILE = _named("ACTIVATE FILE", 0x00, 0x44, 0x00, 0x00)
ACTIVATE_KEY = _named("ACTIVATE KEY", 0x00, 0x44, 0x21, 0x00)
CREATE_FILE = _named("CREATE FILE", 0x00, 0xE0, 0x00, 0x00)
CREATE_KEY = _named("CREATE KEY", 0x00, 0xE0, 0x81, 0x00)
DEACTIVATE_FILE = _named("DEACTIVATE FILE", 0x00, 0x04, 0x00, 0x00)
DEACTIVATE_KEY = _named("DEACTIVATE KEY", 0x00, 0x04, 0x21, 0x00)
DELETE_FILE = _named("DELETE FILE", 0x00, 0xE4, 0x00, 0x00)
DELETE_KEY = _named("DELETE KEY", 0x00, 0xE4, 0x21, 0x00)
EXPORT_PUBLIC_KEY = _named("EXPORT PUBLIC KEY", 0x00, 0x47, 0x83, 0x00)
GENERATE_AND_EXPORT_KEY = _named("GENERATE AND EXPORT KEY", 0x00, 0x47, 0x82, 0x00)
GENERATE_KEY = _named("GENERATE KEY", 0x00, 0x47, 0x86, 0x00)
TERMINATE_EF = _named("TERMINATE EF", 0x00, 0xE8, 0x00, 0x00)
