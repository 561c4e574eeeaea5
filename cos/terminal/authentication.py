"""Session keys from a pair of static symmetric keys [gemSpec_COS 15.4.1]."""

from cos.crypto import CryptoError, Random
from cos.crypto.mutual import ICCSN8_SIZE, KEY_PART_SIZE, StaticKeys
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.terminal.secure import SecureConnection, start_session
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_SHORT, Command
from cos.wire.status import SW

SESSIONKEY_4SM = b"\x54"  # the algorithm's identifier, the same for every cipher
EF_GDO = 0x02


def read_iccsn(card: Connection) -> bytes:
    """Select the root and return the card's serial number."""
    card.select()
    try:
        return tlv.unwrap(card.read_file(EF_GDO), 0x5A)
    except tlv.TlvError as error:
        raise TerminalError(f"EF.GDO holds no ICCSN: {error}") from None


def mutual_authenticate(
    card: Connection, reference: int, keys: StaticKeys, iccsn: bytes, random: Random
) -> SecureConnection:
    """Run aesSessionkey4SM or desSessionkey4SM with the key `reference` of the card that has this ICCSN."""
    card.set_environment(0x81, 0xA4, {0x83: reference.to_bytes(), 0x80: SESSIONKEY_4SM})
    card_token = card.get_challenge(keys.scheme.challenge_size) + iccsn[-ICCSN8_SIZE:]
    # The host has no serial number of its own; the card only requires that it differs from the card's.
    own_token, own_part = random(keys.scheme.token_size), random(KEY_PART_SIZE)
    command = Command(0x00, 0x82, 0x00, 0x00, keys.seal(own_token, card_token, own_part), WILDCARD_SHORT)
    with hint(SW.AUTHENTICATION_FAILED, "use the keys of the PKI that made the card"):
        answer = card.send(command)
    try:
        _, card_part = keys.open(answer, own_token)
    except CryptoError as error:
        raise TerminalError(f"the card's answer to MUTUAL AUTHENTICATE is wrong: {error}") from None
    return start_session(card, keys.session(own_part, card_part))
