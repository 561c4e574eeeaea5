"""The parsers of what comes over the wire. What they accept must encode again to the same value."""

from contextlib import suppress

from cos.certificates.elc import ElcCertificate
from cos.certificates.rsa import RsaCertificate, RsaContent
from cos.crypto import CryptoError
from cos.model.files import TransparentFile
from cos.wire import tlv
from cos.wire.apdu import Command
from cos.wire.status import Refusal
from tests.robustness.fuzzing.target import Target
from tests.robustness.harness.watch import require
from tests.support.cards import fresh
from tests.support.keys import rsa_key
from vcard.inspection.contents import decode_content

_CONSTRUCTED = 0x20
_DECODED_FILES = ("EF.C.Any", "EF.PD", "EF.VD", "EF.GVD", "EF.StatusVD")


def _apdu(data):
    with suppress(Refusal):
        command = Command.parse(data)
        again = Command.parse(bytes(command))
        require(command.header == data[:4] and command.data in data, "the APDU is misread")
        require(again == command, "the APDU changes by being encoded")


def _apdu_seeds():
    bodies = ("", "00", "000100", "01AA", "01AA00", "000001AA", "000001AA0000")
    return [bytes.fromhex(f"{cla}B00000{body}") for cla in ("00", "9D", "6F") for body in bodies]


def _tlv(data, depth=0):
    with suppress(tlv.TlvError):
        objects = tlv.parse(data)
        encoded = b"".join(tlv.encode(*each) for each in objects)
        require(len(encoded) <= len(data) and tlv.parse(encoded) == objects, "the objects change by being encoded")
        for tag, value in objects:
            if depth < 3 and tlv.encode(tag)[0] & _CONSTRUCTED:
                _tlv(value, depth + 1)
        tlv.fields(data, 0x80, optional=(0x83, 0x84))


def _certificate(data):
    for kind in (ElcCertificate, RsaCertificate):
        with suppress(tlv.TlvError, CryptoError):
            certificate = kind.parse(data)
            require(kind.parse(certificate.encode()) == certificate, "the certificate changes by being encoded")
    with suppress(CryptoError):  # what a signature would have hidden from the fuzzer
        require(RsaContent.parse(data).encode() == data, "the content changes by being encoded")


def _files(profile):
    return [each for each in fresh(profile).system.root.walk() if isinstance(each, TransparentFile)]


def _certificate_seeds():
    yield from (file.body for file in _files("smcb") if file.body.startswith(b"\x7f\x21"))
    yield RsaContent(car=bytes(8), chr=bytes(8), key=rsa_key().public).encode()
    yield RsaContent(car=bytes(8), chr=bytes(12), key=rsa_key().public, cha=bytes(7)).encode()


def _content(data):
    """A client may write anything into a file that `vcard show` decodes."""
    name = _DECODED_FILES[int.from_bytes(data[:1]) % len(_DECODED_FILES)]
    decode_content(TransparentFile(name=name, fid=1, size=len(data) + 1, body=data[1:]))


def _content_seeds():
    for file in _files("egk") + _files("smcb"):
        if file.name.startswith(("EF.C.", *_DECODED_FILES)):
            yield (_DECODED_FILES.index(file.name) if file.name in _DECODED_FILES else 0).to_bytes() + file.body


TARGETS = {
    "apdu": Target(_apdu, _apdu_seeds, 300_000),
    "tlv": Target(_tlv, _certificate_seeds, 200_000),
    "certificate": Target(_certificate, _certificate_seeds, 300_000),
    "file-content": Target(_content, _content_seeds, 100_000),
}
