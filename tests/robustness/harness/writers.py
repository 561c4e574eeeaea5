"""A small card to write to, and forked children to do it, which start far sooner than new interpreters."""

import os
import signal
import traceback
from contextlib import contextmanager

from tests.support.bare_card import password, system, transparent
from tests.support.cards import ok, pin_block, send
from vcard import Card

TRIES = 15
WRONG_PIN, RIGHT_PIN = (f"0020000108{pin_block(pin)}" for pin in ("000000", "123456"))
NOTHING_IS_WRITTEN = f"""
00D6810001AA -> 6581
{WRONG_PIN} -> 6581
{RIGHT_PIN} -> 6581
80200001 -> 63CF
00B0810000 -> 00000000 9000
"""


def small_card():
    ballast = transparent(2, "AB" * 20000, size=20000)  # so that a write spans several pages
    return Card(system(password(start_retries=TRIES, retries=TRIES), transparent(body="00000000"), ballast))


@contextmanager
def forked(work):
    """Run `work` in a child, and yield its process ID and a pipe with what it passes to its argument."""
    reading, writing = os.pipe()
    if not (pid := os.fork()):
        try:
            work(lambda message: os.write(writing, f"{message}\n".encode()))
        except BaseException:
            os.write(writing, traceback.format_exc().encode())
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with os.fdopen(reading) as pipe:
            yield pid, pipe
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


def in_child(work):
    with forked(lambda tell: tell(work() or "done")) as (_, pipe):
        told = pipe.read()
    assert told == "done\n", told


def step(number, tries):
    """Return the next command, and the number in the file and the tries after it."""
    if number % 2 == tries % 2:
        return f"00D6810004{number + 1:08X}", (number + 1, tries)
    return (WRONG_PIN, (number, tries - 1)) if tries > 2 else (RIGHT_PIN, (number, TRIES))


def progress(card):
    return int.from_bytes(ok(card, "00B0810000")), int(send(card, "80200001")[-1], 16)
