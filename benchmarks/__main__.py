"""`scripts/bench [SUBJECT]...`: prints each figure beside its target, and fails if one is missed."""

import importlib
import os
import pkgutil
import platform
import sys
import tempfile

from benchmarks import subjects


def main(chosen: list[str]) -> int:
    known = [module.name for module in pkgutil.iter_modules(subjects.__path__)]
    if unknown := [name for name in chosen if name not in known]:
        sys.exit(f"bench: there is no subject {unknown[0]}; the subjects are {', '.join(known)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = 0
    for name in chosen or known:
        module = importlib.import_module(f"{subjects.__name__}.{name}")
        print(f"\n{name}: {module.__doc__}")
        for figure in module.measure():
            verdict = "MISSED" if figure.missed else "met" if figure.target else ""
            value = f"{figure.value:.2f}{figure.unit}"
            print(f"  {figure.name:<62}{value:>10}  {figure.target:<15} {verdict:<7}{figure.detail}", flush=True)
            missed += figure.missed
    print(f"\n{missed} missed" if missed else "\nall targets met")
    return bool(missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as pki:
        os.environ["VCARD_PKI"] = pki
        sys.exit(main(sys.argv[1:]))
