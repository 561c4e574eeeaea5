"""The OCSP responder against OpenSSL's, and what `--trust` adds to a start."""

import contextlib
import functools
import json
import os
import re
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from benchmarks.frame import Figure, medians, ratio
from cos.model.files import TransparentFile
from profiles.pki.authorities import ti_x509
from profiles.pki.trust_services import Signers
from profiles.pki.x509 import Issuer
from vcard import Card
from vcard.storage.pki import open_pki

VCARD = [sys.executable, "-m", "vcard"]
_FILES = {"ecc": "EF.C.HCI.AUT.E256", "rsa": "EF.C.HCI.AUT.R2048"}
# OpenSSL's server cannot be kept to loopback.
_OWN_NETWORK = [
    "unshare",
    "--map-root-user",
    "--net",
    "sh",
    "-c",
    'PATH=$PATH:/usr/sbin ip link set lo up && exec "$@"',
    "-",
]


def measure() -> Iterator[Figure]:
    times = json.loads(subprocess.check_output([*_OWN_NETWORK, sys.executable, "-m", __name__]))
    for family, pair in times.items():
        yield ratio(f"an OCSP answer over HTTP / `openssl ocsp` with the same {family.upper()} key", *pair, at_most=3)

    _exec("--trust")  # Makes the bytecode, which happens once.
    on, off = medians(functools.partial(_exec, "--trust"), _exec, rounds=21, batch=1)
    yield ratio("`vcard exec smcb egk -- true` with `--trust` / without", on, off, at_most=1.25)


def _answer_times(family: str, file: str) -> list[float]:
    pki, card = open_pki(), Card.new("smcb")
    ca = ti_x509.issuer(pki, ti_x509.Ca.SMCB, family)
    certificate = x509.load_der_x509_certificate(card.system.find(file, TransparentFile).body)
    builder = ocsp.OCSPRequestBuilder().add_certificate(certificate, ca.certificate, SHA1())
    request = builder.add_extension(x509.OCSPNonce(os.urandom(16)), critical=False).build()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        card.save(folder / "smcb.card")
        ours = [*VCARD, "trust", "serve", "--port", "0", "smcb.card"]
        signer = Signers(pki).responder(ca)
        theirs = _openssl(folder, ca, signer, certificate)
        with _server(ours, folder, r":(\d+)/ocsp") as our_port, _server(theirs, folder, r":(\d+) PID") as their_port:
            asks = [
                functools.partial(_ask, port, request.public_bytes(Encoding.DER)) for port in (our_port, their_port)
            ]
            for ask in asks:
                answer = ocsp.load_der_ocsp_response(ask())
                assert (answer.certificate_status, answer.certificates) == (
                    ocsp.OCSPCertStatus.GOOD,
                    [signer.certificate],
                )
            return medians(*asks)


def _openssl(folder: Path, ca: Issuer, signer: Issuer, certificate: x509.Certificate) -> list[str]:
    serial = certificate.serial_number.to_bytes(certificate.serial_number.bit_length() // 8 + 1).hex().upper()
    index = f"V\t{certificate.not_valid_after_utc:%y%m%d%H%M%SZ}\t\t{serial}\tunknown\t/CN=card\n"
    for name, content in (signer.files("signer") | {"ca.pem": ca.pem, "index": index.encode()}).items():
        (folder / name).write_bytes(content)
    files = ("-index", "index", "-CA", "ca.pem", "-rsigner", "signer.pem", "-rkey", "signer.key")
    return ["openssl", "ocsp", "-port", "0", "-nrequest", "1000", *files]


@contextlib.contextmanager
def _server(command: list[str], folder: Path, port_pattern: str) -> Iterator[int]:
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert process.stdout
            yield next(int(found[1]) for line in process.stdout if (found := re.search(port_pattern, line)))
        finally:
            process.terminate()


def _ask(port: int, request: bytes) -> bytes:
    """A bare client, so that its own time hides little of the servers'."""
    head = f"POST / HTTP/1.0\r\nContent-Type: application/ocsp-request\r\nContent-Length: {len(request)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", port)) as server, server.makefile("rb") as stream:
        server.sendall(head.encode() + request)
        return stream.read().partition(b"\r\n\r\n")[2]


def _exec(*options: str) -> None:
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([*VCARD, "exec", *options, "smcb", "egk", "--", "true"], check=True, env=environment)


if __name__ == "__main__":
    print(json.dumps({family: _answer_times(family, file) for family, file in _FILES.items()}))
