"""Other libraries' and processes' handles that passing tests have left, where `vcard_hermetic` is off."""

import os
import re
from collections.abc import Mapping

# SCARD_E_SHARING_VIOLATION as clients print it: in words, in hex, signed and unsigned.
_SHARING_VIOLATION = re.compile(r"(?i)sharing.violation|8010000B|-2146435061|2148532235")


class LeakedHandles:
    """Its methods take pcscd's count of handles by reader, in which -1 stands for an exclusive one."""

    def __init__(self) -> None:
        self.in_the_way = False
        """Whether a test has probably failed because of one."""
        self._tests: dict[str, str] = {}  # by reader

    def note(self, before: Mapping[str, int], after: Mapping[str, int]) -> None:
        """Put the handles that have come down to the present test."""
        test = os.environ.get("PYTEST_CURRENT_TEST", "An earlier test").removesuffix(" (teardown)")
        self._tests |= {reader: test for reader, count in after.items() if count != before.get(reader)}

    def blame(self, failure: str, handles: Mapping[str, int]) -> str:
        """What to say of them in the report of this failure, if anything."""
        lines = [
            f"{test} has left a handle on {reader}. "
            "Close it there, or take `vcard_hermetic = false` out of pytest's configuration."
            for reader, test in self._tests.items()
            if reader in handles and (handles[reader] < 0 or _SHARING_VIOLATION.search(failure))
        ]
        self.in_the_way |= bool(lines)
        return "\n".join(lines)
