"""curl logs in to a local server with an SMC-B, until the card is revoked. It needs curl, openssl and libp11's engine.

vcard exec smcb --pkcs11 --trust -- python examples/curl_login.py
"""

import os
import ssl
import subprocess
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from cryptography import x509
from cryptography.x509.oid import NameOID

VCARD = [sys.executable, "-m", "vcard"]
KEY = "pkcs11:token=SMC-B;object=HCI.AUT.R2048;pin-value=123456"


def run(*command: str, **variables: str) -> str:
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True).stdout


class Portal(BaseHTTPRequestHandler):
    """TLS has checked the client's chain by now; whether the certificate still holds, only the responder knows."""

    def do_GET(self) -> None:
        certificate = self.connection.getpeercert(binary_form=True)
        status = ocsp_status(certificate)
        (name,) = x509.load_der_x509_certificate(certificate).subject.get_attributes_for_oid(NameOID.COMMON_NAME)
        body = f"{name.value!s} is {status}".encode()
        self.send_response(200 if status == "good" else 403)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments: object) -> None:
        pass


def ocsp_status(certificate: bytes) -> str:
    """OpenSSL fails unless the answer is signed by a responder of the certificate's CA."""
    Path("client.der").write_bytes(certificate)
    question = ["-issuer", "x509/ca-smcb-rsa.pem", "-cert", "client.der", "-url", os.environ["VCARD_OCSP_URL"]]
    return run("openssl", "ocsp", *question, "-CAfile", "issuers.pem", no_proxy="127.0.0.1").split()[1]


def start_portal() -> HTTPServer:
    run(*VCARD, "pki", "export", ".")
    Path("issuers.pem").write_bytes(Path("roots.pem").read_bytes() + Path("cas.pem").read_bytes())
    names = ["-subj", "/CN=portal", "-addext", "subjectAltName=IP:127.0.0.1"]
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", *names, "-keyout", "key.pem", "-out", "portal.pem")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("portal.pem", "key.pem")
    tls.load_verify_locations("issuers.pem")
    tls.verify_mode = ssl.CERT_REQUIRED
    server = HTTPServer(("127.0.0.1", 0), Portal)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def log_in(port: int) -> str:
    curl = ["curl", "--no-progress-meter", "--noproxy", "*", "--cacert", "portal.pem", "--write-out", ": %{http_code}"]
    return run(*curl, "--cert", KEY, f"https://127.0.0.1:{port}/", PKCS11_MODULE_PATH=os.environ["VCARD_PKCS11_MODULE"])


def main() -> None:
    if not {"VCARD_PKCS11_MODULE", "VCARD_OCSP_URL"} <= os.environ.keys():
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            port = start_portal().server_port
            print(log_in(port))
            run(*VCARD, "trust", "revoke")
            print(log_in(port))
        except subprocess.CalledProcessError as error:
            sys.exit(error.stderr)


if __name__ == "__main__":
    main()
