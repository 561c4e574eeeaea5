"""A card goes in, a client reads it, and it comes out again."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.frame import Figure, medians, ratio
from vcard import Card, Instance, Options
from vcard.system.winscard import CardHandle, Context

READ_EF_GDO = bytes.fromhex("00B0820000")


def measure() -> Iterator[Figure]:
    # libpcsclite keeps to one pcscd a process.
    native, vpcd = (
        float(subprocess.check_output([sys.executable, "-m", __name__, name])) for name in ("native", "vpcd")
    )
    yield ratio("insert, read, eject: through vpcd / the native driver", vpcd, native, at_least=100)


def _seconds(driver: str) -> float:
    card = Card.new("smcb")
    with Instance(Options(readers=True, slots=1, driver=driver)) as instance, contextlib.ExitStack() as stack:
        os.environ.update(instance.environment)
        rig = instance.rig
        context = stack.enter_context(Context())

        def cycle() -> None:
            slot = rig.insert(card)
            handle = CardHandle(context, slot.name)
            assert handle.transmit(READ_EF_GDO)[2:-2].hex() == card.iccsn
            handle.disconnect()
            slot.eject()

        return medians(cycle, rounds=1, batch=2000 if driver == "native" else 9)[0]


if __name__ == "__main__":
    print(_seconds(sys.argv[1]))
