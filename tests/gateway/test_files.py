"""The file commands' variants and status words [4.2, 4.3]."""

import pytest

from tests.support import gateway as tr
from tests.support.gateway import Bench, apdu, create_file

TRANSPARENT = create_file("820101", "83023000", "80020010", "8801A8")  # 16 bytes, SFI 15
FIXED = create_file("82050241000202", "83023000")  # two records of two bytes
VARIABLE = create_file("82050441000403", "83023000", "80020005")  # three records of up to four bytes, five in all
FOLDER = create_file("820138", "83023000", "8405A000000001")


@pytest.fixture
def bench():
    return Bench.prepared()


@pytest.mark.parametrize(
    ("commands", "status"),
    [
        (["00A4020C02FFFE"], "6A82"),
        (["00A4020C021001"], "6A82"),
        ([tr.SELECT_MF, "00A4010C02011A"], "6A82"),
        (["00A4040C05A000000001"], "6A82"),
        (["00A4020C0101"], "6700"),
        (["00A4040C"], "6700"),
        (["00A4020402011400"], "6A86"),
        (["00A4080C021001"], "6A86"),
        (["00B0000001"], "6986"),
        (["00D6000001AA"], "6986"),
        (["00B2010400"], "6986"),
        (["00DC010401AA"], "6986"),
        (["00E2000001AA"], "6986"),
        (["00E80000"], "6986"),
        (["00A4020C020114", "00E60000"], "6986"),
        (["00B09E0001"], "6A82"),
        (["00B201F400"], "6A82"),
        (["00B0940001"], "6981"),
        (["00D6940001AA"], "6981"),
        (["00B2010C00"], "6981"),
        (["00DC010C01AA"], "6981"),
        (["00E2000801AA"], "6981"),
        (["00B0810001"], "6B00"),
        ([TRANSPARENT, "00D6001001AA"], "6B00"),
        ([TRANSPARENT, "00D6000F02AABB"], "6A87"),
        (["00B203A400"], "6A83"),
        (["00DC03A401AA"], "6A83"),
        ([apdu("00DC01A4", "AA" * 65)], "6A87"),
        ([FIXED, "00E2000001AA"], "6A87"),
        ([FIXED, "00E2000002AABB", "00E2000002AABB", "00E2000002AABB"], "6A84"),
        ([VARIABLE, "00E2000003AABBCC", "00E2000003AABBCC"], "6A84"),
        ([VARIABLE, "00E2000003AABBCC", "00E2000001AA", "00DC020403AABBCC"], "6A84"),
        ([create_file("820138", "83020114")], "6A89"),
        ([create_file("820138", "83023F00")], "6A89"),
        ([create_file("820101", "83023000", "80020010", "8801A0")], "6A89"),
        ([create_file("820138", "83023000", "8409E80704007F00070304")], "6A8A"),
        ([create_file("820101", "83023000", "80028001")], "6A84"),
        ([FOLDER, create_file("820138", "83023001"), create_file("820138", "83023002")], "6A84"),
        (["10D6810001AA"], "6883"),
        (["00E4000001AA"], "6700"),
        (["00E41001"], "6A86"),
        (["000E8100"], "6D00"),
        (["0020000108" + "26123456FFFFFFFF"], "6D00"),
        (["0070000001"], "6A86"),
    ],
)
def test_refusals(bench, commands, status):
    assert bench.refusal(*commands) == status


@pytest.mark.parametrize(
    "objects",
    [
        "",
        "820138",
        "83023000",
        "8201388301AA",
        "8201388302FFFF",
        "82010183023000",
        "820101830230008002" + "0000",
        "820101830230008001" + "10",
        "820101830230008002001088" + "0101",
        "820101830230008002001088" + "01F8",
        "820101830230008002001084" + "05A000000001",
        "820138830230008002" + "0010",
        "820138830230008402" + "A000",
        "820138830230008A01" + "0C",
        "82050241000002" + "83023000",
        "82050241010002" + "83023000",
        "82050241000200" + "83023000",
        "82050241000202" + "83023000" + "80020004",
        "820838",
    ],
)
def test_a_malformed_description_creates_nothing(bench, objects):
    assert bench.refusal(create_file(objects)) == "6A80"


def test_a_created_file_is_current_and_keeps_what_is_written(bench):
    assert bench.ok(TRANSPARENT, "00D6000202AABB", tr.SELECT_MF, "00A4010C021001", "00B0950000") == "0000AABB"
    assert bench.refusal("00E40000", "00A4020C023000") == "6A82"


def test_records_by_short_identifier(bench):
    assert bench.ok("00DC02A402AABB", "00E200A001CC", "00B202A400") == "AABB"
    assert bench.ok("00B2030400") == "CC"


def test_deleting_a_folder_deletes_its_content(bench):
    bench.ok(FOLDER, tr.create_key(tr.DST, "01", tr.ECDSA), tr.SELECT_MF, "00A4040C05A000000001", "00E40000")
    assert bench.refusal("00A4040C05A000000001") == "6A82"
    assert bench.refusal(FOLDER, tr.manage("E4", tr.DST, "FD")) == "6A88"


def test_a_certificate_travels_in_one_extended_command(bench):
    content = bytes(range(256)).hex().upper() * 8
    assert bench.ok(apdu("00D68200", content), "00B08200000000") == content


def test_memory_runs_out_at_128_kib_and_comes_back(bench):
    def large(number):
        return create_file("820101", f"8302300{number}", "80028000")

    assert bench.refusal(large(0), large(1), large(2)) == "6A84"
    keys = [bench.status(tr.create_key(tr.DST, f"AABBCC{number:02X}", tr.ECDSA)) for number in range(110)]
    assert keys[0] == "9000" and keys[-1] == "6A84"
    bench.ok("00E40000", large(2))


@pytest.mark.parametrize(
    "commands",
    [
        [TRANSPARENT],
        ["00D6810001AA"],
        ["00A4020C020114", "00E40000"],
        [tr.generate(tr.DST, "84")],
        [tr.create_key(tr.DST, "10", tr.ECDSA)],
        [tr.mse("81B6", tr.ECDSA_SHA256, "00000012"), tr.certificate("00000101")],
        [tr.change_pin(tr.PIN, "0123456789")],
        ["00FE0000"],
    ],
)
def test_a_failed_write_changes_nothing(bench, commands):
    with bench.card.failing_writes():
        assert bench.refusal(*commands) == "6581"
    bench.ok(commands[-1])
