"""The program `openssl`."""

import shutil
import subprocess

from cos.wire import tlv
from tests.support.shared import unavailable


class OpenSsl:
    """The program, at work in a folder."""

    def __init__(self, folder):
        if not shutil.which("openssl"):
            unavailable("openssl is not installed")
        self.folder = folder

    def __call__(self, arguments, **files):
        """Write the files, given in hex, and return the output."""
        for name, content in files.items():
            (self.folder / name).write_bytes(bytes.fromhex(content))
        result = subprocess.run(["openssl", *arguments.split()], cwd=self.folder, capture_output=True, timeout=60)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def new_key(self, curve):
        """Write `own.key`, and return its point."""
        self(f"genpkey -algorithm EC -pkeyopt ec_paramgen_curve:{curve.replace('secp256r1', 'P-256')} -out own.key")
        _, bits = tlv.sequence(tlv.unwrap(self("pkey -in own.key -pubout -outform DER"), 0x30), 0x30, 0x03)
        return bits[1:].hex()
