"""Runs under `vcard exec smcb --pkcs11`: signs through the module and with bare APDUs, and prints times as JSON."""

import ctypes
import json
import os
from collections.abc import Callable
from ctypes import addressof, byref, c_ulong, c_void_p

from benchmarks.frame import medians
from vcard.system.winscard import CardHandle, Context

# Places in CK_FUNCTION_LIST, whose first member is its version.
INITIALIZE, OPEN_SESSION, LOGIN, FIND_INIT, FIND, FIND_FINAL, SIGN_INIT, SIGN = 1, 13, 19, 27, 28, 29, 43, 44
CKA_LABEL, CKF_SERIAL_SESSION, CKU_USER = 3, 4, 1
DIGEST = bytes(range(32))
SELECT_ESIGN = "00A4040C0AA000000167455349474E"
# The key's label and reference, the mechanism, and the card's algorithm.
SIGNATURES = {"RSA": (b"HCI.AUT.R2048", "82", 0x0001, "02"), "ECDSA": (b"HCI.AUT.E256", "86", 0x1041, "00")}


class Session:
    def __init__(self) -> None:
        self._functions = ctypes.POINTER(c_void_p)()
        ctypes.CDLL(os.environ["VCARD_PKCS11_MODULE"]).C_GetFunctionList(byref(self._functions))
        handle = c_ulong()
        self.function(INITIALIZE, 1)(None)
        self.function(OPEN_SESSION, 5)(0, CKF_SERIAL_SESSION, None, None, byref(handle))
        self.handle = handle.value
        assert self.function(LOGIN, 4)(self.handle, CKU_USER, b"123456", 6) == 0

    def function(self, place: int, arguments: int) -> Callable[..., int]:
        function: Callable[..., int] = ctypes.CFUNCTYPE(c_ulong, *[c_void_p] * arguments)(self._functions[place])
        return function

    def signer(self, label: bytes, kind: int) -> Callable[[], None]:
        text, key = ctypes.create_string_buffer(label), c_ulong()
        self.function(FIND_INIT, 3)(self.handle, (c_ulong * 3)(CKA_LABEL, addressof(text), len(label)), 1)
        self.function(FIND, 4)(self.handle, byref(key), 1, byref(c_ulong()))  # The private key comes first.
        self.function(FIND_FINAL, 1)(self.handle)
        begin, finish = self.function(SIGN_INIT, 3), self.function(SIGN, 5)
        mechanism, signature = (c_ulong * 3)(kind), ctypes.create_string_buffer(256)

        def sign() -> None:
            assert begin(self.handle, mechanism, key.value) == 0
            assert finish(self.handle, DIGEST, len(DIGEST), signature, byref(c_ulong(256))) == 0

        return sign


def bare_signers(card: CardHandle, reference: str, algorithm: str) -> tuple[Callable[[], None], ...]:
    """The same three commands that the token sends: in a transaction, as on a shared card they must be, and without."""
    commands = (SELECT_ESIGN, f"002241B6068401{reference}8001{algorithm}", f"002A9E9A20{DIGEST.hex()}00")
    apdus = [bytes.fromhex(each) for each in commands]

    def sign() -> None:
        for apdu in apdus:
            assert card.transmit(apdu).endswith(b"\x90\x00")

    def sign_undisturbed() -> None:
        card.begin_transaction()
        sign()
        card.end_transaction()

    return sign_undisturbed, sign


def main() -> None:
    session = Session()
    with Context() as context:
        card = CardHandle(context, context.readers()[0])
        times = {
            name: medians(session.signer(label, kind), *bare_signers(card, reference, algorithm))
            for name, (label, reference, kind, algorithm) in SIGNATURES.items()
        }
    print(json.dumps(times))


if __name__ == "__main__":
    main()
