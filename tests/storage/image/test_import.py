"""What `vcard import` makes of a small image of our own, and of the ways to spoil one."""

import pytest

from cos.crypto.curves import BRAINPOOL_P256
from cos.crypto.rsa import RsaPrivateKey
from tests.support.cards import ok, pin_block, send, stored
from tests.support.command_line import invoke
from tests.support.pcsc import refusal
from vcard import Card
from vcard.storage.image.card import MAX_BYTES

READ_RULE = "({00||b0||??||??},PWD(01))"
GENERATOR = BRAINPOOL_P256.encode(BRAINPOOL_P256.generator).hex()
READ = "00B0810000"


def listed(**attributes):
    return "".join(f'<attribute id="{name}">{value}</attribute>' for name, value in attributes.items())


def child(name, kind, children="", **attributes):
    content = listed(lifeCycleStatus="ACTIVATED", **attributes)
    return f'<child id="{name}" objectType="{kind}"><attributes>{content}</attributes>{children}</child>'


def file(name, fid, sfi, body, rule):
    return child(
        name,
        "TransparentElementaryFile",
        fileIdentifier=fid,
        shortFileIdentifier=sfi,
        flagTransactionMode="TRUE",
        flagChecksum="False",
        numberOfOctet="20",
        positionLogicalEndOfFile=f"{len(body) // 2:04x}",
        body=body,
        accessRules=f"CB{{\n [ACTIVATED,1,{{ {rule} }}]}}",
    )


def rsa_key(p, q, **changes):
    d = pow(65537, -1, (p - 1) * (q - 1))
    parts = {"n": p * q, "e": 65537, "d": d, "p": p, "q": q, "dP": d % (p - 1), "dQ": d % (q - 1), "c": pow(q, -1, p)}
    values = {name: f"{value:x}" for name, value in (parts | changes).items()}
    algorithms = "{[1,(signPSS)]}"
    return child(
        "PrK.RSA",
        "PrivateRsaKey",
        keyIdentifier="03",
        modulusLength="0800",
        listAlgorithmIdentifier=algorithms,
        **values,
    )


def can(block):
    pace = "id-PACE-ECDH-GM-AES-CBC-CMAC-128"
    return child("SK.CAN", "SymmetricConnectionKey", keyIdentifier="04", algorithmIdentifier=pace, can=block)


def root_key(**changes):
    values = {"P": GENERATOR, "expirationDate": "030000010201", "CHAT": "cvc_FlagList_TI:ff0084200600e4"} | changes
    usage = {"domainParameterOid": "brainpoolP256r1", "oid": "ecdsa-with-SHA256"}
    return child("PuK.1", "PublicElcVerificationKey", keyIdentifier="4445585858860220", **usage, **values)


def image(*further):
    pin = child(
        "PIN.1",
        "PWD",
        pwdIdentifier="01",
        minimumLength="06",
        maximumLength="08",
        startRetryCounter="03",
        retryCounter="02",
        transportStatus="regularPassword",
        flagEnabled="TRUE",
        startSSecList="{(1,0001)}",
        pukUsage="0a",
        secret="26123456FFFFFFFF",
        PUK="2812345678FFFFFF",
        accessRules="CB{[ACTIVATED,??,{({??||??||??||??},ALW)}]}",
    )
    key = child(
        "PrK.ELC",
        "PrivateElcKey",
        keyIdentifier="02",
        domainParameterOid="brainpoolP256r1",
        listAlgorithmIdentifier="{[1,(signECDSA)]}",
        privateKey="01",
        P=GENERATOR,
    )
    atr = file("EF.ATR", "2f01", "1d", "e010" + "02020409" * 4, "")
    objects = "".join([atr, file("EF.1", "d001", "01", "c0ffee", READ_RULE), pin, key, *further])
    root = child("MF", "ADF", f"<children>{objects}</children>", fileIdentifier="3f00")
    card = listed(root=root, coldAnswerToReset="3B800181", iccsn8="6999990000000001", lifeCycleStatus="ACTIVATED")
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- für Tests -->\n<card><objectSystem>{card}</objectSystem></card>'
    )


def spoiled(old, new):
    assert old in image()
    return image().replace(old, new, 1)


def swapped(secret):
    return spoiled(listed(privateKey="01", P=GENERATOR), listed(privateKey=GENERATOR, P=secret))


@pytest.fixture
def run(tmp_path):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "image.xml").write_text(text, encoding, newline="")
        return invoke("import", tmp_path / "image.xml", tmp_path / "out.card", *options, check=False)

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_counters_and_rules_take_effect(run, tmp_path, encoding):
    assert run(image().replace("\n", "\r\n"), "--strict", encoding=encoding).returncode == 0
    with Card.open(tmp_path / "out.card") as card:
        assert (card.iccsn, send(card, "80200001"), send(card, READ)) == ("80276999990000000001", "63C2", "6982")
        ok(card, "0020000108", pin_block("123456"))
        assert (send(card, READ), send(card, READ)) == ("C0FFEE9000", "6982")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (image(child("BIO.1", "Fingerprint")), "MF/BIO.1: the object is left out, since its type 'Fingerprint'"),
        (spoiled("brainpoolP256r1", "sect163k1"), "MF/PrK.ELC: the object is left out"),
        (spoiled("(signECDSA)", "(signECDSA,signEdDSA)"), "MF/PrK.ELC: the algorithm 'signEdDSA'"),
        (spoiled("</attributes>", listed(colour="red") + "</attributes>"), "MF: the attribute 'colour'"),
        (spoiled("</attributes>", "</attributes><extras><a/></extras>"), "MF: the element 'extras'"),
        (spoiled("</attributes>", listed(fileIdentifier="1234") + "</attributes>"), "MF: the second value"),
        (spoiled("</objectSystem>", '<attribute id="publicKeyList"><a/></attribute></objectSystem>'), "publicKeyList"),
        (spoiled("</card>", '<commons><common id="OPTION_USB">TRUE</common></commons></card>'), "USB"),
        (spoiled("c0ffee", "c0ffee01"), "MF/EF.1: what lies behind the logical end"),
        (spoiled('"EF.1"', '"EF 1&#x9b;"'), r"MF/EF_1_: its id 'EF 1\x9b' is changed"),
        (spoiled("2812345678FFFFFF", "Wildcard"), "MF/PIN.1: it has no PUK"),
        (image(can("20ffffffffffffff")), "MF/SK.CAN: the object is left out, since its can '20ffffffffffffff'"),
        (spoiled("c0ffee", "52 -leer-"), "MF/EF.1: the attribute 'body' has the odd value '52-leer-'"),
        (spoiled("</objectSystem>", listed(pointInTime="00" * 6) + "</objectSystem>"), "'pointInTime' has the odd"),
        (image(root_key(expirationDate="00" * 6)), "MF/PuK.1: the attribute 'expirationDate' has the odd"),
        (image(root_key(P="to be filled in")), "MF/PuK.1: the object is left out, since it has no value for P"),
        (swapped("01"), "MF/PrK.ELC: the attributes 'P' and 'privateKey' hold each other's value"),
    ],
    ids=lambda value: value[:40] if len(value) < 100 else "",
)
def test_what_cannot_be_represented_is_named(run, tmp_path, text, named):
    strict = run(text, "--strict")
    assert strict.returncode == 1 and named in strict.stderr
    assert not (tmp_path / "out.card").exists()
    lenient = run(text)
    assert lenient.returncode == 0 and named in lenient.stderr
    Card.open(tmp_path / "out.card").close()


@pytest.mark.parametrize(
    ("condition", "status"),
    [("BIO(01)", "6982"), ("PWD(07)", "6982"), ("AND{ALW,SMMAC(13)}", "6982"), ("OR{BIO(01),ALW}", "9000")],
)
def test_an_unknown_term_is_named_and_allows_nothing(run, tmp_path, condition, status):
    assert "is never true" in run(spoiled("PWD(01)", condition)).stderr
    with Card.open(tmp_path / "out.card") as card:
        assert send(card, READ)[-4:] == status


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not well-formed"),
        (image()[:-20], "not well-formed"),
        ("<html/>", "has no <card>"),
        (spoiled("<card>", '<!DOCTYPE card [<!ENTITY a "b">]><card>'), "entities"),
        (spoiled("<card>", '<!DOCTYPE card [<!ENTITY a SYSTEM "image.xml">]><card>'), "entities"),
        (image() + " " * MAX_BYTES, "larger than"),
        (image(*["<child/>"] * 5000), "more than 4096 objects"),
        (spoiled("c0ffee", "c0ffe"), "MF/EF.1 has a value for body that is not pairs of hex digits"),
        (spoiled(">0003<", ">ffffffffffff<"), "MF/EF.1 has its logical end behind its capacity"),
        (spoiled("d001", "2f01"), "same fid"),
        (spoiled("26123456FFFFFFFF", "27123456FFFFFFFF"), "miscounts"),
        (spoiled(listed(retryCounter="02"), ""), "MF/PIN.1 lacks the attribute retryCounter"),
        (spoiled(listed(privateKey="01"), listed(privateKey="02")), "does not belong to its privateKey"),
        (swapped("02"), "does not belong to its privateKey"),
        (spoiled(listed(privateKey="01"), listed(privateKey="00")), "MF/PrK.ELC has an unusable key"),
        (spoiled(READ_RULE, READ_RULE[:-1]), "MF/EF.1 has an unexpected '}' in accessRules"),
        (spoiled("PWD(01)", "AND{" * 3000 + "ALW" + "}" * 3000), "nests deeper"),
        (spoiled("PWD(01)", "AND{}"), "AND of 0 terms"),
    ],
    ids=lambda value: value[:40] if len(value) < 100 else "",
)
def test_a_bad_image_is_refused_in_one_line(run, tmp_path, text, message):
    assert message in refusal(run(text))
    assert not (tmp_path / "out.card").exists()


def test_a_swapped_key_is_the_same_key(run, tmp_path):
    cards = []
    for text in (image(), swapped("01")):
        run(text, "--force")
        with Card.open(tmp_path / "out.card") as card:
            cards.append(stored(card))
    assert cards[0] == cards[1]


def test_without_a_can_there_is_no_contactless_interface_and_one_line_for_all_rules(run, tmp_path):
    files = [file(f"EF.{n}", f"d00{n}", f"0{n}", "00", "({00||b0||??||??},SMMAC(04))") for n in (2, 3, 4)]
    assert run(image(can("26123123ffffffff"), root_key(), *files), "--strict").returncode == 0
    _, rules = run(image(can("20ffffffffffffff"), *files), "--force").stderr.splitlines()
    assert "MF/EF.2 and 2 more: in accessRules, 'SMMAC(04)'" in rules
    with Card.open(tmp_path / "out.card") as card:
        assert card.system.contactless_atr is None


def test_a_gsmckt_is_known_by_its_aid(run):
    text = spoiled("</attributes>", listed(applicationIdentifier="{d2760001448003}") + "</attributes>")
    assert ": gsmckt, " in run(text).stdout


def test_folders_may_not_nest_without_end(run):
    start, end = child("DF.1", "DF", "<children>@</children>", fileIdentifier="df01").split("@")
    assert "deeper than the 4 levels" in refusal(run(image(start * 2000 + end * 2000)))


def test_rsa_keys_are_checked_in_full(run):
    key = RsaPrivateKey.generate()
    assert "not of one RSA key" in refusal(run(image(rsa_key(key.p, key.q, d=3))))
    composite = next(n for n in range(key.p + 2, key.p + 99, 2) if n % 3 == 0 and n % 65537 != 1)
    assert "not both prime" in refusal(run(image(rsa_key(composite, key.q))))
    assert run(image(rsa_key(key.p, key.q)), "--strict").returncode == 0


def test_no_file_is_overwritten_by_mistake(run, tmp_path):
    assert run(image()).returncode == 0
    assert "exists already" in refusal(run(image()))
    assert run(image(), "--force").returncode == 0
    source = tmp_path / "image.xml"
    assert "the image itself" in refusal(invoke("import", source, source, "--force", check=False))
