"""Every fault at every command of a program or a function.

The core has no I/O: `trials`, `planning`, `judging`, `crashes`, `findings` and `course`. `stage` prepares and watches
the cards of one run, and `program` and `function` run what is under test.
"""

from vcard.sweep.course import SweepError
from vcard.sweep.findings import Finding, Sweep
from vcard.sweep.trials import Result, Trial, Verdict

__all__ = ["Finding", "Result", "Sweep", "SweepError", "Trial", "Verdict"]
