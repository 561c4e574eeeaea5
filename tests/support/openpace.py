"""A terminal whose cryptography is all OpenPACE's (Debian's libeac3), and which shares no code with the product.

channel = OpenPace(card, "123123")                          raises Refused if the card does not complete PACE
channel = OpenPace(card, "1234567890", pin=True, reference=1, curve="secp384r1", key_bits=256)
channel.transmit(plain_apdu) -> plain response              so `send` and `ok` work on it
"""

import ctypes
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p
from functools import cache

from tests.support.shared import unavailable

CURVE_IDS = {"secp256r1": 12, "brainpoolP256r1": 13, "secp384r1": 15, "brainpoolP384r1": 16, "brainpoolP512r1": 17}
PROTOCOLS = {128: "04007F00070202040202", 192: "04007F00070202040203", 256: "04007F00070202040204"}

_PACE_CAN, _PACE_PIN = 2, 3
_EAC_ID_PACE = 0


class Refused(Exception):
    """The card answered a step of PACE with this status word, in hex."""


class _BufMem(ctypes.Structure):
    _fields_ = (("length", c_size_t), ("data", c_void_p))


class _PaceContext(ctypes.Structure):
    _fields_ = (("protocol", c_int), ("version", ctypes.c_ubyte), ("id", c_int))


class _EacContext(ctypes.Structure):
    _fields_ = (("tr_version", c_int), ("others", c_void_p * 4), ("pace_contexts", c_void_p))


@cache
def _library():
    try:
        library = ctypes.CDLL("libeac.so.3")
    except OSError:
        unavailable("OpenPACE is not installed (Debian: libeac3)")
    library.EAC_init()
    return library


def _function(name, result, *parameters):
    return ctypes.CFUNCTYPE(result, *parameters)((name, _library()))


def _call(name, result, *arguments):
    """Call a function whose parameters are all pointers. Bytes travel as BUF_MEM."""
    create = _function("BUF_MEM_create_init", c_void_p, c_char_p, c_size_t)
    pointers = [create(each, len(each)) if isinstance(each, bytes) else each for each in arguments]
    outcome = _function(name, result, *[c_void_p] * len(pointers))(*pointers)
    assert outcome and outcome != -1, f"OpenPACE's {name} failed"
    return outcome


def _check(name, *arguments):
    _call(name, c_int, *arguments)


def _compute(name, *arguments):
    buffer = _call(name, POINTER(_BufMem), *arguments).contents
    return ctypes.string_at(buffer.data, buffer.length)


def _object(tag, value):
    size = len(value)
    length = bytes([size]) if size < 0x80 else b"\x81" + bytes([size]) if size < 0x100 else b"\x82" + size.to_bytes(2)
    return bytes([tag]) + length + value


def _objects(data):
    found = {}
    while data:
        width = data[1] - 0x80 if data[1] > 0x80 else 0
        start = 2 + width
        end = start + (int.from_bytes(data[2:start]) if width else data[1])
        found[data[0]], data = data[start:end], data[end:]
    return found


def _fields(apdu):
    """Return header, data and Le."""
    header, body = apdu[:4], apdu[4:]
    if len(body) <= 1:
        return header, b"", body
    if body[0]:
        return header, body[1 : 1 + body[0]], body[1 + body[0] :]
    if len(body) == 3:
        return header, b"", body[1:]
    end = 3 + int.from_bytes(body[1:3])
    return header, body[3:end], body[end:]


def pace_infos(security_infos):
    """Return protocol, version and curve id of the PACEInfos. OpenPACE keeps only the last one for each curve."""
    context = _call("EAC_CTX_new", c_void_p)
    parse = _function("EAC_CTX_init_ef_cardaccess", c_int, c_char_p, c_size_t, c_void_p)
    assert parse(security_infos, len(security_infos), context) == 1, "OpenPACE cannot read the SecurityInfos"
    stack = _EacContext.from_address(context).pace_contexts
    entry = _function("OPENSSL_sk_value", POINTER(_PaceContext), c_void_p, c_int)
    infos = [entry(stack, index).contents for index in range(_call("OPENSSL_sk_num", c_int, stack))]
    name = _function("OBJ_nid2sn", c_char_p, c_int)
    return [(name(info.protocol).decode(), info.version, info.id) for info in infos]


class OpenPace:
    """A `curve` is named in MSE SET; without one, brainpoolP256r1 is implied."""

    def __init__(self, card, password, *, reference=2, pin=False, curve=None, key_bits=128):
        self._card = card
        self._context = context = _call("EAC_CTX_new", c_void_p)
        self.encrypted = None  # whether the last response's data came encrypted
        protocol = c_int.in_dll(_library(), f"NID_id_PACE_ECDH_GM_AES_CBC_CMAC_{key_bits}").value
        curve_id = CURVE_IDS[curve or "brainpoolP256r1"]
        assert _function("EAC_CTX_init_pace", c_int, c_void_p, c_int, c_int)(context, protocol, curve_id) == 1
        new_secret = _function("PACE_SEC_new", c_void_p, c_char_p, c_size_t, c_int)
        secret = new_secret(password.encode(), len(password), _PACE_PIN if pin else _PACE_CAN)

        template = _object(0x80, bytes.fromhex(PROTOCOLS[key_bits])) + _object(0x83, bytes([reference]))
        if curve:
            template += _object(0x84, bytes([curve_id]))
        self._plain(bytes([0x00, 0x22, 0xC1, 0xA4, len(template)]) + template)

        _check("PACE_STEP2_dec_nonce", context, secret, self._step(0x10, b"")[0x80])
        mapping = _compute("PACE_STEP3A_generate_mapping_data", context)
        _check("PACE_STEP3A_map_generator", context, self._step(0x10, _object(0x81, mapping))[0x82])
        ephemeral = _compute("PACE_STEP3B_generate_ephemeral_key", context)
        card_point = self._step(0x10, _object(0x83, ephemeral))[0x84]
        _check("PACE_STEP3B_compute_shared_secret", context, card_point)
        _check("PACE_STEP3C_derive_keys", context)
        token = _compute("PACE_STEP3D_compute_authentication_token", context, card_point)
        _check("PACE_STEP3D_verify_authentication_token", context, self._step(0x00, _object(0x85, token))[0x86])
        assert _function("EAC_CTX_set_encryption_ctx", c_int, c_void_p, c_int)(context, _EAC_ID_PACE) == 1

    def protect(self, apdu):
        """Return the protected form of a plain APDU for the basic channel."""
        header, data, le = _fields(apdu)
        header = bytes([header[0] | 0x0C]) + header[1:]
        _check("EAC_increment_ssc", self._context)
        body = _object(0x87, b"\x01" + _compute("EAC_encrypt", self._context, self._pad(data))) if data else b""
        body += _object(0x97, le) if le else b""
        signed = self._pad(header) + (self._pad(body) if body else b"")
        body += _object(0x8E, _compute("EAC_authenticate", self._context, signed))
        if le or len(body) > 255:
            return header + b"\x00" + len(body).to_bytes(2) + body + b"\x00\x00"
        return header + bytes([len(body)]) + body + b"\x00"

    def transmit(self, apdu):
        response = self._card.transmit(self.protect(apdu))
        assert len(response) > 2, f"the response {response.hex()} is not protected"
        objects = _objects(response[:-2])
        _check("EAC_increment_ssc", self._context)
        signed = response[: -2 - len(_object(0x8E, objects[0x8E]))]
        _check("EAC_verify_authentication", self._context, self._pad(signed), objects[0x8E])
        self.encrypted = 0x87 in objects
        if self.encrypted:
            padded = _compute("EAC_decrypt", self._context, objects[0x87][1:])
            return _compute("EAC_remove_iso_pad", padded) + objects[0x99]
        return objects.get(0x81, b"") + objects[0x99]

    def _pad(self, data):
        return _compute("EAC_add_iso_pad", self._context, data)

    def _plain(self, apdu):
        response = self._card.transmit(apdu)
        if response[-2:] != b"\x90\x00":
            raise Refused(response[-2:].hex().upper())
        return response[:-2]

    def _step(self, cla, objects):
        data = _object(0x7C, objects)
        return _objects(_objects(self._plain(bytes([cla, 0x86, 0, 0, len(data)]) + data + b"\x00"))[0x7C])
