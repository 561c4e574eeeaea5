"""`vcard pki certify`: requests from OpenSSL, from a module's own keys, and bad ones."""

import base64
import hashlib

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import given, settings, strategies

from cos.wire import tlv
from profiles.pki import Pki
from tests.robustness.fuzzing.certificate_requests import TARGETS
from tests.support import certificate_requests as made
from tests.support.cards import fresh
from tests.support.certificate_requests import GATEWAY, KEYS
from tests.support.command_line import invoke
from tests.support.gateway import PIN
from tests.support.openssl import OpenSsl
from vcard import ProfileError, VcardError
from vcard.terminal import StatusError, gateway
from vcard.terminal.gateway import Purpose, references

PLAIN = made.pkcs10(made.request_info())
PEM = x509.load_der_x509_csr(PLAIN).public_bytes(Encoding.PEM)
NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:brainpoolP384r1 -nodes -keyout own.key"


@pytest.fixture(scope="module")
def pki():
    return gateway.SmPki()


@pytest.fixture
def openssl(tmp_path, pki):
    (tmp_path / "root.pem").write_bytes(pki.root.public_bytes(Encoding.PEM))
    (tmp_path / "ca.pem").write_bytes(pki.ca.public_bytes(Encoding.PEM))
    return OpenSsl(tmp_path)


def certified(openssl, request, purpose, *options):
    """Return the certificate, once OpenSSL has found it good for its own key."""
    invoke("pki", "certify", openssl.folder / request, "--output", openssl.folder / "out", *options)
    openssl(f"verify -x509_strict -CAfile root.pem -untrusted ca.pem out/{purpose}.pem")
    assert openssl(f"x509 -in out/{purpose}.pem -noout -pubkey") == openssl("pkey -in own.key -pubout")
    return x509.load_pem_x509_certificate((openssl.folder / f"out/{purpose}.pem").read_bytes())


@pytest.mark.parametrize(
    ("asked", "options", "purpose"),
    [
        ("-outform DER", (), "sig"),
        ("-sha384 -text -addext keyUsage=keyAgreement", (), "enc"),
        ("-sha512 -newhdr -addext extendedKeyUsage=clientAuth", (), "tls"),
        ("-addext basicConstraints=CA:TRUE -addext subjectAltName=DNS:a.example", ("--purpose", "TLS"), "tls"),
    ],
)
def test_pkcs10_from_openssl(openssl, asked, options, purpose):
    openssl(f"req -new {NEW_KEY} -subj /O=SM-PKI-DE/CN={GATEWAY} -out request {asked}")
    certificate = certified(openssl, "request", purpose, *options)
    assert certificate.subject.rfc4514_string() == f"2.5.4.5=1,C=DE,OU=VCARD-Admin-1.GWA,O=SM-Test-PKI-DE,CN={GATEWAY}"
    assert not certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    assert x509.SubjectAlternativeName.oid not in {each.oid for each in certificate.extensions}


def test_a_participant_keeps_its_own_subject_and_addresses(openssl):
    subject = "/C=DE/O=SM-Test-PKI-DE/OU=9900000000001/CN=Werke.EMT.MAK/serialNumber=3/L=Köln"
    openssl(f"req -new {NEW_KEY} -utf8 -subj {subject} -addext subjectAltName=DNS:localhost -out request")
    certificate = certified(openssl, "request", "tls", "--purpose", "tls")
    assert certificate.subject == x509.load_pem_x509_csr((openssl.folder / "request").read_bytes()).subject
    openssl("verify -purpose sslserver -verify_hostname localhost -CAfile root.pem -untrusted ca.pem out/tls.pem")


def test_crmf_and_its_renewal_from_openssl(openssl):
    openssl.new_key("brainpoolP256r1")
    openssl("req -new -x509 -key own.key -subj /CN=any -out any.pem")
    # OpenSSL writes CRMF only inside CMP, and its mock server runs within the program.
    secrets = "-ref a -secret pass:a -srv_ref a -srv_secret pass:a"
    openssl(f"cmp -cmd ir -use_mock_srv {secrets} -rsp_cert any.pem -newkey own.key -subject /CN={GATEWAY} "
            "-reqout cmp.der -certout ignored.pem")  # fmt: skip
    _, (_, messages), *_ = tlv.parse(tlv.unwrap((openssl.folder / "cmp.der").read_bytes(), 0x30))
    (openssl.folder / "request").write_bytes(messages)
    certified(openssl, "request", "sig")

    sign = "cms -sign -binary -nodetach -in request -inkey own.key -outform DER -econtent_type 0.4.0.127.0.7.4.1.1.1"
    for options in ("-keyid -stream", "-noattr -md sha384"):
        signed = openssl(f"{sign} -signer out/sig.pem {options}")
        (openssl.folder / "renewal").write_bytes(signed.replace(bytes.fromhex("06092A864886F70D010702"), made.RENEWAL))
        certified(openssl, "renewal", "sig")
    assert "no certificate of this test PKI" in refusal(openssl(f"{sign} -signer any.pem"))
    assert "lacks its signer's certificate" in refusal(openssl(f"{sign} -signer out/sig.pem -nocerts"))


def test_a_pre_personalised_module_is_personalised_and_certified(pki):
    """TR-03109-2, 2.2.4.1."""
    module = gateway.connect(fresh("smgw", stage="pre-personalised"))
    module.pace(PIN)
    with pytest.raises(StatusError):
        module.public_key(references.WAN_TLS)
    pki.administrator().authenticate(module)
    keys, messages = gateway.personalise(module), []
    for purpose, key in keys.items():
        request = made.cert_request(key, purpose)
        proof = module.sign(getattr(references, f"WAN_{purpose.name}"), hashlib.sha256(request).digest())
        messages.append(made.message(request, gateway.der_signature(proof)))
    certificates = pki.certify_request(made.first_request(tlv.encode(0x30, *messages)))
    assert {purpose: each.public_key() for purpose, each in certificates.items()} == keys


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        base64.b64encode(PLAIN),
        base64.encodebytes(PLAIN),
        PEM.replace(b"\n", b"\r\n"),
        PEM.replace(b"\n", b" "),
        PEM.decode().encode("utf-8-sig"),
        PEM.decode().encode("utf-16"),
        b"Bitte ausstellen:\n-----BEGIN EC PRIVATE KEY-----\nAAAA\n-----END EC PRIVATE KEY-----\n" + PEM,
        tlv.unwrap(made.crmf(["sig"]), 0x30),
        made.first_request(made.crmf(["sig"])) + bytes(2),
    ],
    ids=lambda content: "",
)
def test_spellings_of_one_request(content):
    (certificate,) = x509.load_pem_x509_certificates(invoke("pki", "certify", "-", stdin=content).output)
    assert certificate.public_key() == KEYS[0].public_key()


def test_purposes_go_to_the_keys_in_order(pki):
    certificates = pki.certify_request(made.crmf(["sig", "sig"]), "enc", Purpose.TLS)
    assert [(purpose, each.public_key()) for purpose, each in certificates.items()] == [
        ("enc", KEYS[0].public_key()),
        ("tls", KEYS[1].public_key()),
    ]
    with pytest.raises(VcardError, match="'mail' is no purpose"):
        pki.certify_request(PLAIN, "mail")


def refusal(content, *options):
    result = invoke("pki", "certify", "-", *options, stdin=content, check=False)
    assert (result.returncode, result.output, result.stderr.count("\n")) == (1, b"", 1)
    return result.stderr


_CONTENT = made.cert_request(KEYS[0].public_key(), "sig")
_OTHER_CURVE = ec.generate_private_key(ec.SECP521R1())
BAD = {
    "is empty": b"\n",
    "is not PEM, DER or base64": PEM[:-40],
    "larger than 65536": PEM * 400,
    "holds 2 PEM blocks": PEM * 2,
    "holds only a key": PEM.replace(b"CERTIFICATE REQUEST", b"PUBLIC KEY"),
    "is damaged": PLAIN[:-1],
    "is no certificate request": b"\x30\x80" * 30_000,
    "possession of the SIG key is wrong": made.pkcs10(made.request_info(), KEYS[1]),
    "possession of the ENC key is wrong": made.crmf(signers=[*KEYS[:2], KEYS[0]]),
    "not as R‖S": made.message(_CONTENT, gateway.plain_signature(made.sign(KEYS[0], _CONTENT), KEYS[0].curve)),
    "has no signature": tlv.encode(0x30, _CONTENT),
    "no signature as its proof": tlv.encode(0x30, _CONTENT, b"\x80\x00"),  # raVerified
    "algorithm is unknown": PLAIN.replace(made.ECDSA_SHA256, made.ECDSA_SHA256[:-1] + b"\x01"),
    "no point on a named curve": made.pkcs10(made.request_info(key=_OTHER_CURVE), _OTHER_CURVE),
    "'Evil.CA' names no role": made.pkcs10(made.request_info("CN=Evil.CA")),
    "serialNumber is 'x'": made.pkcs10(made.request_info(f"serialNumber=x,CN={GATEWAY}")),
    "two keys have one purpose": made.crmf(["sig", "sig"]),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_request_gets_one_line(cause):
    assert cause in refusal(BAD[cause])


def test_other_mistakes(pki, tmp_path):
    assert "is a certificate already" in refusal(pki.ca.public_bytes(Encoding.PEM))
    assert "the request has 3" in refusal(made.crmf(), "--purpose", "tls")
    assert "only an administrator" in refusal(PLAIN, "--purpose", "aut")
    assert "cannot read" in invoke("pki", "certify", tmp_path / "none", check=False).stderr


def test_a_renewal_needs_a_right_signature_from_this_pki(pki):
    own, foreign, messages = pki.maker(), gateway.SmPki(Pki()).maker(), made.crmf(["sig"])
    good = made.renewal(messages, own.keys["sig"], own.certificates["sig"])
    assert list(pki.certify_request(good)) == ["sig"]
    for bad, cause in (
        (made.renewal(messages, own.keys["tls"], own.certificates["sig"]), "outer signature is wrong"),
        (made.renewal(messages, foreign.keys["sig"], foreign.certificates["sig"]), "no certificate of this test PKI"),
        (good.replace(b"0001.SMGW", b"0002.SMGW"), "is not what was signed"),
    ):
        with pytest.raises(ProfileError, match=cause):
            pki.certify_request(bad)


@pytest.mark.parametrize("name", TARGETS)
def test_a_changed_byte_is_refused_or_answered(name):
    seeds = list(TARGETS[name].seeds())

    @settings(max_examples=100)
    @given(strategies.integers(0, len(seeds) - 1), strategies.integers(0, 4000), strategies.binary(max_size=2))
    def run(choice, place, change):
        seed = seeds[choice]
        place %= len(seed)
        TARGETS[name].run(seed[:place] + change + seed[place + 1 :])

    run()
