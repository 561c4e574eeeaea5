"""PACE with a card access number, or with the gateway module's PIN."""

import os
import re

from cos.crypto import Random
from cos.crypto.curves import BRAINPOOL_P256, BRAINPOOL_P384, BRAINPOOL_P512, CURVES
from cos.crypto.pace import Suite
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError
from cos.terminal.pace import run_pace
from cos.terminal.secure import SecureConnection, leave_session

SK_CAN = 0x02

_IMPLIED_CURVES = {128: BRAINPOOL_P256, 192: BRAINPOOL_P384, 256: BRAINPOOL_P512}  # N106.540


def pace(
    connection: Connection,
    password: str,
    *,
    reference: int = SK_CAN,
    curve: str | None = None,
    key_bits: int = 128,
    random: Random = os.urandom,
) -> SecureConnection:
    """Run PACE and return the protected connection. The defaults are a health card's.

    If `curve` is given, it is sent to the card, as the gateway module requires. Otherwise `key_bits` implies the curve.
    """
    if not re.fullmatch("[0-9]+", password):
        raise TerminalError("a CAN or PIN consists of digits")
    if curve is not None and curve not in CURVES:
        raise TerminalError(f"there is no curve {curve!r}; choose one of {', '.join(CURVES)}")
    if key_bits not in _IMPLIED_CURVES:
        raise TerminalError(f"an AES key has 128, 192 or 256 bits, not {key_bits}")
    suite = Suite(_IMPLIED_CURVES[key_bits] if curve is None else CURVES[curve], key_bits // 8)
    connection = leave_session(connection)
    return run_pace(connection, password.encode(), reference, suite, random, name_curve=curve is not None)
