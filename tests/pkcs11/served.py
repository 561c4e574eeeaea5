"""Tokens behind a real pcscd."""

import contextlib

from tests.support.pcsc import readers, require
from tests.support.shared import unavailable
from vcard import VcardError
from vcard.services.pkcs11.installation import find_module
from vcard.trace import CautionSummary


def require_tokens(*programs):
    require(*programs)
    try:
        find_module()
    except VcardError as error:
        unavailable(str(error))


@contextlib.contextmanager
def tokens(*cards, **options):
    """Card n in reader n. No command may raise a caution."""
    require_tokens()
    cautions = CautionSummary()
    with readers(*cards, pkcs11=True, listeners=[cautions.observe], **options) as setup:
        yield setup
    assert not cautions, cautions.summary()
