"""A smart meter gateway's whole life against its security module, from delivery to termination.

    vcard new smgw module.json --set stage=initialised
    vcard exec module.json -- python examples/gateway_life_cycle.py

The module is terminated afterwards. Everyone outside the gateway is played by the `cryptography` library.
"""

import hashlib
import os
import sys
from functools import partial

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.x963kdf import X963KDF
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from smartcard.Exceptions import SmartcardException
from smartcard.pcsc.PCSCExceptions import BaseSCardException
from smartcard.System import readers

from vcard.terminal import SW, StatusError, TerminalError, gateway
from vcard.terminal.gateway import Administrator, Purpose, SecurityModule, references

VIRTUAL_MODULE = bytes.fromhex("3BD596FF81B1FE451F0780739621C0AB")
DEVICE_ID = "EVCD0000000001"
PIN = "4711471147"
CURVE = ec.BrainpoolP256R1()
ECDSA = ec.ECDSA(hashes.SHA256())


def main() -> None:
    module = connect()
    pki = gateway.SmPki()
    administrator, successor = pki.administrator(1), pki.administrator(2)

    gateway.pre_personalise(
        module,
        pin=PIN,
        root=pki.root,
        ca=pki.ca,
        certify=partial(pki.certify, DEVICE_ID),
        administrator=administrator.certificates,
    )
    print("pre-personalised: PIN, root, preliminary keys, seal certificates, administrator")

    module.reset()
    module.pace(PIN)
    administrator.authenticate(module)
    keys = gateway.personalise(module)
    print("personalised: operational keys for TLS, signing and encryption")

    module.pace(PIN)  # daily work needs no administrator
    act_as_tls_client(module, administrator, keys[Purpose.TLS])
    act_as_tls_server(module, keys[Purpose.TLS])
    decrypt_content(module, keys[Purpose.ENC])

    administrator.authenticate(module)
    key_set = administrator.hand_over(module, successor.certificates)
    module.pace(PIN)
    successor.authenticate(module, key_set)
    gateway.retire_administrator(module, key_set=1)
    try:
        administrator.authenticate(module)
    except StatusError as error:
        print(f"administrator changed: the old one gets {error.status:04X}")

    module.terminate()
    try:
        module.reset()
    except StatusError as error:
        if error.status != SW.INSTRUCTION_NOT_SUPPORTED:
            raise
        print(f"terminated: the module answers {error.status:04X}")


def connect() -> SecurityModule:
    try:
        connection = readers()[0].createConnection()
        connection.connect()
    except (IndexError, SmartcardException, BaseSCardException):
        raise TerminalError("there is no first reader with a card in it; start this program with vcard exec") from None
    if bytes(connection.getATR()) != VIRTUAL_MODULE:
        raise TerminalError("the first reader holds no smgw of vcard's, and this program would ruin a real module")
    return gateway.connect(connection)


def act_as_tls_client(module: SecurityModule, server: Administrator, own_key: ec.EllipticCurvePublicKey) -> None:
    """The cryptography of an ECDHE-ECDSA handshake with the administrator."""
    ephemeral = ec.generate_private_key(CURVE)
    server_key_exchange = encoded(ephemeral.public_key())
    signature = server.signer(Purpose.TLS)(server_key_exchange)
    if not module.verify(references.administrator_key(Purpose.TLS), sha256(server_key_exchange), signature):
        raise TerminalError("the server is not the administrator")
    point, secret = module.agree_as_client(ephemeral.public_key())
    certificate_verify = module.sign(references.WAN_TLS, sha256(server_key_exchange + point))

    own_key.verify(gateway.der_signature(certificate_verify), server_key_exchange + point, ECDSA)
    report("TLS client", secret, ephemeral.exchange(ec.ECDH(), decoded(point)))


def act_as_tls_server(module: SecurityModule, own_key: ec.EllipticCurvePublicKey) -> None:
    """The same with a device in the home network, whose key the module does not hold."""
    server_key_exchange = encoded(module.generate_key(references.EPH_1))
    signature = module.sign(references.WAN_TLS, sha256(server_key_exchange))

    own_key.verify(gateway.der_signature(signature), server_key_exchange, ECDSA)
    device, ephemeral = ec.generate_private_key(CURVE), ec.generate_private_key(CURVE)
    handshake = server_key_exchange + encoded(ephemeral.public_key())
    certificate_verify = gateway.plain_signature(device.sign(handshake, ECDSA), CURVE)

    if not module.verify(device.public_key(), sha256(handshake), certificate_verify):
        raise TerminalError("the client's signature is wrong")
    secret = module.agree_as_server(ephemeral.public_key())
    report("TLS server", secret, ephemeral.exchange(ec.ECDH(), decoded(server_key_exchange)))


def decrypt_content(module: SecurityModule, own_key: ec.EllipticCurvePublicKey) -> None:
    """The module gives the shared secret. Deriving a key from it and decrypting are the gateway's work."""
    ephemeral, nonce = ec.generate_private_key(CURVE), os.urandom(12)
    message = cipher(ephemeral.exchange(ec.ECDH(), own_key)).encrypt(nonce, b"a new tariff", None)

    secret = module.agree_as_recipient(references.WAN_ENC, ephemeral.public_key())
    print(f"content decrypted: {cipher(secret).decrypt(nonce, message, None).decode()}")


def cipher(secret: bytes) -> AESGCM:
    return AESGCM(X963KDF(hashes.SHA256(), length=16, sharedinfo=None).derive(secret))


def report(role: str, own_secret: bytes, peer_secret: bytes) -> None:
    if own_secret != peer_secret:
        raise TerminalError(f"{role}: the two sides derive different secrets")
    print(f"{role}: both signatures hold, both sides have the same secret")


def sha256(message: bytes) -> bytes:
    return hashlib.sha256(message).digest()


def encoded(key: ec.EllipticCurvePublicKey) -> bytes:
    return key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)


def decoded(point: bytes) -> ec.EllipticCurvePublicKey:
    return ec.EllipticCurvePublicKey.from_encoded_point(CURVE, point)


if __name__ == "__main__":
    try:
        main()
    except (TerminalError, SmartcardException) as error:
        sys.exit(f"gateway_life_cycle: {error}")
