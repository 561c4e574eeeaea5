"""`worker TARGET FOLDER [OPTION]...` fuzzes one target. It keeps one input for each place that fails, and goes on."""

import hashlib
import importlib
import pkgutil
import random
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from unittest import mock

import atheris

_LONGEST_INPUT = 16384
_HANG_SECONDS = 30
_INSTRUMENTED = ["cos", "h11", "profiles.cards.kvk", "profiles.parsers", "profiles.pki.metering", "vcard"]


def main(name, folder, options):
    with atheris.instrument_imports(include=_INSTRUMENTED):
        for package in map(
            importlib.import_module, ("cos", "profiles.pki.metering", "vcard.inspection", "vcard.storage")
        ):
            for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
                importlib.import_module(module.name)
        from tests.robustness.fuzzing.targets import TARGETS  # here, so that the services are instrumented too
    from cos.crypto.rsa import RsaPrivateKey
    from tests.support.keys import rsa_key

    target, corpus = TARGETS[name], folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    if name.startswith("channel"):  # making RSA keys would take most of the time
        keys = {bits: rsa_key(bits=bits) for bits in (2048, 3072)}
        mock.patch.object(RsaPrivateKey, "generate", lambda bits=2048: keys[bits]).start()

    def run(data):
        try:
            target.run(data)
        except Exception as error:
            _keep(folder, data, error)

    def mutate(data, room, seed):
        chance = random.Random(seed)
        if target.mutate and chance.random() < 0.7:
            with suppress(ValueError, RecursionError):  # the input has no syntax left to keep
                return target.mutate(data, chance)[:room]
        return atheris.Mutate(data, room)

    limits = [f"-max_len={_LONGEST_INPUT}", f"-timeout={_HANG_SECONDS}", f"-artifact_prefix={folder}/finding-"]
    atheris.Setup([name, str(corpus), "-print_final_stats=1", *limits, *options], run, custom_mutator=mutate)
    atheris.Fuzz()


def _keep(folder, data, error):
    place = traceback.extract_tb(error.__traceback__)[-1]
    kind = f"{place.filename}:{place.lineno} {str(error)[:24]}"
    finding = folder / f"finding-{hashlib.sha256(ascii(kind).encode()).hexdigest()[:8]}"
    if not finding.exists():
        finding.write_bytes(data)
        finding.with_suffix(".txt").write_text("".join(traceback.format_exception(error)), errors="backslashreplace")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
