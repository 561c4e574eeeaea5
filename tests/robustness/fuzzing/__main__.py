"""`scripts/fuzz`: runs each target in a process of its own, and counts the inputs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import click

from tests.robustness.fuzzing.targets import TARGETS


@click.command()
@click.argument("names", metavar="[TARGET]...", nargs=-1, type=click.Choice(list(TARGETS)))
@click.option("--scale", default=1.0, type=click.FloatRange(0, min_open=True), help="Multiplies the number of inputs.")
@click.option("--seconds", default=900, type=click.IntRange(1), show_default=True, help="The most for one target.")
@click.option("--folder", default="build/fuzz", type=Path, show_default=True, help="For corpora, logs and findings.")
def main(names, scale, seconds, folder):
    """Fuzz the named targets, or all. Fails if there is a finding."""
    os.environ["VCARD_PKI"] = str(folder.absolute() / "pki")
    total, failed = 0, False
    for name in names or TARGETS:
        inputs, findings = _fuzz(name, folder / name, round(TARGETS[name].inputs * scale) or 1, seconds)
        click.echo(f"{name:<20}{inputs:>10,} inputs  {' '.join(map(str, findings)) or 'no finding'}")
        total, failed = total + inputs, failed or bool(findings)
    click.echo(f"{'in all':<20}{total:>10,} inputs")
    sys.exit(failed)


def _fuzz(name, folder, inputs, seconds):
    (folder / "corpus").mkdir(parents=True, exist_ok=True)
    for earlier in folder.glob("finding-*"):  # tried again, and so found again unless it is mended
        earlier.unlink() if earlier.suffix else earlier.replace(folder / "corpus" / earlier.name)
    worker = [sys.executable, "-m", f"{__package__}.worker", name, folder]
    log = folder / "log"
    with log.open("wb") as output:
        ended = subprocess.run([*worker, f"-runs={inputs}", f"-max_total_time={seconds}"], stdout=output, stderr=output)
    count = re.search(rb"stat::number_of_executed_units: *(\d+)", log.read_bytes())
    findings = sorted(folder.glob("finding-*.txt")) + ([log] if ended.returncode or not count else [])
    return int(count[1]) if count else 0, findings


if __name__ == "__main__":
    main(prog_name="scripts/fuzz")
