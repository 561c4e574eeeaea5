"""Checks what a real client gets from libpcsclite.

Run as a program, it takes READER and HEX, and prints the response. Without arguments it only connects to pcscd.
"""

import sys

from vcard.system.winscard import CardHandle, Context, is_loaded

__all__ = ["is_loaded", "list_readers", "transmit"]


def list_readers() -> list[str]:
    with Context() as context:
        return context.readers()


def transmit(reader: str, command: bytes) -> bytes:
    with Context() as context:
        return CardHandle(context, reader).transmit(command)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(transmit(sys.argv[1], bytes.fromhex(sys.argv[2])).hex())
    else:
        Context().close()
