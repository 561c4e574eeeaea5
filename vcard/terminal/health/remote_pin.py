"""A gSMC-KT sends a PIN to an SMC-B or HBA in another terminal [gemSpec_KT A_22871, gemSpec_COS 15.4.4]."""

from collections.abc import Iterable

from cos.certificates.elc import ElcCertificate
from cos.terminal.connection import Connection
from cos.terminal.errors import TerminalError, hint
from cos.terminal.secure import SecureConnection
from cos.terminal.trusted_channel import ModuleSession
from cos.wire.apdu import Command
from cos.wire.status import SW
from vcard.terminal.health.card_to_card import open_trusted_channel
from vcard.terminal.health.certificates import PIN_SENDER_CERTIFICATE

_PADDING_INDICATOR = b"\x01"


class _SenderSession(ModuleSession):
    """A session that can send data which the gSMC-KT has already enciphered.

    While `cryptogram` is set, `encrypt` returns that. The gSMC-KT advanced its send sequence counter when it made the
    cryptogram, so the message is not counted again.
    """

    cryptogram = b""

    def encrypt(self, plain: bytes) -> bytes:
        if not self.cryptogram:
            return super().encrypt(plain)
        self._counted = True
        return self.cryptogram


class PinChannel(SecureConnection):
    """A connection to the card that receives PINs. The gSMC-KT does all its cryptography."""

    session: _SenderSession

    def send_enciphered(self, command: Command, enciphered: bytes) -> None:
        """Send a PIN command whose data the host never sees.

        `enciphered` is the gSMC-KT's answer to PSO ENCIPHER, into which its terminal has put the PIN from the keypad.
        That must be the last command that the gSMC-KT has run.
        """
        cryptogram = enciphered.removeprefix(_PADDING_INDICATOR)
        if not cryptogram or len(enciphered) != len(cryptogram) + 1 or len(cryptogram) % self.session.block_size:
            raise TerminalError("expected the data of the answer to PSO ENCIPHER: 01 and whole AES blocks")
        self.session.cryptogram = cryptogram
        try:
            self.send(command._replace(data=cryptogram))
        finally:
            self.session.cryptogram = b""


def open_pin_channel(card: Connection, gsmckt: Connection, links: Iterable[ElcCertificate] = ()) -> PinChannel:
    """Let an SMC-B or HBA and a gSMC-KT agree on session keys. Both cards are left in the root."""
    with hint(SW.FILE_NOT_FOUND, "a remote PIN goes to an SMC-B or HBA (first) from a gSMC-KT (second)"):
        negotiated = open_trusted_channel(card, gsmckt, module_certificate=PIN_SENDER_CERTIFICATE, links=links)
    channel = PinChannel(negotiated.plain, _SenderSession(gsmckt))
    channel.buffers = negotiated.buffers
    return channel
