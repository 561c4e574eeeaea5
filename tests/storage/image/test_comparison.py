"""Our profiles beside gematik's images: objects, attributes, contents and the logic of rules, but no secrets or dates.

`egk` and `hba` were written from these images, of object systems 4.5.2 and 4.7.1. `smcb` follows the specification
4.2.0 by default; its image is of 5.0.0. The differences have these reasons:

- Each card trusts its own issuer's root, and the images' records in DF.GDD are sample data.
- Our PINs are ready for use; the images have transport PINs, as delivered.
- Version 4.2.0 has no contactless interface. It still unlocks an eGK of generation 1, deciphers PKCS#1 v1.5, and allows
  INTERNAL AUTHENTICATE with PrK.HCI.AUT.E256 [Tab_SMC-B_ObjSys_128].
- `smcb` announces a real card's longest response, 65535 bytes, and its image the specified minimum, 32770.
"""

import pytest

from cos.model.access import modes
from cos.model.access.parser import parse_condition
from cos.model.access.rules import Interface, Rules
from cos.model.files import RecordFile, TransparentFile
from tests.support.cards import fresh
from tests.support.comparison import alternatives, differences
from tests.support.images import imported

OWN_ROOT = ("MF/PuK.RCA.CS.E256", "reference")
EXPLAINED = {
    "egk": {
        OWN_ROOT,
        ("MF/DF.HCA/DF.GDD/EF.EinwilligungGDD", "record count"),
        ("MF/DF.HCA/DF.GDD/EF.VerweiseGDD", "record count"),
    },
    "hba": {OWN_ROOT, ("MF/PIN.CH", "transport"), ("MF/DF.QES/PIN.QES", "transport")},
    "smcb:spec=5.0.0": {OWN_ROOT, ("MF/PIN.SMC", "transport")},
    "smcb": {
        OWN_ROOT,
        ("card", "buffers"),
        ("MF/PIN.SMC", "transport"),
        ("MF/EF.CardAccess", "existence"),
        ("MF/SK.CAN", "existence"),
        ("MF/EF.C.CA_SMC.CS.R2048", "existence"),
        ("MF/EF.C.SMC.AUTR_CVC.R2048", "existence"),
        ("MF/PrK.SMC.AUTR_CVC.R2048", "existence"),
        ("MF/PuK.RCA.CS.R2048", "existence"),
        ("MF/DF.ESIGN/PrK.HCI.ENC.R2048", "algorithms"),
        ("MF/DF.ESIGN/PrK.HCI.AUT.E256", "rules contact active SE1 INTERNAL AUTHENTICATE P1=00 P2=00"),
    },
}
# Besides certificates: the files that name the card, its maker or its holder, sample records, and the image's slip.
OWN_CONTENT = {
    "egk": {"EF.PD", "EF.VD", "EF.GVD", "EF.StatusVD", "EF.EinwilligungGDD", "EF.VerweiseGDD"},
    "hba": {"EF.PrKD"},
    "smcb": set(),
    "smcb:spec=5.0.0": set(),
}


@pytest.mark.parametrize("profile", EXPLAINED)
def test_objects_and_rules_differ_only_as_explained(profile):
    ours = fresh(profile).system
    found = {
        (path, aspect)
        for path, aspect, left, _ in differences(ours, imported(ours.profile).system)
        if not (ours.contactless_atr is None and " contactless " in aspect and left == "NEVER")
    }
    assert found == EXPLAINED[profile]


@pytest.mark.parametrize("profile", OWN_CONTENT)
def test_file_contents_differ_only_as_explained(profile):
    ours, theirs = (
        {
            each.path: each.body if isinstance(each, TransparentFile) else each.records
            for each in card.system.root.walk()
            if isinstance(each, TransparentFile | RecordFile) and not each.name.startswith("EF.C.")
        }
        for card in (fresh(profile), imported(profile.partition(":")[0]))
    )
    differing = {path.rpartition("/")[2] for path in ours if ours[path] != theirs[path]}
    assert differing - {"EF.ATR", "EF.GDO", "EF.Version2"} == OWN_CONTENT[profile]


@pytest.mark.parametrize(
    ("left", "right", "equivalent"),
    [
        ("PWD(A) AND (PWD(B) OR PWD(C))", "PWD(C) AND PWD(A) OR PWD(A) AND PWD(B)", True),
        ("PWD(A) OR PWD(A) AND PWD(B)", "PWD(A)", True),
        ("flagTI.33+46", "flagTI.46 AND flagTI.33", True),
        ("ALWAYS OR PWD(A)", "ALWAYS", True),
        ("PWD(A) OR PWD(B)", "PWD(A) AND PWD(B)", False),
        ("SmMac(A) AND SmRspEnc", "SmMac(A)", False),
        ("NEVER", "ALWAYS", False),
    ],
)
def test_equivalence(left, right, equivalent):
    assert (alternatives(parse_condition(left)) == alternatives(parse_condition(right))) is equivalent


def test_the_comparison_notices_one_changed_rule_and_one_changed_attribute():
    changed = imported("egk").system
    file = changed.find("EF.GVD", TransparentFile)
    tables = {scope: dict(table) for scope, table in file.rules.tables.items()}
    (contact,) = (table for scope, table in tables.items() if scope.interface is Interface.CONTACT)
    contact[modes.READ_BINARY] |= parse_condition("flagTI.31")
    file.rules, file.size = Rules(tables), 601
    found = {aspect for _, aspect, _, _ in differences(changed, imported("egk").system)}
    assert found == {"size", "rules contact active SE1 READ BINARY"}
