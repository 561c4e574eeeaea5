"""OpenSC's pkcs11-tool and Java's SunPKCS11, through p11-kit's module and pcscd. OpenSSL checks each result."""

import hashlib
from pathlib import Path

import pytest

from tests.pkcs11.served import require_tokens, tokens
from tests.support.cards import fresh
from tests.support.images import imported
from tests.support.pcsc import run

pytestmark = pytest.mark.pcsc

MESSAGE = b"a prescription\n" * 500  # more than pkcs11-tool reads at once, so that it signs in parts
SHA256 = ["--hash-algorithm", "SHA256", "--mgf", "MGF1-SHA256"]
# For each scheme: pkcs11-tool's options and input, and OpenSSL's options.
SIGNATURES = {
    "pkcs1": (["-m", "SHA256-RSA-PKCS", "-i", "message"], []),
    "pss": (
        ["-m", "RSA-PKCS-PSS", *SHA256, "-i", "digest"],
        ["-sigopt", "rsa_padding_mode:pss", "-sigopt", "rsa_pss_saltlen:32"],
    ),
    "ecdsa": (["-m", "ECDSA", "--signature-format", "openssl", "-i", "digest"], []),
}
CIPHERS = {
    "oaep": (
        ["-m", "RSA-PKCS-OAEP", *SHA256],
        ["-pkeyopt", "rsa_padding_mode:oaep", "-pkeyopt", "rsa_oaep_md:sha256"],
    ),
    "decipher pkcs1": (["-m", "RSA-PKCS"], []),
}
CARDS = ["smcb", "hba", "egk", "gsmckt", "smcb-g1", "smca-g1", "egk-g1:qes=complete", "smgw"]
USES = [  # the slot, its PIN, and the ID of a key for each scheme
    (0, "123456", {"pkcs1": "02", "pss": "04", "ecdsa": "06", "oaep": "03", "decipher pkcs1": "03"}),
    (1, "123456", {"pkcs1": "02", "pss": "02", "ecdsa": "06", "oaep": "03"}),
    (0x101, "123456", {"pss": "04", "ecdsa": "06"}),
    (2, "123456", {"pkcs1": "02", "pss": "06", "ecdsa": "04", "oaep": "07"}),
    (3, None, {"pkcs1": "02", "pss": "02", "ecdsa": "06"}),
    (4, "123456", {"pkcs1": "04", "pss": "02", "oaep": "03", "decipher pkcs1": "03"}),
    (5, None, {"pkcs1": "02", "decipher pkcs1": "02"}),
    (6, "123456", {"pkcs1": "02", "pss": "06", "oaep": "03", "decipher pkcs1": "07"}),
    (0x106, "123456", {"pkcs1": "04", "pss": "04"}),
    (7, "1234567890", {"ecdsa": "01"}),
]


@pytest.fixture(scope="module")
def setup():
    require_tokens("pkcs11-tool", "openssl")
    cards = (fresh("egk-g1", qes="complete") if ":" in name else fresh(name) for name in CARDS)
    with tokens(*cards) as setup:
        yield setup


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("message").write_bytes(MESSAGE)
    Path("digest").write_bytes(hashlib.sha256(MESSAGE).digest())


def tool(setup, slot, pin, *arguments, **options):
    login = ["--login", "--pin", pin] if pin else []
    module = setup.variables["VCARD_PKCS11_MODULE"]
    return setup.run("pkcs11-tool", "--module", module, "--slot", slot, *login, *arguments, **options)


def fetch_key(setup, slot, pin, identifier):
    """Put the certificate's public key in key.pem."""
    tool(setup, slot, pin, "--read-object", "--type", "cert", "--id", identifier, "-o", "certificate")
    run("openssl", "x509", "-inform", "DER", "-in", "certificate", "-noout", "-pubkey", "-out", "key.pem")


def assert_verifies(signature, scheme):
    command = ["openssl", "dgst", "-sha256", *SIGNATURES[scheme][1], "-verify", "key.pem", "-signature", signature]
    assert run(*command, "message").stdout == "Verified OK\n"


def use(setup, slot, pin, scheme, identifier):
    fetch_key(setup, slot, pin, identifier)
    key = ["--id", identifier, "-o", "result"]
    if scheme in SIGNATURES:
        tool(setup, slot, pin, "--sign", *key, *SIGNATURES[scheme][0])
        assert_verifies("result", scheme)
    else:
        theirs, openssl = CIPHERS[scheme]
        run("openssl", "pkeyutl", "-encrypt", "-pubin", "-inkey", "key.pem", *openssl, "-in", "digest", "-out", "text")
        tool(setup, slot, pin, "--decrypt", *key, *theirs, "-i", "text")
        assert Path("result").read_bytes() == Path("digest").read_bytes()


@pytest.mark.parametrize(("slot", "pin", "keys"), USES, ids=[f"slot {each[0]:X}" for each in USES])
def test_pkcs11_tool_lists_signs_and_deciphers(setup, slot, pin, keys):
    listed = tool(setup, slot, pin, "--list-objects").stdout
    assert listed.count("Private Key Object") == listed.count("Public Key Object") >= len(set(keys.values()))
    for scheme, identifier in keys.items():
        use(setup, slot, pin, scheme, identifier)


def test_pkcs11_tool_changes_the_pin_of_an_imported_card_and_uses_its_keys():
    card = imported("smcb")
    with tokens(card) as setup:
        assert "user PIN to be changed" in tool(setup, 0, None, "--list-token-slots").stdout
        transport = card.secrets()["PIN.SMC"]
        assert "CKR_PIN_EXPIRED" in tool(setup, 0, transport, "--list-objects", check=False).stderr
        tool(setup, 0, transport, "--change-pin", "--new-pin", "135790")
        tool(setup, 0, "135790", "--change-pin", "--new-pin", "246810")
        assert "CKR_PIN_INCORRECT" in tool(setup, 0, "123456", "--list-objects", check=False).stderr
        assert "user PIN count low" in tool(setup, 0, None, "--list-token-slots").stdout
        for scheme, identifier in {"ecdsa": "06", "oaep": "03"}.items():
            use(setup, 0, "246810", scheme, identifier)


def test_java_signs(setup):
    require_tokens("java")
    wanted = {
        "SHA256withRSA=HCI.AUT.R2048": ("pkcs1", "02"),
        "RSASSA-PSS=HCI.OSIG.R2048": ("pss", "04"),
        "SHA256withECDSA=HCI.AUT.E256": ("ecdsa", "06"),
    }
    setup.run("java", Path(__file__).with_name("Sign.java"), *wanted)
    for signature, (scheme, identifier) in wanted.items():
        fetch_key(setup, 0, None, identifier)
        assert_verifies(signature, scheme)
