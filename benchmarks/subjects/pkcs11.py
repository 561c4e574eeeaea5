"""A signature through p11-kit's module, against its bare APDUs through pcscd."""

import json
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.frame import Figure, ratio


def measure() -> Iterator[Figure]:
    command = ["vcard", "exec", "smcb", "--pkcs11", "--", sys.executable, "-m", "benchmarks.pkcs11_client"]
    for name, (token, bare) in json.loads(subprocess.check_output([sys.executable, "-m", *command])).items():
        yield ratio(f"{name} signature through PKCS#11 / its APDUs through pcscd", token, bare, at_most=1.5)
