"""The security module of a smart meter gateway. Clauses and tables in this package are those of BSI TR-03109-2 1.1."""

from cos.dialects.gateway import (
    agreement,
    authentication,
    environment,
    files,
    history,
    key_generation,
    key_management,
    life_cycle,
    pin,
    signatures,
)
from cos.dialects.gateway.objects import KeyPair, PublicKeyObject, SystemPin
from cos.engine.dialect import Dialect
from cos.model.files import RecordFile, TransparentFile
from cos.model.objects import Folder
from cos.wire.status import SW

_HANDLERS = (
    *files.HANDLERS,
    key_management.create_key,
    key_management.delete_key,
    key_management.activate_key,
    key_management.deactivate_key,
    key_generation.generate_key,
    key_generation.generate_and_export_key,
    key_generation.export_public_key,
    signatures.compute_digital_signature,
    signatures.verify_digital_signature,
    signatures.verify_certificate,
    signatures.internal_authenticate,
    agreement.general_authenticate,
    authentication.get_challenge,
    authentication.get_random,
    authentication.external_authenticate,
    *environment.HANDLERS,
    pin.set_pin,
    pin.change_pin,
)

DIALECT = Dialect(
    handlers=tuple(map(history.remembering, _HANDLERS)),
    kinds=(Folder, TransparentFile, RecordFile, KeyPair, PublicKeyObject, SystemPin),
    card_wide_se=True,
    always_encrypts=True,
    bare_cryptograms=False,  # 3.5
    missing_sm_object=SW.SM_OBJECT_MISSING,
    not_chainable=SW.LAST_COMMAND_EXPECTED,
    past_end_of_file=SW.DATA_DOES_NOT_FIT,
    wrong_record_length=SW.DATA_DOES_NOT_FIT,
    structure_before_rule=True,
    dead_when_terminated=True,
    check_life_cycle=life_cycle.check,
)
