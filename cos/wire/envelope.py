"""The data objects of ENVELOPE [HPC and SMC Part 3, tables 65 to 68]."""

from cos.wire import secure, tlv

COMMAND_TO_PERFORM = 0x52
TEMPLATE = 0x7D
PLAIN_VALUE = 0x80

_RESPONSE_DESCRIPTOR = 0xBA

WANTS_MAC = tlv.encode(_RESPONSE_DESCRIPTOR, tlv.encode(secure.MAC))
WANTS_CRYPTOGRAM_AND_MAC = tlv.encode(_RESPONSE_DESCRIPTOR, tlv.encode(secure.CRYPTOGRAM), tlv.encode(secure.MAC))
WANTS_PLAIN_VALUE = tlv.encode(_RESPONSE_DESCRIPTOR, tlv.encode(PLAIN_VALUE))
