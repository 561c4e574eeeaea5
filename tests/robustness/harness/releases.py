"""Card files and PKI folders as earlier releases wrote them. The archives are never made anew."""

import tarfile
from pathlib import Path


def unpack(name, folder):
    with tarfile.open(Path(__file__).parents[1] / name) as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            path = folder / member.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())


def assert_kept(old, new):
    """A later release may add attributes, but loses and changes none."""
    if isinstance(old, dict):
        for name, value in old.items():
            assert_kept(value, new[name])
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair)
    else:
        assert new == old
