"""Cautions that any command can earn: by the form of its APDU, and by using more than every card has."""

from cos.commands.coding import check_der
from cos.engine.cautions import cos_caution, g2_caution
from cos.engine.context import Context
from cos.model.access.modes import MANAGE_CHANNEL, READ_BINARY
from cos.model.files import File
from cos.model.system import MINIMUM_BUFFERS
from cos.wire import secure, tlv
from cos.wire.apdu import WILDCARD_EXTENDED, WILDCARD_SHORT, Command

EXTENDED = cos_caution("needless-extended", "N027.900a, 11.7.3.2, 11.7.4.2", "use short lengths where they are enough")
OUTER_LE = cos_caution("sm-outer-le", "N033.100 to N033.400", "end in 0000 with a DO 97 or over 255 bytes, else in 00")
SM_DATA = cos_caution("sm-data-object", "N032.000, N032.300", "put a cryptogram in DO 87, and send none without data")
BUFFER = cos_caution("beyond-minimum-buffer", "N029.890", "keep APDUs to 1033 bytes, or read EF.ATR's limits first")
CHANNELS = g2_caution("beyond-minimum-channels", "N030.010, N099.542b", "read in EF.ATR how many there are")
SHARING = cos_caution("not-shareable", "N009.860, N011.060", "have this file or folder selected in one channel only")

_SHORT = 255
_EF_ATR = 0x2F01
_MINIMUM_CHANNELS = 4
_OPEN, _RESET_ALL = (0x00, 0x00), (0x40, 0x01)
# The eGK's root AID. Its object system is the only one that does not demand logical channels.
_WITHOUT_CHANNELS = bytes.fromhex("D2760001448000")


def review(context: Context, apdu: bytes, answer: bytes) -> None:
    command, card = context.command, context.card
    if context.protection:
        _review_protection(context, Command.parse(apdu))
    extended = len(command.le) == 2 if context.protection else len(apdu) > 5 and not apdu[4]
    needed = len(command.data) > _SHORT or command.ne > _SHORT
    context.caution(EXTENDED, when=extended and not needed)

    if context.handler.mode == READ_BINARY and context.target is card.system.root.child("fid", _EF_ATR, File):
        card.limits_known = True
    if not card.limits_known:
        _review_sizes(context, apdu, answer)
        if command[:2] == (MANAGE_CHANNEL.cla, MANAGE_CHANNEL.ins):
            _review_channels(context)
    if len(card.channels) > 1:
        _review_sharing(context)


def _review_protection(context: Context, outer: Command) -> None:
    command, tags = context.command, dict(tlv.parse(outer.data))
    long = command.le or len(outer.data) > _SHORT
    context.caution(OUTER_LE, when=outer.le != (WILDCARD_EXTENDED if long else WILDCARD_SHORT))
    context.caution(SM_DATA, when=secure.BARE_CRYPTOGRAM in tags or (context.command_encrypted and not command.data))
    check_der(context, outer.data)


def _review_sizes(context: Context, apdu: bytes, answer: bytes) -> None:
    """Raise a caution for an APDU beyond the minimum buffers.

    That holds even for a card without logical channels, which takes 2057 bytes: the next card of its kind may have
    channels, and so smaller buffers.
    """
    least = MINIMUM_BUFFERS
    limits = (least.secure_command, least.secure_response) if context.protection else (least.command, least.response)
    context.caution(BUFFER, when=len(apdu) > limits[0] or len(answer) > limits[1])


def _review_channels(context: Context) -> None:
    variant = context.command.p1, context.command.p2
    optional = context.system.channels == 1 or _WITHOUT_CHANNELS in context.system.root.aids
    context.caution(CHANNELS, when=optional and variant in (_OPEN, _RESET_ALL))
    context.caution(CHANNELS, when=variant == _OPEN and len(context.card.channels) > _MINIMUM_CHANNELS)


def _review_sharing(context: Context) -> None:
    own, channels = context.channel, context.card.channels.values()
    elsewhere = [current for each in channels if each is not own for current in (each.folder, each.file)]
    shared = own in channels and [each for each in (own.folder, own.file) if each and each in elsewhere]
    context.caution(SHARING, when=shared and not all(each.shareable for each in shared))
