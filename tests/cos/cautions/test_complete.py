from tests.cos.cautions import test_apdus, test_keys, test_sequences
from vcard.trace.cautions import known


def test_every_caution_of_gemspec_cos_has_a_case():
    tested = {name for module in (test_apdus, test_keys, test_sequences) for name, *_ in module.CASES}
    assert tested == {each.name for each in known() if "health" in each.dialects}
