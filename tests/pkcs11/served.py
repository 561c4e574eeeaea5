"""Tokens behind a real pcscd."""

import contextlib

from tests.support.pcsc import Setup, require
from tests.support.shared import unavailable
from vcard import VcardError
from vcard.services.assembly import Assembly
from vcard.services.pkcs11.installation import find_module
from vcard.slots.keypad import Keypad


def require_tokens(*programs):
    require(*programs)
    try:
        find_module()
    except VcardError as error:
        unavailable(str(error))


@contextlib.contextmanager
def tokens(*cards, slots=1, pinpad=None, **options):
    """Card n in reader n. No command may raise a caution."""
    require_tokens()
    cautions = []
    with Assembly() as assembly:
        assembly.start_daemon(max(len(cards), slots), (), pinpad=bool(pinpad), **options)
        assembly.start_tokens()
        with assembly.rig(keypad=pinpad and Keypad(pinpad)) as rig:
            for slot in rig.slots:
                slot.observers.append(lambda exchange: cautions.extend(exchange.cautions))
            rig.fill(cards, {})
            yield Setup(assembly.environment, rig, assembly.service)
    assert not cautions
