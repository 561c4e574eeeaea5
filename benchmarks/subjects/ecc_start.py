"""Start-up with ECC-only cards that are made on the spot."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial

from benchmarks.frame import Figure, medians, ratio
from benchmarks.processes import VCARD
from vcard import Card

PROFILES = ["smcb", "egk"]


def measure() -> Iterator[Figure]:
    """The files hold default cards, as in the subject `footprint`."""
    # Bytecode may be written, as an installed package has it.
    run = partial(subprocess.run, check=True, env={**os.environ, "PYTHONDONTWRITEBYTECODE": ""})
    with tempfile.TemporaryDirectory() as folder:
        files = {f"{folder}/{profile}.json": Card.new(profile) for profile in PROFILES}
        for path, card in files.items():
            card.save(path)
        new, stored = (
            partial(run, [*VCARD, "exec", *cards, "--", "true"])
            for cards in ([f"{profile}:keys=ecc" for profile in PROFILES], files)
        )
        new()  # Makes the bytecode, which happens once.
        seconds = medians(new, stored, rounds=21, batch=1)
    yield ratio("`vcard exec` with two new ECC-only cards / two card files", *seconds, at_most=1.25)
