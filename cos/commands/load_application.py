"""LOAD APPLICATION [gemSpec_COS 14.2.5]. The data is the vendor's own: here, one object as in a card file."""

from cos.engine.context import Context
from cos.engine.dialect import PRESENT, handles
from cos.model import codec
from cos.model.access.modes import LOAD_APPLICATION
from cos.model.errors import CapacityError, ClashError, ModelError
from cos.model.files import File
from cos.model.objects import CardObject, Folder
from cos.wire.status import SW, Refusal

MAX_DESCRIPTION = 256 * 1024


@handles(LOAD_APPLICATION.only(p1=0x00, p2=0x00), data=PRESENT, chainable=True, name="LOAD APPLICATION")
def load_application(context: Context) -> None:
    context.require(context.channel.folder)
    description = context.chain if isinstance(context.chain, bytearray) else bytearray()
    description += context.command.data
    if len(description) > MAX_DESCRIPTION:
        raise Refusal(SW.OUT_OF_MEMORY, f"the chain is longer than {MAX_DESCRIPTION} bytes")
    if context.command.chained:
        context.next_chain = description
        return
    try:
        new = codec.decode(codec.parse_json(bytes(description)), CardObject, context.card.dialect.kinds)
    except ModelError as error:
        raise _refusal(error) from None
    install(context, new)
    if isinstance(new, Folder | File):
        context.channel.select(new)


def install(context: Context, new: CardObject) -> None:
    """Put a new object into the current folder, if it fits there."""
    context.add(context.channel.folder, new)
    try:
        context.system.validate_tree()
    except ModelError as error:
        raise _refusal(error) from None


def _refusal(error: ModelError) -> Refusal:
    if isinstance(error, ClashError):
        return Refusal(SW.DF_NAME_EXISTS if error.namespace == "aid" else SW.DUPLICATED_OBJECT, str(error))
    return Refusal(SW.OUT_OF_MEMORY if isinstance(error, CapacityError) else SW.WRONG_DATA, str(error))
