"""GET SECURITY STATUS KEY [gemSpec_COS 14.7.3]."""

from cos.certificates.elc import FLAGS_SIZE
from cos.certificates.rsa import CHA_SIZE
from cos.commands.coding import check_der
from cos.dialects.health.keys.options import needs_rsa_cvc
from cos.dialects.health.keys.search import find_key
from cos.engine.cautions import g2_caution
from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model.access.conditions import FlagList, Flags, Role
from cos.model.access.modes import GET_SECURITY_STATUS_KEY
from cos.wire import tlv
from cos.wire.status import SW, Refusal

_CA_BITS = 0xC0

WITHDRAWN_QUERY = g2_caution("security-status-variant", "N085.600", "ask for flags, in DO 7F4C")


@handles(GET_SECURITY_STATUS_KEY.only(p1=0x80, p2=0x00), data=PRESENT, name="GET SECURITY STATUS KEY")
def get_security_status_key(context: Context) -> None:
    holders = [grant.holder for grant in context.channel.grants]
    check_der(context, context.command.data)
    match tlv.parse(context.command.data):
        case [(0x83, reference)] if len(reference) == 1:
            key = find_key(context, reference)
            context.require(key)
            context.caution(WITHDRAWN_QUERY)  # it belongs to Option_DES
            asked, present = key.name, key in holders
        case [(0x5F4C, cha)] if len(cha) == CHA_SIZE:
            context.caution(WITHDRAWN_QUERY, when=not needs_rsa_cvc(context))
            asked, present = str(Role(cha)), Role(cha) in holders
        case [(0x7F4C, template)]:
            flags = _flags(template)
            asked, present = str(flags), any(isinstance(held, Flags) and held.includes(flags) for held in holders)
        case _:
            raise Refusal(SW.WRONG_DATA, "expected a key reference in 83, a CHA in 5F4C, or flags in 7F4C")
    if not present:
        context.warn(SW.NO_AUTHENTICATION, f"this channel has no authentication for {asked}")


def _flags(template: bytes) -> Flags:
    oid, bits = tlv.sequence(template, 0x06, 0x53)
    flag_list = next((each for each in FlagList if each.oid == oid), None)
    if flag_list is None or len(bits) != FLAGS_SIZE or bits[0] & _CA_BITS:
        raise Refusal(SW.WRONG_DATA, f"expected the TI or CMS list, and {FLAGS_SIZE} bytes of an end entity's flags")
    return Flags(flag_list, int.from_bytes(bits))
