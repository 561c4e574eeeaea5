"""RSA keys recur from test to test, and never within one."""

import pytest

pytestmark = pytest.mark.pcsc

SOURCE = """
    def key(slot):
        slot.transmit(bytes.fromhex("00A4040C0AA000000167455349474E"))
        return x509.load_der_x509_certificate(slot.transmit(bytes.fromhex("00B08100000000"))[:-2]).public_key()

    def distinct(*slots):
        moduli = [key(slot).public_numbers().n for slot in slots]
        assert len(set(moduli)) == len(slots)
        return moduli

    from cryptography import x509
    SEEN = []

    @pytest.fixture(scope="session")
    def lasting(vcard_readers):
        return vcard_readers.insert("hba")

    @pytest.mark.parametrize("round", range(2))
    def test_keys_recur(vcard_pcsc, vcard_local, round):
        own = Card.new("hba")
        SEEN.append(distinct(vcard_pcsc.insert("hba"), vcard_pcsc.insert("hba"), vcard_local.insert("hba"), own)[:3])
        assert SEEN[0] == SEEN[-1]

    def test_a_wider_fixture_is_asked_for_by_name(vcard_pcsc, request):
        request.getfixturevalue("lasting")

    def test_its_keys_do_not_recur(vcard_pcsc, lasting):
        distinct(lasting, vcard_pcsc.insert("hba"))
"""


@pytest.mark.parametrize("isolated", ["false", "true"])
def test_the_pool(project, isolated):
    project(SOURCE, isolated=isolated).ends_with("4 passed")
