"""What it costs to make ECC-only cards at the start, instead of opening card files."""

import tempfile
from collections.abc import Iterator

from benchmarks.frame import Figure, medians, ratio
from benchmarks.subjects.footprint import _exec as exec_true
from vcard import Card

PROFILES = ["smcb", "egk"]


def measure() -> Iterator[Figure]:
    """The files hold default cards, as in the subject `footprint`."""
    new = [f"{profile}:keys=ecc" for profile in PROFILES]
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{profile}.json" for profile in PROFILES]
        for profile, file in zip(PROFILES, files, strict=True):
            Card.new(profile).save(file)
        exec_true(new)  # Makes the bytecode, which happens once.
        made, stored = medians(lambda: exec_true(new), lambda: exec_true(files), rounds=21, batch=1)
    yield ratio("`vcard exec` with two new ECC-only cards / two card files", made, stored, at_most=1.25)
