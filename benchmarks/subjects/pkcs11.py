"""A signature through p11-kit's module, against its bare APDUs through pcscd."""

import json
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.frame import Figure, ratio


def measure() -> Iterator[Figure]:
    command = ["vcard", "exec", "smcb", "--pkcs11", "--", sys.executable, "-m", "benchmarks.pkcs11_client"]
    times = json.loads(subprocess.check_output([sys.executable, "-m", *command]))
    for name, (token, bare, unguarded) in times.items():
        yield ratio(f"{name} signature through PKCS#11 / its bare APDUs", token, unguarded, at_most=1.5)
        yield ratio(f"{name} signature / its APDUs in a PC/SC transaction", token, bare)
