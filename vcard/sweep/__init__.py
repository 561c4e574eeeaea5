"""Sweeps: running a program or a function once for each fault at each of its card commands.

A run with a fault is a trial, and a run without one is a clean run. The core has no I/O: `trials`, `planning`,
`judging`, `crashes`, `findings` and `course`. `stage` prepares and watches the cards of one run, and `program` and
`function` run what is under test.
"""

from vcard.sweep.course import SweepError
from vcard.sweep.findings import Finding, Sweep
from vcard.sweep.trials import Result, Trial, Verdict

__all__ = ["Finding", "Result", "Sweep", "SweepError", "Trial", "Verdict"]
