"""Certificate requests, written out from RFC 2986, 4211 and 5652 without the product's ASN.1 library."""

import hashlib

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from cos.wire.tlv import encode, unwrap

FIRST, RENEWAL = (bytes.fromhex(f"060904007F00070401010{arc}") for arc in (1, 2))
ECDSA_SHA256 = bytes.fromhex("300A06082A8648CE3D040302")
GATEWAY = "EVCD0000000001.SMGW"
KEYS = [ec.derive_private_key(number, ec.BrainpoolP256R1()) for number in (11, 12, 13)]

_SHA256 = bytes.fromhex("300B0609608648016503040201")
_SIGNS = "300B0603551D0F040403020780"
USAGES = {
    "tls": bytes.fromhex(_SIGNS + "30130603551D25040C300A06082B06010505070302"),
    "sig": bytes.fromhex(_SIGNS),
    "enc": bytes.fromhex("300B0603551D0F040403020328"),
}


def sign(key, message):
    return key.sign(message, ec.ECDSA(hashes.SHA256()))


def _name_and_key(subject, key):
    name = x509.Name.from_rfc4514_string(subject, {"serialNumber": x509.NameOID.SERIAL_NUMBER})
    return name.public_bytes(), key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)


def request_info(subject=f"CN={GATEWAY}", key=KEYS[0], extensions=b""):
    attribute = encode(0x30, bytes.fromhex("06092A864886F70D01090E"), encode(0x31, encode(0x30, extensions)))
    parts = _name_and_key(subject, key.public_key())
    return encode(0x30, b"\x02\x01\x00", *parts, encode(0xA0, attribute if extensions else b""))


def pkcs10(info, key=KEYS[0]):
    return encode(0x30, info, ECDSA_SHA256, encode(0x03, b"\x00", sign(key, info)))


def cert_request(public_key, purpose, subject=f"CN={GATEWAY}"):
    name, key = _name_and_key(subject, public_key)
    template = encode(0x30, encode(0xA5, name), encode(0xA6, unwrap(key, 0x30)), encode(0xA9, USAGES[purpose]))
    return encode(0x30, b"\x02\x01\x01", template)


def message(request, signature):
    return encode(0x30, request, encode(0xA1, ECDSA_SHA256, encode(0x03, b"\x00", signature)))


def crmf(purposes=tuple(USAGES), signers=KEYS):
    requests = [cert_request(key.public_key(), purpose) for key, purpose in zip(KEYS, purposes, strict=False)]
    return encode(0x30, *(message(each, sign(key, each)) for each, key in zip(requests, signers, strict=False)))


def first_request(messages):
    """With indefinite lengths, as real ones have."""
    return b"\x30\x80" + FIRST + b"\xa0\x80" + messages + bytes(4)


def renewal(messages, key, certificate):
    digest = encode(0x31, encode(0x04, hashlib.sha256(messages).digest()))
    attributes = encode(0x30, bytes.fromhex("06092A864886F70D010904"), digest)
    identifier = certificate.extensions.get_extension_for_class(x509.SubjectKeyIdentifier).value.digest
    signature = encode(0x04, sign(key, encode(0x31, attributes)))
    signer = encode(
        0x30, b"\x02\x01\x03", encode(0x80, identifier), _SHA256, encode(0xA0, attributes), ECDSA_SHA256, signature
    )
    content = encode(0x30, FIRST, encode(0xA0, encode(0x04, messages)))
    attached = encode(0xA0, certificate.public_bytes(Encoding.DER))
    signed = encode(0x30, b"\x02\x01\x03", encode(0x31, _SHA256), content, attached, encode(0x31, signer))
    return encode(0x30, RENEWAL, encode(0xA0, signed))
