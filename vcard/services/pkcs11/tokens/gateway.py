"""The gateway's security module as a token [TR-03109-2]. A login is PACE; all applications share its channel."""

import contextlib
import os

from cryptography.hazmat.primitives.asymmetric import ec

from cos.dialects.gateway.coding import Usage
from cos.model.objects import DF_SPECIFIC
from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError
from cos.terminal.gateway.module import SecurityModule
from cos.terminal.gateway.references import KeyReference
from cos.terminal.secure import SecureConnection
from cos.wire import tlv
from cos.wire.apdu import Response
from cos.wire.status import SW
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.services.pkcs11.mechanisms import Scheme
from vcard.services.pkcs11.tokens.layouts import GATEWAY_MODULE, KeyLayout
from vcard.services.pkcs11.tokens.objects import Certificate, KeyPair
from vcard.services.pkcs11.tokens.token import Card, Token

_PACE_ERRORS = {
    SW.AUTHENTICATION_FAILED.value: CKR.PIN_INCORRECT,
    SW.EXECUTION_ERROR.value: CKR.USER_PIN_NOT_INITIALIZED,
}


class GatewayToken(Token):
    status_lost = (SW.SECURITY_STATUS_NOT_SATISFIED, SW.SM_OBJECT_MISSING, SW.SM_OBJECT_INCORRECT)

    def __init__(self, card: Card) -> None:
        super().__init__(card, GATEWAY_MODULE, "smgw", "")  # No command gives a serial number.
        self._open: SecurityModule | None = None

    def forget_logins(self) -> None:
        super().forget_logins()
        self._open = None

    @property
    def _module(self) -> SecurityModule:
        """The module, with its channel open as far as we know."""
        connection = self._open and self._open.connection
        if not self._open or not isinstance(connection, SecureConnection) or connection.ended:
            raise StatusError("PACE", Response(b"", SW.SECURITY_STATUS_NOT_SATISFIED))
        return self._open

    def _reset(self) -> SecurityModule:
        self._open = None
        return SecurityModule(Connection(self.card.link, extended=False), os.urandom)

    def _read_key(self, layout: KeyLayout) -> KeyPair:
        public = self._module.public_key(_reference(layout))
        certificate = None
        if layout.certificate:
            with contextlib.suppress(StatusError):  # The key is usable without its certificate.
                certificate = Certificate.read(self._module.connection.read_file(layout.certificate))
        return KeyPair(layout, layout.schemes, public, certificate)

    def _pin_flags(self) -> int:
        return 0  # The PIN is never blocked.

    def _verify(self, pin: str) -> None:
        if not (pin.isascii() and pin.isdigit()):
            raise Pkcs11Error(CKR.PIN_INCORRECT)
        module = self._reset()
        try:
            module.pace(pin)
        except StatusError as error:
            raise Pkcs11Error(_PACE_ERRORS.get(error.status, CKR.DEVICE_ERROR)) from None
        self._open = module

    def _end_status(self) -> None:
        self._reset()

    def _change_pin(self, old: str, new: str) -> None:
        shortest, longest = self.layout.pin_lengths
        if not shortest <= len(new) <= longest:
            raise Pkcs11Error(CKR.PIN_LEN_RANGE)
        if not (new.isascii() and new.isdigit()):
            raise Pkcs11Error(CKR.PIN_INVALID)
        self._verify(old)
        try:
            self._module.change_pin(old, new)
        finally:
            if not self.logins:
                self._reset()

    def _compute(self, key: KeyPair, scheme: Scheme, data: bytes) -> bytes:
        if scheme is Scheme.SIGN_ECDSA:
            return self._module.sign(_reference(key.layout), data)
        return self._module.agree_as_recipient(_reference(key.layout), _peer(key, data))

    def _random(self, size: int) -> bytes:
        with contextlib.suppress(TerminalError):  # Use the channel if one is open, since a plain command would end it.
            return self._module.random(size)
        return self._reset().random(size)


def _reference(layout: KeyLayout) -> KeyReference:
    usage = Usage.AT if Scheme.AGREE in layout.schemes else Usage.DST
    return KeyReference(usage, (DF_SPECIFIC | layout.identifier).to_bytes())


def _peer(key: KeyPair, point: bytes) -> ec.EllipticCurvePublicKey:
    """Decode the other party's public key. PKCS#11 allows the bare point, or the point in a DER OCTET STRING."""
    assert isinstance(key.public, ec.EllipticCurvePublicKey)
    try:
        bare = point if len(point) in (key.size + 1, 2 * key.size + 1) else tlv.unwrap(point, 0x04)
        return ec.EllipticCurvePublicKey.from_encoded_point(key.public.curve, bare)
    except ValueError:
        raise Pkcs11Error(CKR.MECHANISM_PARAM_INVALID) from None
