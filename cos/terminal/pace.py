"""The terminal's side of PACE [TR-03110-3 B.1; gemSpec_COS 15.4.2]."""

from cos.crypto import CryptoError, Random
from cos.crypto.pace import Suite
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.terminal.secure import SecureConnection, start_session
from cos.wire.status import SW


def run_pace(
    connection: Connection, password: bytes, reference: int, suite: Suite, random: Random, *, name_curve: bool
) -> SecureConnection:
    """Run PACE, and return the protected connection.

    `password` is a CAN's or PIN's ASCII digits. A card that has several curves needs `name_curve`.
    """
    selection = {0x80: suite.oid, 0x83: reference.to_bytes()}
    if name_curve:
        selection[0x84] = suite.curve.pace_id.to_bytes()
    connection.set_environment(0xC1, 0xA4, selection)
    step = connection.general_authenticate
    try:
        mapping = suite.mapping(suite.decrypt_nonce(password, step({}, 0x80)), random)
        agreement = mapping.map(step({0x81: mapping.public}, 0x82), random)
        confirmation = agreement.agree(step({0x83: agreement.public}, 0x84))
        with hint(SW.AUTHENTICATION_FAILED, "check the CAN or PIN"):
            session = confirmation.confirm(step({0x85: confirmation.token}, 0x86, last=True))
    except CryptoError as error:
        raise TerminalError(f"PACE failed: {error}") from None
    return start_session(connection, session)
