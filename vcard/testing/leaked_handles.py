"""Finds the test whose unclosed card handle makes a later test fail, when `vcard_hermetic` is off.

This concerns the handles of other processes, and of libraries other than pyscard.
"""

import os
import re
from collections.abc import Mapping

# SCARD_E_SHARING_VIOLATION as clients print it: in words, in hex, signed and unsigned.
_SHARING_VIOLATION = re.compile(r"(?i)sharing.violation|8010000B|-2146435061|2148532235")


class LeakedHandles:
    """Remembers which test has left a handle on each reader.

    The methods take pcscd's count of handles by reader, in which -1 stands for an exclusive handle.
    """

    def __init__(self) -> None:
        self.in_the_way = False
        """Whether a test has probably failed because of a leaked handle."""
        self._tests: dict[str, str] = {}  # by reader

    def note(self, before: Mapping[str, int], after: Mapping[str, int]) -> None:
        """Blame the current test for each reader whose count of handles has changed."""
        test = os.environ.get("PYTEST_CURRENT_TEST", "An earlier test").removesuffix(" (teardown)")
        self._tests |= {reader: test for reader, count in after.items() if count != before.get(reader)}

    def blame(self, failure: str, handles: Mapping[str, int]) -> str:
        """Return a hint for this failure's report if a leaked handle has probably caused it, or else ""."""
        lines = [
            f"{test} has left a handle on {reader}. "
            "Close it there, or take `vcard_hermetic = false` out of pytest's configuration."
            for reader, test in self._tests.items()
            if reader in handles and (handles[reader] < 0 or _SHARING_VIOLATION.search(failure))
        ]
        self.in_the_way |= bool(lines)
        return "\n".join(lines)
