"""A pcscd of our own goes at once, whatever is under way."""

import signal
import time

import pytest

from vcard import Instance, Options
from vcard.services.pcsc import monitor
from vcard.system.threads import start_thread

pytestmark = pytest.mark.pcsc


def test_a_question_that_pcscd_has_not_taken_up_does_not_hold_up_its_end(monkeypatch):
    monkeypatch.setattr(monitor, "ANSWER_TIMEOUT", 30)
    with Instance(Options(readers=True, slots=1)) as instance:
        daemon = instance.service("readers").daemon
        daemon.process.send_signal(signal.SIGSTOP)
        daemon._monitor.close()
        start_thread(daemon.cards_seen)
        time.sleep(0.1)
        closing = start_thread(daemon.close)
        closing.join(15)
        assert not closing.is_alive()
