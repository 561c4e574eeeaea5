"""A Windows program reads an SMC-B and has its PIN typed at the reader. It needs only pyscard, and runs under Wine too.

vcard exec smcb --pinpad auto -- wine python.exe examples/windows_pin_pad.py
"""

import sys
from collections.abc import Callable
from typing import Any

# These are the functions of winscard.dll. pyscard's classes fail with a TypeError when Wine has no text for an error.
from smartcard import scard

READ_EF_GDO = "00B0820000"
PIN_STATUS = "80200001"
# The request for a reader's features has one control code on Windows and another on Linux. Wine hands control codes to
# pcscd as they are, so there the reader knows only the second.
FEATURE_REQUESTS = (0x00313520, 0x42000D48)
FEATURE_VERIFY_PIN_DIRECT = 0x06
FEATURE_SIZE = 6  # A tag, the length 4, and the feature's control code.
# PIN_VERIFY [PC/SC part 10, 2.5.2]: 6 to 8 digits as a format 2 PIN block, which the reader puts into this VERIFY.
PIN_VERIFY = "00 00 89 47 04 0806 02 01 0704 00 000000 0D000000" + "0020000108 20FFFFFFFFFFFFFF"


def call(function: Callable[..., Any], *arguments: object) -> Any:
    """The results of a PC/SC function. If it fails, the program ends."""
    failure, *results = function(*arguments)
    if failure:
        sys.exit(f"{function.__name__} failed with {failure & 0xFFFFFFFF:08X}; see the top of this file for its use.")
    return results[0] if len(results) == 1 else results


def features(card: int) -> dict[int, int]:
    """The control code of each feature of the reader."""
    for request in FEATURE_REQUESTS:
        failure, answer = scard.SCardControl(card, request, [])
        print(f"Feature request {request:08X}: {'refused' if failure else 'answered'}")
        if not failure:
            entries = (answer[start : start + FEATURE_SIZE] for start in range(0, len(answer), FEATURE_SIZE))
            return {entry[0]: int.from_bytes(entry[2:]) for entry in entries}
    return {}


def main() -> None:
    """Use the card in the first reader."""
    context = call(scard.SCardEstablishContext, scard.SCARD_SCOPE_USER)
    if not (readers := call(scard.SCardListReaders, context, [])):
        sys.exit("There is no reader; see the top of this file for its use.")
    card, protocol = call(scard.SCardConnect, context, readers[0], scard.SCARD_SHARE_SHARED, scard.SCARD_PROTOCOL_T1)

    def send(function: Callable[..., Any], selector: int, message: str) -> str:
        return bytes(call(function, card, selector, list(bytes.fromhex(message)))).hex().upper()

    print(f"Reader: {readers[0]}")
    print(f"ICCSN: {send(scard.SCardTransmit, protocol, READ_EF_GDO)[4:-4]}")
    print(f"PIN status: {send(scard.SCardTransmit, protocol, PIN_STATUS)}")
    if not (verify := features(card).get(FEATURE_VERIFY_PIN_DIRECT)):
        sys.exit("The reader has no PIN pad; start vcard with --pinpad auto.")
    print(f"PIN entry: {send(scard.SCardControl, verify, PIN_VERIFY)}")
    print(f"PIN status: {send(scard.SCardTransmit, protocol, PIN_STATUS)}")
    scard.SCardReleaseContext(context)


if __name__ == "__main__":
    main()
