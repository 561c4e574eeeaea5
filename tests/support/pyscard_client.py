"""A pyscard program that answers each line (an APDU in hex, `atr` or `reset`) with `ok HEX` or `error TEXT`."""

import sys

from smartcard.Exceptions import SmartcardException
from smartcard.scard import SCARD_RESET_CARD
from smartcard.System import readers


def answer(connection, request):
    if request == "reset":
        connection.reconnect(disposition=SCARD_RESET_CARD)
    if request in ("reset", "atr"):
        return bytes(connection.getATR())
    data, sw1, sw2 = connection.transmit(list(bytes.fromhex(request)))
    return bytes([*data, sw1, sw2])


def main(index):
    connection = readers()[index].createConnection()
    connected = False
    for line in sys.stdin:
        try:
            if not connected:
                connection.connect()
                connected = True
            print("ok", answer(connection, line.strip()).hex(), flush=True)
        except SmartcardException as error:
            print("error", error, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]))
