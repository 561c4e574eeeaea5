"""The security module's commands, written out from TR-03109-2 without the product's own client or constants."""

import hashlib
import os

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from cos.crypto.curves import BRAINPOOL_P256
from cos.crypto.elc import ElcPrivateKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from tests.support.cards import fresh, send, stored
from vcard.terminal import Connection, pace

PIN = "1234567890"
AT, DST = "A4", "B6"

# Table 7
ECDSA = "04007F000701010401"
ECDSA_SHA = ECDSA + "07"
ECDSA_SHA256, ECDSA_SHA384, ECDSA_SHA512 = ECDSA + "03", ECDSA + "04", ECDSA + "05"
ECKA_EG, ECKA_DH = "04007F000701010501", "04007F000701010502"
EG_RECIPIENT, EG_INITIATOR = "04007F00070202090101", "04007F00070202090201"
DH_CLIENT, DH_SERVER = "04007F000702020A0101", "04007F000702020A0201"
PACE_128 = "04007F00070202040202"
CURVES = {
    "brainpoolP256r1": "2B2403030208010107",
    "brainpoolP384r1": "2B240303020801010B",
    "brainpoolP512r1": "2B240303020801010D",
    "secp256r1": "2A8648CE3D030107",
    "secp384r1": "2B81040022",
}
P256 = CURVES["brainpoolP256r1"]

# The one key that stands for the administrator and for everyone else outside.
_OUTSIDE = ElcPrivateKey(BRAINPOOL_P256, 0x1234567890ABCDEF)
KEY = _OUTSIDE.native
POINT = KEY.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint).hex().upper()
HASH = hashlib.sha256(b"message").hexdigest()


def do(tag, *parts):
    """A data object, in hex."""
    value = "".join(parts)
    size = len(value) // 2
    return tag + (f"{size:02X}" if size < 0x80 else f"81{size:02X}" if size < 0x100 else f"82{size:04X}") + value


def apdu(header, data="", le=""):
    size = len(data) // 2
    return header + (f"00{size:04X}{data}{le * 2}" if size > 255 else f"{size:02X}{data}{le}" if data else le)


def signature(message, hash_function=hashes.SHA256):
    halves = utils.decode_dss_signature(KEY.sign(bytes.fromhex(message), ec.ECDSA(hash_function())))
    return "".join(f"{half:064X}" for half in halves)


SIGNATURE = signature(b"message".hex())


def key_reference(reference):
    return do("84" if len(reference) == 2 else "83", reference)


def mse(p1p2, algorithm, reference=""):
    return apdu("0022" + p1p2, do("80", algorithm) + (reference and key_reference(reference)))


def generate(usage, reference, curve=P256, p1="82"):
    data = do(usage, key_reference(reference)) + do("7F49", do("06", curve))
    return apdu(f"0047{p1}00", data, "00" if p1 == "82" else "")


def export(reference):
    return apdu("00478300", do(DST, key_reference(reference)), "00")


def manage(ins, usage, reference):
    return apdu(f"00{ins}2100", do(usage, key_reference(reference)))


def create_key(usage, reference, *algorithms, counter=""):
    purpose = do("7B", *(do(usage, do("80", each)) for each in algorithms))
    kind = "A100" if len(reference) == 2 else "A200"
    return apdu("00E08100", do("62", do("AD", do("83", reference), counter and do("96", counter), kind, purpose)))


def create_file(*objects):
    return apdu("00E00000", do("62", *objects))


def certificate(name, point=POINT, curve=P256, profile="71", hash_function=hashes.SHA256):
    body = do("7F4E", do("5F29", profile), do("7F49", do("06", curve), do("86", point)), do("5F20", name))
    return apdu("002A00BE", body + do("5F37", signature(body, hash_function)))


def agree(point=POINT, curve=""):
    return apdu("00860000", do("7C", point and do("A0", curve and do("06", curve), do("86", point))), "00")


def sign(digest=HASH):
    return apdu("002A9E9A", digest, "00")


def verify(digest=HASH, signed=SIGNATURE, point="", curve=P256):
    return apdu(
        "002A00A8", (point and do("06", curve)) + do("90", digest) + (point and do("9C", point)) + do("9E", signed)
    )


def change_pin(*pins):
    return apdu("00240101" if len(pins) == 1 else "00240001", "".join(pins).encode().hex())


SELECT_MF = "00A4000C023F00"
SELECT_SMGW = "00A4040C09E80704007F00070304"


class Bench:
    """A module and the channel to it. Commands and responses are hex."""

    def __init__(self, card):
        self.card = self.link = card

    @classmethod
    def prepared(cls, state="PACE+AUTH", se=1, random=os.urandom):
        """A module as delivered, but for its PIN and for KEY in the first administrator's AUT and SIG objects."""
        bench = cls(fresh("smgw", stage="initialised", random=random))
        bench.find("PIN.GW").secret, bench.find("PIN.GW").life_cycle = PIN, LifeCycle.ACTIVE
        bench.fill("Key.GWA_AUT_1")
        bench.fill("Key.GWA_SIG_1")
        bench.ok(SELECT_SMGW)
        if "PACE" in state:
            bench.pace()
        if "AUTH" in state:
            assert bench.authenticate() == "9000"
        if se != 1:
            bench.ok(f"0022F3{se:02X}")
        return bench

    def find(self, name):
        return self.card.system.find(name, CardObject)

    def fill(self, name, state=LifeCycle.ACTIVE):
        """Put KEY into a key object, behind the module's back."""
        found = self.find(name)
        found.key, found.life_cycle = _OUTSIDE if hasattr(found, "identifier") else _OUTSIDE.public, state

    def pace(self, pin=PIN):
        self.link = pace(Connection(self.card), pin, reference=1, curve="brainpoolP256r1")

    def authenticate(self, reference="00000010"):
        token = signature(self.ok("0084000010"))
        return self.status(mse("81A4", ECDSA_SHA256, reference), apdu("00820000", token))

    def status(self, *commands):
        """Return the first status word that is not 9000, or 9000."""
        for command in commands:
            if (status := send(self.link, command)[-4:]) != "9000":
                return status
        return "9000"

    def ok(self, *commands):
        """Return the last command's data."""
        for command in commands:
            response = send(self.link, command)
            assert response[-4:] == "9000", f"{command} answered {response}"
        return response[:-4]

    def refusal(self, *commands):
        """Return the status of the last command, which must change nothing. Those before it must succeed."""
        if commands[:-1]:
            self.ok(*commands[:-1])
        before = stored(self.card)
        response = send(self.link, commands[-1])
        assert stored(self.card) == before
        return response
