"""The responder and cards with one family of X.509 keys."""

import pytest

from tests.profiles.key_forms import CERTIFICATES, OTHER, SUFFIXES, every_form, every_profile, formed
from tests.support.trust import certificates, status
from vcard import VcardError


@every_profile
@every_form
def test_the_one_family_is_good_until_it_is_revoked(trust, profile, keys, unused):
    trust.add(card := formed(profile, keys, unused))
    held = certificates(card).values()
    assert [status(trust.ocsp_url, each) for each in held] == ["GOOD"] * CERTIFICATES[profile]
    with pytest.raises(VcardError, match=SUFFIXES[OTHER[keys]]):
        trust.revoke(card, only=SUFFIXES[OTHER[keys]])
    assert len(trust.revoke(card)) == CERTIFICATES[profile]
    assert [status(trust.ocsp_url, each) for each in held] == ["REVOKED"] * CERTIFICATES[profile]
