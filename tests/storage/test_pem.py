"""Users' certificates, keys and requests, in the forms that OpenSSL writes and people save."""

import base64
import warnings
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import given
from hypothesis import strategies as st

from tests.support.command_line import invoke
from tests.support.openssl import OpenSsl
from tests.support.shared import unavailable
from vcard.errors import ArgumentError, VcardError
from vcard.storage.pem import decode_certificates, decode_request, read_certificates, read_private_key

COMMENT = "Für Müller\n".encode("cp1252")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """OpenSSL, with two certificates as `pem` and `der`, and the second one's key."""
    openssl = OpenSsl(tmp_path_factory.mktemp("pem"))
    for name in "ab":
        openssl.new_key("brainpoolP256r1")
        openssl(f"req -x509 -key own.key -utf8 -subj /CN=Müller-{name} -out {name}.pem")
    openssl("pkcs12 -export -in b.pem -inkey own.key -certfile a.pem -name Müller -passout pass: -out b.p12")
    openssl.pem = [(openssl.folder / f"{name}.pem").read_bytes() for name in "ab"]
    openssl.der = [openssl(f"x509 -in {name}.pem -outform der") for name in "ab"]
    return openssl


def encodings(data):
    return [each.public_bytes(Encoding.DER) for each in decode_certificates(data, "file")]


BOTH = {
    "comments": lambda o: COMMENT + o.pem[0] + COMMENT + o.pem[1] + COMMENT,
    "a comment like DER": lambda o: b"000 first\n" + b"".join(o.pem),
    "a comment with markers": lambda o: b"# from -----BEGIN CERTIFICATE----- on\n" + b"".join(o.pem),
    "commented out": lambda o: b"".join(o.pem) + b"".join(b"# " + line for line in o.pem[0].splitlines(True)),
    "text": lambda o: o("x509 -in a.pem -text -nameopt utf8") + o.pem[1],
    "trusted": lambda o: o.pem[0] + o("x509 -in b.pem -addtrust clientAuth -setalias b"),
    "old label": lambda o: b"".join(o.pem).replace(b" CERT", b" X509 CERT"),
    "a key between": lambda o: o.pem[0] + o("ec -in own.key -aes128 -passout pass:1234") + o.pem[1],
    "no line between": lambda o: o.pem[0].strip() + o.pem[1].strip(),
    "one line": lambda o: b"".join(o.pem).replace(b"\n", b" "),
    "indented": lambda o: b"".join(o.pem).replace(b"\n", b" \r\n\r\n\t"),
    "two marks": lambda o: b"".join(each.decode().encode("utf-8-sig") for each in o.pem),
    "two encodings": lambda o: o.pem[0] + o.pem[1].decode().encode("utf-16"),
    "DER": lambda o: o.der[0] + b"\n" + o.der[1] + b"\r\n",
    "padded DER": lambda o: b"".join(o.der) + bytes(99),
    "DER and a comment": lambda o: b"".join(o.der) + b"\n" + COMMENT,
    "DER and PEM": lambda o: o.der[0] + o.pem[1],
    "PKCS 7": lambda o: o("crl2pkcs7 -nocrl -certfile a.pem -certfile b.pem"),
    "PKCS 7 as DER": lambda o: o("crl2pkcs7 -nocrl -certfile a.pem -certfile b.pem -outform der"),
    "PKCS 12": lambda o: (o.folder / "b.p12").read_bytes(),
    "from PKCS 12": lambda o: o("pkcs12 -in b.p12 -nokeys -passin pass:"),
}


@pytest.mark.parametrize("form", BOTH)
def test_a_bundle_is_read_whole(made, form):
    assert sorted(encodings(BOTH[form](made))) == sorted(made.der)


def test_bare_base64(made):
    assert encodings(base64.encodebytes(made.der[0])) == made.der[:1]


DAMAGE = {
    "cut": lambda pem: pem[:200],
    "cut in its first line": lambda pem: pem[:18],
    "without its first line": lambda pem: pem.partition(b"\n")[2],
    "without a line": lambda pem: pem[:93] + pem[158:],
    "not base64": lambda pem: pem[:50] + b"?" + pem[51:],
    "with another in its block": lambda pem: (
        pem[:28] + base64.encodebytes(base64.b64decode(pem[28:-26]) * 2) + pem[-26:]
    ),
    "empty": lambda pem: pem[:28] + pem[-26:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("is_last", [True, False])
def test_a_damaged_certificate_is_named(made, damage, is_last):
    first, second = made.pem
    line = first.count(b"\n") + (second.count(b"\n") - 1 if damage == "without its first line" else 1)
    with pytest.raises(ArgumentError, match=f"^file, line {line}: (certificate 2|the .* block) is damaged or cut off"):
        encodings(first + DAMAGE[damage](second) + (b"" if is_last else first))


@pytest.mark.parametrize("size", [1, 2, 100])
def test_cut_der_is_named(made, size):
    with pytest.raises(ArgumentError, match=f"byte {len(made.der[0])}: certificate 2 is damaged"):
        encodings(made.der[0] + made.der[1][:size])


@given(st.booleans(), st.integers(0, 9999), st.integers(0, 3), st.binary(max_size=3))
def test_damage_is_refused_or_loses_nothing(made, as_pem, place, removed, inserted):
    data = b"".join(made.pem if as_pem else made.der)
    place %= len(data)
    try:
        assert len(encodings(data[:place] + inserted + data[place + removed :])) == 2
    except ArgumentError as error:
        assert "\n" not in str(error)


def test_files_without_a_readable_certificate(made):
    locked = made("pkcs12 -export -in b.pem -inkey own.key -passout pass:1234")
    for data in (b"", COMMENT, made("pkey -in own.key"), made("pkey -in own.key -outform der"), locked):
        with pytest.raises(ArgumentError, match=r"holds no readable X\.509 certificate"):
            encodings(data)


def test_debians_bundle_is_read_without_a_warning():
    if not (bundle := Path("/etc/ssl/certs/ca-certificates.crt")).exists():
        unavailable("ca-certificates is not installed")
    with warnings.catch_warnings(action="error"):
        assert len(read_certificates(bundle)) == bundle.read_text().count("BEGIN CERTIFICATE")


def test_keys(made, tmp_path):
    pem, der = made("ec -in own.key"), made("pkey -in own.key -outform der")
    parameters = made("ecparam -name brainpoolP256r1")
    for data in (COMMENT + made.pem[1] + parameters + pem, der + b"\n", (made.folder / "b.p12").read_bytes()):
        (tmp_path / "key").write_bytes(data)
        key = read_private_key(tmp_path / "key")
        assert key.public_key() == x509.load_der_x509_certificate(made.der[1]).public_key()
    for data in (made("pkey -in own.key -aes128 -passout pass:1234"), pem[:-40], made.pem[0]):
        (tmp_path / "key").write_bytes(data)
        with pytest.raises(VcardError, match="no readable private key"):
            read_private_key(tmp_path / "key")


def test_requests(made):
    pem = made("req -new -key own.key -subj /CN=Werke.EMT -out own.csr") + (made.folder / "own.csr").read_bytes()
    der = made("req -in own.csr -outform der")
    for data in (COMMENT + pem, der + b"\r\n", made.pem[0] + pem, pem.replace(b" CERT", b" NEW CERT")):
        assert decode_request(data, "file") == der


def test_the_commands_use_this_reader(made, tmp_path):
    request = made("req -new -key own.key -subj /CN=Werke.EMT -outform der")
    issued = invoke("pki", "certify", "-", stdin=request + b"\n").output
    (tmp_path / "own.pem").write_bytes(COMMENT + issued.replace(b" CERT", b" TRUSTED CERT"))
    (entry,) = x509.load_pem_x509_crl(invoke("pki", "crl", tmp_path / "own.pem").output)
    assert entry.serial_number == x509.load_pem_x509_certificate(issued).serial_number
    (tmp_path / "cut.pem").write_bytes(issued + issued[:99])
    for command in (("pki", "crl"), ("sicct", "--port", 0, "--client-ca")):
        assert "certificate 2 is damaged" in invoke(*command, tmp_path / "cut.pem", check=False).stderr
