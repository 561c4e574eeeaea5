"""A web server on loopback that demands a certificate of the test PKI. It runs a client, and says who has logged in.

    vcard exec smcb --pkcs11 --pinpad auto -- python examples/tokens/portal.py sh examples/tokens/firefox.sh

The client gets the address in PORTAL_URL, the server's CA certificate in PORTAL_CA, and an empty HOME, so that
no profile of yours is touched. It is ended after the first login.
"""

import contextlib
import os
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TIMEOUT = 100  # seconds


def tls_context(folder: Path) -> ssl.SSLContext:
    """Make the server's key and certificate in this folder, and trust the test PKI."""
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc"
    authority = "-subj /CN=portal-ca -keyout ca.key -out ca.pem"  # Firefox takes no server that vouches for itself.
    portal = "-subj /CN=portal -keyout portal.key -out portal.pem -CA ca.pem -CAkey ca.key"
    extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false"
    for command in (f"{request} {authority}", f"{request} {portal} {extensions}"):
        subprocess.run(command.split(), cwd=folder, capture_output=True, check=True)
    subprocess.run([sys.executable, "-m", "vcard", "pki", "export", folder], stdout=subprocess.DEVNULL, check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "portal.pem", folder / "portal.key")
    for name in ("roots.pem", "cas.pem"):
        tls.load_verify_locations(folder / name)
    tls.verify_mode = ssl.CERT_REQUIRED
    return tls


def wait_for_login(server: socket.socket, tls: ssl.SSLContext, client: subprocess.Popen[bytes]) -> str:
    """Return the name in the client's certificate."""
    deadline = time.monotonic() + TIMEOUT
    server.settimeout(0.1)
    failure = "the client has not connected"
    while client.poll() is None and time.monotonic() < deadline:
        try:
            connection, _ = server.accept()
        except TimeoutError:
            continue
        connection.settimeout(max(deadline - time.monotonic(), 1))
        try:
            with tls.wrap_socket(connection, server_side=True) as secured:
                secured.recv(65536)
                secured.sendall(b"HTTP/1.0 200 OK\r\nContent-Length: 8\r\n\r\nWelcome\n")
                subject = (secured.getpeercert() or {})["subject"]
                return next(part[0][1] for part in subject if part[0][0] == "commonName")
        except OSError as error:  # Chromium hangs up while it asks for the PIN, and then connects again.
            failure = str(error)
    sys.exit(f"nobody has logged in: {failure}")


def main() -> None:
    if len(sys.argv) < 2 or "VCARD_PKCS11_MODULE" not in os.environ:
        sys.exit(__doc__)
    if not shutil.which(sys.argv[1]):
        sys.exit(f"there is no program {sys.argv[1]}; install it, or name another client")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
        socket.create_server(("127.0.0.1", 0)) as server,
    ):
        tls = tls_context(Path(home))
        variables = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")} | {
            "HOME": home,
            "TMPDIR": home,
            "PORTAL_URL": f"https://127.0.0.1:{server.getsockname()[1]}/",
            "PORTAL_CA": f"{home}/ca.pem",
        }
        with subprocess.Popen(sys.argv[1:], env=variables, stdout=sys.stderr, start_new_session=True) as client:
            try:
                print(wait_for_login(server, tls, client), "has logged in")
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(client.pid, signal.SIGTERM)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
