"""TLS client authentication with a key in a card, towards OpenSSL's server on loopback."""

import contextlib
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from tests.pkcs11.keys import public_key
from tests.pkcs11.served import require_tokens, tokens
from tests.support.cards import fresh
from tests.support.pcsc import run, vcard
from tests.support.shared import ROOT
from vcard.terminal import gateway

pytestmark = pytest.mark.pcsc

REQUEST = "GET / HTTP/1.0\r\n\r\n"
RSA_KEY = "pkcs11:token=SMC-B;object=HCI.AUT.R2048"
PRACTICE = "CN=Praxis Mustermann TEST-ONLY"
CURVES = ["-groups", "brainpoolP256r1:prime256v1"]


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    require_tokens("openssl")
    with pytest.MonkeyPatch.context() as patch, tokens(fresh("smcb"), fresh("smgw")) as setup:
        patch.chdir(tmp_path_factory.mktemp("tls"))
        vcard("pki", "export", ".")
        issuers = ("roots.pem", "cas.pem", "sm-pki/root.pem", "sm-pki/ca.pem")
        Path("issuers.pem").write_bytes(b"".join(Path(name).read_bytes() for name in issuers))
        names = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-noenc", "-keyout", "server.key"]
        run("openssl", "req", "-x509", *key, *names, "-out", "server.pem")
        setup.variables["PKCS11_MODULE_PATH"] = setup.variables["VCARD_PKCS11_MODULE"]  # for libp11's engine
        yield setup


@contextlib.contextmanager
def server(*options):
    """Its port. It demands a certificate of the test PKI, and answers with a page that shows it."""
    verifying = ["-Verify", "3", "-verify_return_error", "-CAfile", "issuers.pem"]
    command = ["openssl", "s_server", "-accept", "127.0.0.1:0", "-cert", "server.pem", "-key", "server.key", "-www"]
    with subprocess.Popen([*command, *verifying, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stdout if line.startswith("ACCEPT")).strip().rpartition(":")[2]
        finally:
            process.kill()


def assert_logged_in(page, name):
    assert name in page.partition("Client certificate")[2], page


def s_client(setup, port, certificate, key, *options):
    identity = ["-cert", certificate, "-engine", "pkcs11", "-keyform", "engine", "-key", key]
    command = ["openssl", "s_client", "-connect", f"127.0.0.1:{port}", "-CAfile", "server.pem", "-quiet"]
    return setup.run(*command, *identity, *options, input=REQUEST).stdout


def save_certificate(setup, identifier):
    module = setup.variables["VCARD_PKCS11_MODULE"]
    setup.run("pkcs11-tool", "--module", module, "--read-object", "--type", "cert", "--id", identifier, "-o", "own.der")
    return "own.der"


@pytest.mark.parametrize("version", ["-tls1_2", "-tls1_3"])
def test_curl(setup, version):
    require_tokens("curl")
    with server(version) as port:
        command = ["curl", "-sS", "--noproxy", "*", "--cacert", "server.pem", f"https://127.0.0.1:{port}/"]
        assert_logged_in(setup.run(*command, "--cert", f"{RSA_KEY};pin-value=123456").stdout, PRACTICE)
        assert setup.run(*command, check=False).returncode != 0


@pytest.mark.parametrize(
    ("identifier", "options"),
    [("02", ["-tls1_3"]), ("02", ["-tls1_2", "-client_sigalgs", "RSA+SHA256"]), ("06", ["-tls1_2", *CURVES])],
)
def test_s_client(setup, identifier, options):
    key = f"pkcs11:token=SMC-B;id=%{identifier};pin-value=123456"
    with server(*options) as port:
        assert_logged_in(s_client(setup, port, save_certificate(setup, identifier), key, *options), PRACTICE)


def test_s_client_with_the_gateway_s_brainpool_key(setup):
    key = public_key(setup.rig.slots[1].card, "Key.WAN_TLS")
    certificate = gateway.SmPki().certify("EVCD0000000001", gateway.Purpose.TLS, key)
    Path("gateway.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    with server("-tls1_2", *CURVES) as port:
        uri = "pkcs11:token=SMGW;object=Key.WAN_TLS;pin-value=1234567890"
        assert_logged_in(s_client(setup, port, "gateway.pem", uri, *CURVES), "EVCD0000000001")


@pytest.mark.parametrize("version", ["-tls1_2", "-tls1_3"])
def test_gnutls(setup, version):
    require_tokens("gnutls-cli")
    module = setup.variables["VCARD_PKCS11_MODULE"]
    with server(version) as port:
        command = ["gnutls-cli", "--provider", module, "--x509cafile", "server.pem", "-p", port, "127.0.0.1"]
        identity = ["--x509certfile", RSA_KEY, "--x509keyfile", RSA_KEY]
        assert_logged_in(setup.run(*command, *identity, env={"GNUTLS_PIN": "123456"}, input=REQUEST).stdout, PRACTICE)


@pytest.mark.parametrize("version", ["-tls1_2", "-tls1_3"])
def test_nss(setup, version, tmp_path):
    require_tokens("certutil", "modutil", "tstclnt")
    database = f"sql:{tmp_path}"
    run("certutil", "-N", "--empty-password", "-d", database)
    run("certutil", "-A", "-n", "server", "-t", "P,,", "-i", "server.pem", "-d", database)
    module = setup.variables["VCARD_PKCS11_MODULE"]
    setup.run("modutil", "-force", "-dbdir", database, "-add", "vcard", "-libfile", module)
    (tmp_path / "request").write_text(REQUEST)
    (tmp_path / "pins").write_text("SMC-B:123456\n")
    with server(version) as port:
        command = ["tstclnt", "-d", database, "-h", "127.0.0.1", "-p", port, "-A", tmp_path / "request"]
        page = setup.run(*command, "-n", "SMC-B:HCI.AUT.R2048", "-W", tmp_path / "pins", check=False)
        assert_logged_in(page.stdout or page.stderr, PRACTICE)


def test_the_example_logs_in_until_the_card_is_revoked():
    require_tokens("curl")
    example = [sys.executable, ROOT / "examples" / "curl_login.py"]
    lines = vcard("exec", "smcb", "--pkcs11", "--trust", "--strict", "--", *example).stdout.splitlines()
    assert lines == ["Praxis Mustermann TEST-ONLY is good: 200", "Praxis Mustermann TEST-ONLY is revoked: 403"]
