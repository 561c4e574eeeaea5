"""Reads an eGK's EF.StatusVD after its PIN. The argument names the bug to plant; without one, it is careful."""

import sys
import time

from smartcard.Exceptions import SmartcardException
from smartcard.System import readers

BUG = sys.argv[1] if len(sys.argv) > 1 else None
SELECT_HCA, READ_STATUS = "00A4040C06D27600000102", "00B08C0000"
RIGHT_PIN, OLD_PIN = "002000010826123456FFFFFFFF", "002000010826654321FFFFFFFF"


class Refused(Exception):
    pass


def send(connection, apdu, *, checked=True):
    data, *status = connection.transmit(list(bytes.fromhex(apdu)))
    if checked and status != [0x90, 0x00]:
        raise Refused(f"the card answers {bytes(status).hex()}")
    return bytes(data)


def read():
    connection = readers()[0].createConnection()
    connection.connect()
    send(connection, SELECT_HCA)
    try:
        send(connection, RIGHT_PIN)
    except Refused:
        if BUG != "damaged":
            raise
        send(connection, OLD_PIN)  # Takes any refusal for a wrong PIN.
    return send(connection, READ_STATUS, checked=BUG != "wrong")


expected = Refused if BUG == "crashed" else (Refused, SmartcardException)
attempts = 0
while attempts < 2 or BUG == "hung":
    attempts += 1
    try:
        print(read().hex())
        sys.exit(0)
    except expected as error:
        print(f"attempt {attempts}: {error}", file=sys.stderr)
        time.sleep(0.01)
sys.exit("the card cannot be read")
