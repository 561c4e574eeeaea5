"""The security module's commands, as a gateway sends them [TR-03109-2 4]."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePublicKey

from cos.crypto import CryptoError, Random
from cos.crypto.curves import BRAINPOOL_P256, CURVES, Curve
from cos.crypto.elc import ElcPublicKey
from cos.crypto.pace import PROTOCOLS, Suite
from cos.dialects.gateway import coding
from cos.dialects.gateway.coding import CryptoAlg, Ecka, Hashing, Usage
from cos.model.access import modes
from cos.model.access.modes import Mode
from cos.model.objects import DF_SPECIFIC
from cos.terminal.connection import Connection
from cos.terminal.errors import StatusError, TerminalError, hint
from cos.terminal.gateway.navigation import SELECT_APPLICATION, SELECT_MF, PaceConnection, PlainConnection, Position
from cos.terminal.gateway.references import EPH_1, IMPORT_KEYS, PIN_GW, KeyReference, lies_in_master_file
from cos.terminal.pace import run_pace
from cos.terminal.secure import SecureConnection
from cos.wire import tlv
from cos.wire.apdu import WILDCARD_SHORT, Command
from cos.wire.status import SW

DEFAULT_CURVE = BRAINPOOL_P256.name

Signer = Callable[[bytes], bytes]
"""Hashes a message, with SHA-256 unless the call names another function, signs the hash and returns R‖S."""


class SecurityModule:
    """The commands of a security module. Signatures are R‖S, and the caller does the hashing.

    It keeps DF.SMGW selected, and selects the MF only briefly, to use a key there. `connection` has the commands for
    files; after `pace` it is the protected connection.
    """

    def __init__(self, connection: Connection, random: Random) -> None:
        self._link = connection
        self._random = random
        self.reset()

    def reset(self) -> None:
        """End PACE and AUTH, and return to SE 01 (MANAGE CHANNEL)."""
        self._position = Position()
        self.connection: Connection = PlainConnection(self._link, self._position)
        with hint(SW.INSTRUCTION_NOT_SUPPORTED, "the module is terminated, or this card is none"):
            self._send(modes.MANAGE_CHANNEL.only(p1=0x40, p2=0x01))
        self.select_application()

    def select_application(self) -> None:
        """Select DF.SMGW, even if it is deactivated or terminated."""
        self.connection.send(SELECT_APPLICATION, accept=(SW.FILE_DEACTIVATED, SW.FILE_TERMINATED))

    def select_master_file(self) -> None:
        """Select the MF."""
        self.connection.send(SELECT_MF)

    def begin_pre_personalisation(self) -> None:
        """Change to SE 02."""
        with hint(SW.REFERENCE_NOT_FOUND, "this module is past pre-personalisation; take one of stage=initialised"):
            self.connection.restore_environment(coding.PRE_PERSONALISATION)

    def end_pre_personalisation(self) -> None:
        """Delete the import keys [2.2.2], and change to SE 01."""
        for key in IMPORT_KEYS:
            self.delete_key(key)
        self.connection.restore_environment(coding.OPERATION)

    def set_pin(self, pin: str) -> None:
        """Give PIN.GW its first value."""
        self._send(modes.CHANGE_REFERENCE_DATA.only(p1=0x01, p2=PIN_GW), pin.encode())

    def change_pin(self, old: str, new: str) -> None:
        """Change PIN.GW. A module may end the channel with this, so call `pace` next."""
        self._send(modes.CHANGE_REFERENCE_DATA.only(p1=0x00, p2=PIN_GW), (old + new).encode())

    def pace(self, pin: str, curve: str = DEFAULT_CURVE, key_bits: int = 128) -> None:
        """Open the channel that all later commands travel in. It replaces an earlier one, and AUTH with it."""
        if key_bits / 8 not in PROTOCOLS:
            raise TerminalError(f"an AES key has 128, 192 or 256 bits, not {key_bits}")
        suite = Suite(find_curve(curve), key_bits // 8)
        self.connection = PlainConnection(self._link, self._position)
        with hint(SW.EXECUTION_ERROR, "the PIN is not set yet"):
            session = run_pace(self.connection, pin.encode(), PIN_GW, suite, self._random, name_curve=True).session
        self.connection = PaceConnection(self._link, session, self._position)
        self._position.forget_challenge()

    def authenticate(self, key: KeyReference, sign: Signer, hashing: Hashing = Hashing.SHA256) -> None:
        """Prove to the module that `sign` has the private half of an administrator's AUT key."""
        self._require_pace()
        self._position.forget_challenge()
        with self._beside(key):
            challenge = self.connection.get_challenge(coding.CHALLENGE_SIZE)
            with self._position.for_the_caller():
                token = sign(challenge)
            self._choose(coding.VERIFYING, Usage.AT, hashing, key)
            with hint(SW.AUTHENTICATION_FAILED, "the module knows another administrator under this key"):
                self._send(modes.EXTERNAL_AUTHENTICATE, token)

    def random(self, size: int) -> bytes:
        """Return 1 to 256 random bytes. They come 16 at a time, which every module can give."""
        if not 1 <= size <= 256:
            raise TerminalError(f"the module gives 1 to 256 random bytes at a time, not {size}")
        mode, step = modes.GET_CHALLENGE.only(p1=0x01), coding.CHALLENGE_SIZE
        return b"".join(self._send(mode, le=step.to_bytes()) for _ in range(0, size, step))[:size]

    def create_key(self, key: KeyReference, *algorithms: CryptoAlg, usage_limit: int | None = None) -> None:
        """Make an empty key object in the current folder."""
        name = (key.value[0] & ~DF_SPECIFIC).to_bytes() if key.is_key_pair else key.value
        parameters = [
            tlv.encode(coding.NEW_KEY, name),
            b"" if usage_limit is None else tlv.encode(coding.USAGE_COUNTER, tlv.integer(usage_limit)),
            tlv.encode(coding.IS_KEY_PAIR if key.is_key_pair else coding.IS_PUBLIC_KEY),
            tlv.encode(
                coding.ENVIRONMENT,
                *(tlv.encode(key.usage, tlv.encode(coding.ALGORITHM, each.value)) for each in algorithms),
            ),
        ]
        template = tlv.encode(coding.SECURITY_PARAMETERS, *parameters)
        self._send(modes.CREATE_KEY, tlv.encode(coding.CONTROL_PARAMETERS, template))

    def delete_key(self, key: KeyReference) -> None:
        """Delete a key object."""
        self._manage(modes.DELETE_KEY, key)

    def activate_key(self, key: KeyReference) -> None:
        """Make a deactivated key usable again."""
        self._manage(modes.ACTIVATE_KEY, key)

    def deactivate_key(self, key: KeyReference) -> None:
        """Put a key out of use until it is activated."""
        self._manage(modes.DEACTIVATE_KEY, key)

    def generate_key(self, key: KeyReference, curve: str = DEFAULT_CURVE) -> EllipticCurvePublicKey:
        """Fill a key pair object that is empty, deactivated or temporary."""
        parameters = tlv.encode(coding.PUBLIC_KEY, tlv.encode(coding.CURVE, find_curve(curve).oid))
        return self._exported(modes.GENERATE_AND_EXPORT_KEY, key.template() + parameters)

    def public_key(self, key: KeyReference) -> EllipticCurvePublicKey:
        """Return the public half of a key pair."""
        return self._exported(modes.EXPORT_PUBLIC_KEY, key.template(Usage.DST))

    def import_key(
        self,
        target: KeyReference,
        key: EllipticCurvePublicKey,
        issuer: KeyReference,
        sign: Signer,
        hashing: Hashing = Hashing.SHA256,
    ) -> None:
        """Fill a public key object, under a certificate that `sign` makes with the private half of `issuer`."""
        body = tlv.encode(
            coding.CERTIFICATE_BODY,
            tlv.encode(coding.PROFILE_IDENTIFIER, coding.CERTIFICATE_PROFILE),
            coding.encode_key(_supported(key)),
            tlv.encode(coding.KEY_NAME, target.value),
        )
        certificate = body + tlv.encode(coding.CERTIFICATE_SIGNATURE, sign(body))
        with self._beside(target if lies_in_master_file(issuer) else None):
            self._choose(coding.VERIFYING, Usage.DST, hashing, issuer)
            self._send(modes.PSO_VERIFY_CERTIFICATE, certificate)

    def sign(self, key: KeyReference, digest: bytes) -> bytes:
        """Sign a hash. An ENC key does so by INTERNAL AUTHENTICATE, for its certificate request."""
        self._choose(coding.COMPUTING, key.usage, CryptoAlg.ECDSA_PLAIN_SIGNATURES, key)
        mode = modes.PSO_COMPUTE_DIGITAL_SIGNATURE if key.usage is Usage.DST else modes.INTERNAL_AUTHENTICATE
        return self._send(mode, digest, WILDCARD_SHORT)

    def verify(self, key: KeyReference | EllipticCurvePublicKey, digest: bytes, signature: bytes) -> bool:
        """Tell whether the signature is that of a key in the module, or of the given one."""
        if len(digest) in coding.HASH_SIZES:
            # Leading zeros give the hash the curve's length without changing its value [4.5.3].
            digest = digest.rjust(len(signature) // 2, b"\x00")
        with self._beside(key):
            return self._verify(key, digest, signature)

    def agree_as_recipient(self, key: KeyReference, ephemeral: EllipticCurvePublicKey) -> bytes:
        """ECKA-EG 1.1: return the secret under which content was encrypted for one of the gateway's ENC keys."""
        return self._agree_with_own_key(Ecka.EG_RECIPIENT, key, ephemeral)

    def agree_as_initiator(self, recipient: KeyReference | EllipticCurvePublicKey) -> tuple[bytes, bytes]:
        """ECKA-EG 1.2: return the ephemeral point to send to the recipient, and the secret."""
        with self._beside(recipient):
            return self._agree_with_new_key(Ecka.EG_INITIATOR, recipient)

    def agree_as_client(self, server: EllipticCurvePublicKey) -> tuple[bytes, bytes]:
        """ECKA-DH 2.1: return the point for the ClientKeyExchange, and the pre-master secret."""
        return self._agree_with_new_key(Ecka.DH_CLIENT, server)

    def agree_as_server(self, client: EllipticCurvePublicKey, key: KeyReference = EPH_1) -> bytes:
        """ECKA-DH 2.2: return the pre-master secret. `generate_key(key)` comes first, and serves once."""
        return self._agree_with_own_key(Ecka.DH_SERVER, key, client)

    def activate_file(self) -> None:
        """Activate the current file."""
        self._send(modes.ACTIVATE_FILE)

    def terminate(self) -> None:
        """Take the module out of service for good."""
        self._send(modes.TERMINATE_CARD_USAGE)

    def _require_pace(self) -> None:
        if not isinstance(self.connection, SecureConnection):
            raise TerminalError("an administrator authenticates inside the PACE channel; call pace first")

    def _beside(self, key: KeyReference | EllipticCurvePublicKey | None) -> AbstractContextManager[None]:
        away = isinstance(key, KeyReference) and lies_in_master_file(key)
        return self._position.in_master_file(self.connection) if away else nullcontext()

    def _manage(self, mode: Mode, key: KeyReference) -> None:
        with self._beside(key):
            self._send(mode, key.template())

    def _verify(self, key: KeyReference | EllipticCurvePublicKey, digest: bytes, signature: bytes) -> bool:
        if isinstance(key, KeyReference):
            self._choose(coding.VERIFYING, Usage.DST, CryptoAlg.ECDSA_PLAIN_SIGNATURES, key)
            objects = {coding.HASH: digest}
        else:
            signer = _supported(key)
            objects = {coding.CURVE: signer.curve.oid, coding.HASH: digest, coding.SIGNER_POINT: signer.point}
        objects[coding.SIGNATURE] = signature
        try:
            self._send(modes.PSO_VERIFY_DIGITAL_SIGNATURE, b"".join(tlv.encode(*each) for each in objects.items()))
        except StatusError as error:
            if error.status == SW.AUTHENTICATION_FAILED:
                return False
            raise
        return True

    def _choose(self, p1: int, usage: Usage, algorithm: CryptoAlg | Hashing | Ecka, key: KeyReference | None) -> None:
        reference = {key.tag: key.value} if key else {}
        self.connection.set_environment(p1, usage, {coding.ALGORITHM: algorithm.value, **reference})

    def _agree_with_own_key(self, protocol: Ecka, key: KeyReference, peer: EllipticCurvePublicKey) -> bytes:
        self._choose(coding.AGREEING, Usage.AT, protocol, key)
        request = {coding.PEER_KEY: tlv.encode(coding.POINT, _supported(peer).point)}
        return self.connection.general_authenticate(request, coding.SHARED_SECRET, last=True)

    def _agree_with_new_key(self, protocol: Ecka, peer: KeyReference | EllipticCurvePublicKey) -> tuple[bytes, bytes]:
        if isinstance(peer, KeyReference):
            stored, request = peer, b""
        else:
            stored, request = None, coding.encode_key(_supported(peer), coding.PEER_KEY)
        self._choose(coding.AGREEING, Usage.AT, protocol, stored)
        data = tlv.encode(coding.DYNAMIC_AUTHENTICATION, request)
        response = self._send(modes.GENERAL_AUTHENTICATE, data, WILDCARD_SHORT)
        with _understanding(modes.GENERAL_AUTHENTICATE):
            content = tlv.unwrap(response, coding.DYNAMIC_AUTHENTICATION)
            point, secret = tlv.sequence(content, coding.EPHEMERAL_POINT, coding.SHARED_SECRET)
        return point, secret

    def _exported(self, mode: Mode, data: bytes) -> EllipticCurvePublicKey:
        response = self._send(mode, data, WILDCARD_SHORT)
        with _understanding(mode):
            return coding.parse_key(tlv.unwrap(response, coding.PUBLIC_KEY)).native

    def _send(self, mode: Mode, data: bytes = b"", le: bytes = b"") -> bytes:
        response = self.connection.exchange(Command(mode.cla, mode.ins, mode.p1 or 0, mode.p2 or 0, data, le))
        if response.status != SW.OK:
            raise StatusError(str(mode), response)
        return response.data


@contextmanager
def _understanding(mode: Mode) -> Iterator[None]:
    try:
        yield
    except (tlv.TlvError, CryptoError) as error:
        raise TerminalError(f"the module's answer to {mode} is malformed: {error}") from None


def find_curve(name: str) -> Curve:
    if name not in CURVES:
        raise TerminalError(f"the module has no curve {name!r}; choose one of {', '.join(CURVES)}")
    return CURVES[name]


def _supported(key: EllipticCurvePublicKey) -> ElcPublicKey:
    find_curve(key.curve.name)
    return ElcPublicKey.from_native(key)
