"""FINGERPRINT [gemSpec_COS 14.9.2]."""

import hashlib

from cos.dialects.health.mechanisms import dialect_of, expect_size
from cos.engine.cautions import g2_caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.modes import FINGERPRINT
from cos.wire.apdu import WILDCARD_SHORT

_PREFIX_SIZE = 128

FINGERPRINT_LE = g2_caution("fingerprint-le", "N096.452", "send Le 00")
MAKERS_RULE = g2_caution("fingerprint-rule", "Card-G2-A_2146", "authenticate first, as the card's maker may demand")


@handles(FINGERPRINT.only(p1=0x00, p2=0x00), data=PRESENT, le=PRESENT, name="FINGERPRINT")
def fingerprint(context: Context) -> bytes:
    """Hash the operating system's image, which each vendor defines [N096.476]: here, its commands and algorithms."""
    expect_size("the prefix", context.command.data, _PREFIX_SIZE)
    context.require(context.channel.folder)
    context.caution(FINGERPRINT_LE, when=context.command.le != WILDCARD_SHORT)
    context.caution(MAKERS_RULE, when=not context.channel.grants)
    dialect = dialect_of(context)
    image = [str(each.mode) for each in dialect.handlers] + [each.algorithm for each in dialect.mechanisms]
    return hashlib.sha256(context.command.data + "\n".join(image).encode()).digest()
