"""A sweep as text, as JSON values and as JUnit XML. `repeat` gives the words of the command that repeats a trial."""

from collections.abc import Callable, Sequence
from typing import Any
from xml.etree import ElementTree

from vcard.sweep.findings import Finding, Sweep, describe
from vcard.sweep.trials import Result, Trial, Verdict
from vcard.system.platform import as_typed
from vcard.system.printable import printable

Repeat = Callable[[Trial], Sequence[str]]


def as_text(sweep: Sweep, repeat: Repeat) -> list[str]:
    """One paragraph for each finding."""
    return [f"{finding}\n  Repeat it: {as_typed(repeat(_first(finding)))}" for finding in sweep.findings]


def as_json(sweep: Sweep, repeat: Repeat, stopped: str | None) -> dict[str, Any]:
    """`stopped` says why the sweep did not reach its end."""
    return {
        "trials": [_record(result) for result in sweep.results],
        "findings": [
            {
                **_record(finding.results[0]),
                "repeat": as_typed(repeat(_first(finding))),
                "trials": [result.trial.id for result in finding.results],
            }
            for finding in sweep.findings
        ],
        "counts": sweep.counts,
        "planned": sweep.planned,
        "output_cut": sweep.has_cut_output,
        "stopped": stopped,
    }


def as_junit(sweep: Sweep, repeat: Repeat, stopped: str | None) -> bytes:
    """One test case for each trial, and one in error if the sweep did not reach its end."""
    totals = {
        "tests": len(sweep.results) + bool(stopped),
        "failures": sum(result.verdict.is_finding for result in sweep.results),
        "errors": int(bool(stopped)),
        "skipped": sweep.counts[Verdict.UNSTRUCK],
    }
    attributes = {"name": "vcard sweep", **{name: str(count) for name, count in totals.items()}}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", attributes)
    for result in sweep.results:
        trial = result.trial
        case = ElementTree.SubElement(suite, "testcase", classname="sweep", name=printable(f"{trial.id}: {trial}"))
        message = printable(f"{result.verdict}: it {result.behaviour}")
        if result.verdict.is_finding:
            failure = ElementTree.SubElement(case, "failure", type=str(result.verdict), message=message)
            failure.text = "\n".join([*describe(result), f"  Repeat it: {as_typed(repeat(trial))}"])
        elif result.verdict is Verdict.UNSTRUCK:
            ElementTree.SubElement(case, "skipped", message=message)
    if stopped:
        case = ElementTree.SubElement(suite, "testcase", classname="sweep", name="the sweep reaches its end")
        ElementTree.SubElement(case, "error", message=printable(stopped))
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _first(finding: Finding) -> Trial:
    return finding.results[0].trial


def _record(result: Result) -> dict[str, Any]:
    names = ("id", "slot", "position", "command", "object", "fault", "sample")
    facts = {"verdict": result.verdict, "behaviour": result.behaviour, "evidence": result.evidence}
    return {name: getattr(result.trial, name) for name in names} | facts
