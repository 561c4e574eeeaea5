import errno
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from profiles.errors import ProfileError
from profiles.pki import authority_names
from tests.support.command_line import invoke
from tests.support.systems import is_private
from vcard import Card
from vcard.errors import VcardError
from vcard.storage.pki import export_pki, open_pki
from vcard.system import platform


@pytest.fixture
def folder(tmp_path):
    """A copy of the run's PKI, to damage."""
    return shutil.copytree(open_pki().location, tmp_path / "copy")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_processes_that_start_together_end_with_one_pki(tmp_path):
    script = (
        "import hashlib, pathlib, sys; from vcard.storage.pki import open_pki; print(flush=True); input();"
        "print(hashlib.sha256(repr(open_pki(pathlib.Path(sys.argv[1])).export()).encode()).hexdigest())"
    )
    folder = tmp_path / "new" / "pki"
    command = [sys.executable, "-c", script, folder]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) for _ in range(4)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    (digest,) = {process.communicate()[0].strip() for process in processes}
    assert len(digest) == 64
    assert sorted(path.name for path in folder.iterdir()) == sorted([*authority_names(), "vcard-pki-version"])
    assert all(map(is_private, (folder, *folder.rglob("*"))))


def test_making_cards_changes_nothing_in_the_folder(folder):
    before = contents(folder)
    Card.new("smcb", pki=folder, issuer="untrusted")
    assert contents(folder) == before


def test_a_missing_authority_is_added_and_the_rest_kept(folder):
    shutil.rmtree(folder / "ti_cv")
    before = contents(folder)
    open_pki(folder)
    after = contents(folder)
    assert before.items() < after.items()
    assert Path("ti_cv/root-1.cvc") in after


@pytest.fixture
def read_only(folder, monkeypatch):
    make_folder = platform.create_folder

    def refuse(path, *arguments, **options):
        if folder in path.parents:
            raise OSError(errno.EROFS, "Read-only file system")
        make_folder(path, *arguments, **options)

    # File modes would not stop root, as whom CI runs.
    monkeypatch.setattr("vcard.storage.pki.create_folder", refuse)


def test_a_read_only_folder_serves_what_it_has(folder, read_only):
    shutil.rmtree(folder / "rsa_cv")
    assert Card.new("egk", pki=folder).profile == "egk"
    with pytest.raises(VcardError, match=r"cannot use .*rsa_cv for the test PKI: Read-only"):
        Card.new("smcb", pki=folder)


def test_a_read_only_folder_of_the_first_release_is_exported(folder, tmp_path, read_only):
    shutil.rmtree(folder / "components")
    assert "left out components" in invoke("pki", "export", tmp_path / "out", "--pki", folder).stderr
    assert (tmp_path / "out/sm-pki/link-1-2.pem").exists()
    assert not (tmp_path / "out/sicct").exists()


@pytest.mark.parametrize(
    "name",
    [
        "ti_x509/ca-smcb-rsa.key",
        "ti_x509/ca-smcb-ecc.pem",
        "ti_cv/ca-1.cvc",
        "rsa_cv/root.cvc",
        "administration/cup-master-aes256.key",
    ],
)
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:40])])
def test_a_damaged_file_is_named(folder, name, damage):
    damage(folder / name)
    with pytest.raises(ProfileError, match=f"^{name} of the test PKI in .* is missing or damaged"):
        Card.new("smcb", pki=folder)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("ti_x509/ca-smcb-rsa.key", "ti_x509/ca-egk-rsa.key"),
        ("ti_cv/ca-1.key", "ti_cv/ca-2.key"),
        ("rsa_cv/ca.key", "rsa_cv/root.key"),
    ],
)
def test_a_key_that_does_not_fit_its_certificate_is_noticed(folder, name, other):
    shutil.copy(folder / other, folder / name)
    with pytest.raises(ProfileError, match=f"^{name} of"):
        Card.new("smcb", pki=folder)


@pytest.mark.parametrize(("version", "message"), [("2\n", "has format 2, not 1; upgrade"), ("", "is damaged")])
def test_another_version_is_refused(folder, version, message):
    (folder / "vcard-pki-version").write_text(version)
    with pytest.raises(VcardError, match=message):
        open_pki(folder)


def test_an_export_holds_no_ca_key_and_is_no_pki(folder, tmp_path):
    target = tmp_path / "trust"
    for _ in range(2):
        export_pki(open_pki(folder), target)
    exported = contents(target)
    ca_keys = [
        path.read_bytes() for pattern in ("*/*root*.key", "*/ca.key", "*/ca-*.key") for path in folder.glob(pattern)
    ]
    assert len(ca_keys) >= 18
    assert not set(ca_keys) & set(exported.values())
    assert {is_private(path) for path in target.rglob("*.key")} == {True}
    with pytest.raises(VcardError, match="holds other files"):
        open_pki(target)
    assert contents(target) == exported
    with pytest.raises(VcardError, match="a PKI's own folder"):
        export_pki(open_pki(folder), folder)


@pytest.mark.linux
def test_the_users_own_pki_is_the_last_resort(folder, tmp_path, monkeypatch):
    own = shutil.copytree(folder, tmp_path / "data" / "vcard" / "pki")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("VCARD_PKI", str(folder))
    assert open_pki().location == str(folder)
    monkeypatch.delenv("VCARD_PKI")
    assert open_pki().location == str(own)


@pytest.mark.linux
def test_a_home_folder_that_does_not_exist_gets_a_message():
    with pytest.raises(VcardError, match="no home folder"):
        open_pki(Path("~no-such-user/pki"))
