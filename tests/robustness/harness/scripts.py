"""Well-formed commands for each object of a card, in short scripts. Whether its rules allow them is left open."""

import json
import os
import re
from typing import NamedTuple

from cos.crypto import elc_cipher, rsa_cipher
from cos.crypto.elc import ElcPrivateKey
from cos.model.files import File, MemoryChip, RecordFile
from cos.model.keys import CanKey, PrivateKey, PublicKey, SecretKey
from cos.model.objects import Folder
from cos.model.passwords import PasswordObject
from cos.wire.apdu import Command
from tests.robustness.harness.states import GATEWAY_PIN, NEW_PIN
from tests.support import gateway
from tests.support.cards import pin_block
from tests.support.gateway import HASH, P256, POINT, apdu, do

_LIFE_CYCLE = ("04", "44", "E8", "E4")  # DEACTIVATE, ACTIVATE, TERMINATE, DELETE
_NEW_FILE = {"kind": "transparent", "name": "EF.New", "fid": "7A01", "size": 9, "body": "0102"}
_RECIPIENT = "80010B" + do("06", P256) + do("7F49", do("86", POINT))
_PEER = "000102030405060708090A0B"
_TOKENS = [apdu("00880000", HASH[: 2 * size], "00") for size in (16, 24, 32)]
_PACE_AS_CARD = (
    *(apdu("10860000", do("7C", each), "00") for each in ("", do("81", POINT), do("83", POINT))),
    apdu("00860000", do("7C", do("85", HASH[:16])), "00"),
)
_PACE_AS_TERMINAL = (
    _PACE_AS_CARD[0],
    apdu("10860000", do("7C", do("80", HASH[:32]), do("C0", "31323334"))),
    *(apdu("10860000", do("7C", do(tag, POINT)), "00") for tag in ("82", "84")),
    apdu("00860000", do("7C", do("86", HASH[:16]))),
)


class Script(NamedTuple):
    select: tuple[Command, ...]
    verify: tuple[Command, ...]  # the PINs that the object's rules name
    act: tuple[Command, ...]

    def commands(self, *, with_pins):
        return (*self.select, *(self.verify if with_pins else ()), *self.act)


def scripts(system):
    general = [Script((), (), _parse(each)) for each in _general(system)]
    return general + [script for subject in system.root.walk() for script in scripts_for(subject, system.dialect)]


def scripts_for(subject, dialect):
    select, verify = _parse(_select(subject)), _parse(_verify(subject))
    return [Script(select, verify, _parse(each)) for each in _actions(subject, dialect == "gateway")]


def _parse(apdus):
    return tuple(Command.parse(bytes.fromhex(each)) for each in ([apdus] if isinstance(apdus, str) else apdus))


def _select(subject):
    if isinstance(subject, File):
        return [*_select(subject.parent), f"00A4020C02{subject.fid:04X}"]
    folder = subject.folder
    if folder.parent is None:
        return ["00A4000C023F00"]
    if folder.aids:
        return [apdu("00A4040C", folder.aids[0].hex())]
    return [*_select(folder.parent), f"00A4010C02{folder.fid:04X}"]


def _reference(subject):
    return f"{subject.identifier | (0x80 if subject.folder.parent else 0):02X}"


def _verify(subject):
    conditions = " ".join(str(each) for table in subject.rules.tables.values() for each in table.values())
    named = (subject.folder.nearest("name", name, PasswordObject) for name in re.findall(r"PWD\((.+?)\)", conditions))
    passwords = dict.fromkeys(filter(None, named))
    return [apdu("002000" + _reference(each), pin_block(each.regular.secret)) for each in passwords]


def _general(system):
    yield from (("0070000001", "01708000"), "00704000", "00704001", "0022F301", "0022F302", "0084000008", "0084000010")
    yield from ("0084010020", "00A4040400", "00A4040600", "00A4030C", apdu("00A40804", "2F02", "00"), "80CA0100000000")
    if system.dialect == "gateway":
        yield gateway.verify(point=POINT)
        yield gateway.mse("C1A4", gateway.DH_CLIENT), gateway.agree(curve=P256)
        return
    yield apdu("80828000", do("5F4C", "D2760000400002"))
    yield apdu("80828000", do("7F4C", do("06", "2A8214004C048118"), do("53", "00000002000000")))
    yield apdu("002A8680", do("A0", _RECIPIENT, do("80", HASH)), "00")
    rsa_recipient = "800105" + do("7F49", do("81", "C5" * 256), do("82", "010001"))
    yield _extended("002A8680", do("A0", rsa_recipient, do("80", HASH)))
    signed = do("9C", do("7F49", do("86", POINT))) + do("9E", gateway.SIGNATURE)
    yield apdu("002A00A8", do("06", P256) + do("90", HASH) + signed)
    # For the keys of a trusted channel
    yield from (apdu(header, "01" + HASH, "00") for header in ("002A8E80", "002A8680", "002A8086"))
    yield apdu("002A00A2", do("80", HASH) + do("8E", HASH[:16]))
    yield apdu("00C30000", do("52", "00B0810000") + do("7D", do("BA", "8E00")), "00")
    yield apdu("00C30000", do("7D", do("99", "9000"), do("8E", HASH[:16])))


def _actions(subject, in_gateway):
    if isinstance(subject, Folder | File):
        yield from (f"00{ins}0000" for ins in _LIFE_CYCLE)
        if isinstance(subject, File):
            yield apdu("00A40204", f"{subject.fid:04X}", "00")
            yield from _record_actions(subject) if isinstance(subject, RecordFile) else _binary_actions(subject)
        else:
            yield from _folder_actions(in_gateway)
    elif isinstance(subject, MemoryChip):
        for select in ("00A40000023F00", "00A4040006D27600000101"):
            yield from ((select, action) for action in ("00B0000000", "00B0001E08", "00D6000002CAFE"))
    elif in_gateway:
        yield from _gateway_actions(subject)
    elif isinstance(subject, PasswordObject):
        yield from _password_actions(subject)
    else:
        yield from _key_actions(subject)


def _folder_actions(in_gateway):
    yield from ("00E60000", "00FE0000")
    if in_gateway:
        yield gateway.create_file("820101", "83027A01", "80020010"), "00D6000001AA", "00B0000000"
        yield gateway.create_file("82050441000403", "83027A02", "880130"), "00E2000001AA"
        yield gateway.create_file("820138", "83027A03", do("84", "A000000001"))
        yield gateway.create_key("B6", "55", gateway.ECDSA, counter="02"), gateway.generate("B6", "D5")
        yield gateway.create_key("A4", "00005555", gateway.ECKA_EG)
    else:
        description = json.dumps(_NEW_FILE).encode().hex()
        yield apdu("10EA0000", description[:20]), apdu("00EA0000", description[20:])
        yield from ("8084000010", apdu("80FA0000", HASH * 4, "00"))


def _binary_actions(file):
    yield from ("00B00000000000", "00D6000002CAFE", "00D0000002CAFE", "000E0001", "800E0001")
    if file.sfi:
        yield f"00B0{0x80 | file.sfi:02X}0008"


def _record_actions(file):
    record = "A5" * file.record_length
    yield from ("00B2010400", apdu("00A20104", "00", "00"), apdu("00DC0104", record), apdu("00E20000", record))
    yield from ("000C0104", "800C0104", "00060104", "00080105")


def _password_actions(password):
    reference = _reference(password)
    pin, puk, new = map(pin_block, (password.regular.secret, password.regular.puk, NEW_PIN))
    for header, data in (
        *(("002000", pin), ("002000", new), ("002400", pin + new), ("002401", new), ("802000", "")),
        *(("002C00", puk + new), ("002C01", puk), ("002C02", new), ("002C03", "")),
        *(("002600", pin), ("002601", ""), ("002800", pin), ("002801", "")),
    ):
        yield apdu(header + reference, data)
    yield apdu("002000" + reference, pin), "802000" + reference
    yield from (f"00{ins}10{reference}" for ins in _LIFE_CYCLE)


def _mse(p1p2, tag, reference, algorithm):
    return apdu("0022" + p1p2, do(tag, reference) + do("80", algorithm))


def _key_actions(key):
    name = key.reference.hex() if hasattr(key, "reference") else _reference(key)
    if isinstance(key, SecretKey):
        yield from (f"00{ins}20{_reference(key)}" for ins in _LIFE_CYCLE)
    if isinstance(key, PrivateKey):
        yield from _private_key_actions(key, name)
    elif isinstance(key, PublicKey):
        yield from (apdu(f"00{ins}2100", do("83", name)) for ins in _LIFE_CYCLE)
        yield from _public_key_actions(key, name)
    elif isinstance(key, CanKey):
        for key_size in ("02", "03", "04"):
            yield _mse("C1A4", "83", name, "04007F000702020402" + key_size), *_PACE_AS_CARD
            yield _mse("C1A4", "83", name, "04007F000702030402" + key_size), *_PACE_AS_TERMINAL
    else:
        yield apdu("80828000", do("83", name))
        for algorithm in ("54", "74"):
            choose = _mse("81A4", "83", name, algorithm)
            yield choose, apdu("10860000", do("7C", "8100"), "00"), apdu("00860000", do("7C", do("82", "11" * 76)))
            for challenge, size in (("08", 104), ("10", 120)):
                yield choose, "00840000" + challenge, apdu("00820000", "11" * size, "00")
            yield _mse("41A4", "83", name, algorithm), *_TOKENS


def _public_key_actions(key, name):
    block = "11" * getattr(key.key, "size", 64)
    if len(key.reference) == 8:
        choose = apdu("002281B6", do("83", name))
        yield choose, apdu("002A00AE", do("5F37", block) + do("5F38", name))
        certificates = (each.body for each in key.folder.children if getattr(each, "body", b"")[:2] == b"\x7f\x21")
        for body in certificates:
            value = body[5:] if body[2] == 0x82 else body[4:]
            yield choose, apdu("002A00BE" if value.startswith(b"\x7f\x4e") else "002A00AE", value.hex() or "00")
        return
    for algorithm in ("00", "54"):
        yield _mse("81A4", "83", name, algorithm), "0084000008", apdu("00820000", block)
    yield _mse("81A4", "83", name, "00"), "0084000010", apdu("00820000", block)
    for algorithm in ("01", "05", "0B"):
        yield _mse("81B8", "83", name, algorithm), _extended("002A8680", HASH)


def _private_key_actions(key, name):
    is_rsa = key.key_type.startswith("rsa")
    yield f"004681{name}000000"
    if not is_rsa:  # an RSA key takes too long
        yield from (f"004680{name}00", f"0046C0{name}00")
    peers = [each.reference.hex() for each in key.folder.children if len(getattr(each, "reference", b"")) == 12]
    for se, algorithms in key.algorithms.items():
        restore = () if se == 1 else (f"0022F3{se:02X}",)
        for algorithm in algorithms:
            for commands in _uses(key, name, algorithm, peers or [_PEER]):
                yield *restore, *commands


def _uses(key, name, algorithm, peers):
    signing = {"signECDSA": "00", "signPKCS1_V1_5": "02", "signPSS": "05", "rsaClientAuthentication": "05"}
    deciphering = {"rsaDecipherOaep": "85", "rsaDecipherPKCS1_V1_5": "81", "elcSharedSecretCalculation": "0B"}
    negotiating = {"4SM": "54", "4TC": "D4" if algorithm.family == "elc" else "74", "tro": "94", "min": "F4"}
    if algorithm in signing:
        yield _mse("41B6", "84", name, signing[algorithm]), _extended("002A9E9A", HASH)
        yield _mse("41A4", "84", name, signing[algorithm]), _extended("00880000", HASH)
    elif algorithm == "sign9796_2_DS2":
        yield _mse("41B6", "84", name, "07"), _extended("002A9EAC", do("80", HASH) + do("90", HASH))
    elif algorithm in deciphering:
        choose, cryptogram = _mse("41B8", "84", name, deciphering[algorithm]), _cryptogram(key.key, algorithm)
        wrapped = do("A6", do("86", cryptogram)) if algorithm.family == "rsa" else cryptogram
        yield choose, _extended("002A8086", cryptogram)
        yield choose, _extended("002A86B8", wrapped + do("A0", _RECIPIENT))
    elif identifier := negotiating.get(algorithm[-3:]):
        choose = _mse("41A4", "84", name, identifier)
        for peer in peers:
            if algorithm.family == "elc":
                last = do("82", HASH * 5) if identifier == "F4" else do("85", POINT)
                yield choose, apdu("10860000", do("7C", do("C3", peer)), "00"), apdu("00860000", do("7C", last))
            else:
                yield choose, _mse("81A4", "83", peer, identifier), _TOKENS[0], "0084000008", apdu("00820000", HASH * 8)
    else:
        yield _mse("41A4", "84", name, "00"), _TOKENS[algorithm.family == "elc"]


def _extended(header, data):
    return f"{header}{len(data) // 2:06X}{data}0000"


def _cryptogram(key, algorithm):
    if key is None:
        return "00"
    if isinstance(key, ElcPrivateKey):
        return elc_cipher.encrypt(key.public, b"message", os.urandom).hex()
    encrypt = rsa_cipher.encrypt_oaep if algorithm == "rsaDecipherOaep" else rsa_cipher.encrypt_pkcs1
    return "00" + encrypt(key.public, b"message").hex()


def _gateway_actions(subject):
    if subject.kind == "PIN":
        yield from (gateway.change_pin(GATEWAY_PIN), gateway.change_pin(GATEWAY_PIN, GATEWAY_PIN))
        choose = apdu("0022C1A4", do("80", gateway.PACE_128) + do("83", _reference(subject)) + "84010D")
        yield choose, *_PACE_AS_CARD
        return
    usage, mse = f"{subject.usage:02X}", gateway.mse
    name = subject.reference.hex() if hasattr(subject, "reference") else _reference(subject)
    deactivate = gateway.manage("04", usage, name)
    yield from (gateway.manage(ins, usage, name) for ins in ("04", "44", "E4"))
    if hasattr(subject, "reference"):
        yield mse("81B6", gateway.ECDSA, name), gateway.verify()
        yield deactivate, mse("81B6", gateway.ECDSA_SHA256, "00000012"), gateway.certificate(name)
        yield mse("81A4", gateway.ECDSA_SHA256, name), "0084000010", apdu("00820000", gateway.SIGNATURE)
        yield mse("C1A4", gateway.EG_INITIATOR, name), gateway.agree(point="")
    else:
        yield gateway.export(name)
        yield deactivate, gateway.generate(usage, name, gateway.CURVES["secp256r1"], p1="86")
        yield gateway.generate(usage, name), mse("C1A4", gateway.DH_SERVER, name), gateway.agree()
        yield mse("41B6", gateway.ECDSA, name), gateway.sign()
        yield mse("41A4", gateway.ECDSA, name), _TOKENS[-1]
        yield mse("C1A4", gateway.EG_RECIPIENT, name), gateway.agree()
