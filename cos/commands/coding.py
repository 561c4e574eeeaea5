"""The coding of data objects in a command: the card reads BER, but gemSpec_COS has the terminal send DER."""

from cos.engine.cautions import cos_caution
from cos.engine.context import Context
from cos.wire import tlv

NOT_DER = cos_caution("length-not-der", "N032.300, N085.003, N089.800", "code each length in as few bytes as it takes")


def check_der(context: Context, data: bytes) -> None:
    context.caution(NOT_DER, when=not tlv.is_der(data))
