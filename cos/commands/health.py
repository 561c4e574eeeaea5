"""The commands and objects that both generations of health card have, except the commands that use keys."""

from cos.commands import binary, channels, life_cycle, load_application, passwords, records, select
from cos.model.files import RecordFile, TransparentFile
from cos.model.keys import CanKey, PrivateKey, PublicKey, SymmetricKey
from cos.model.objects import Folder
from cos.model.passwords import MultiReferencePassword, Password

KINDS = (
    Folder,
    TransparentFile,
    RecordFile,
    Password,
    MultiReferencePassword,
    SymmetricKey,
    CanKey,
    PrivateKey,
    PublicKey,
)

HANDLERS = (
    select.select,
    binary.read_binary,
    binary.update_binary,
    binary.write_binary,
    binary.erase_binary,
    binary.set_logical_eof,
    records.read_record,
    records.search_record,
    records.update_record,
    records.append_record,
    records.erase_record,
    records.delete_record,
    records.activate_record,
    records.deactivate_record,
    life_cycle.activate,
    life_cycle.deactivate,
    life_cycle.terminate,
    life_cycle.terminate_df,
    life_cycle.terminate_card_usage,
    life_cycle.delete,
    load_application.load_application,
    passwords.verify_or_query,
    passwords.change_reference_data,
    passwords.reset_retry_counter,
    passwords.disable_verification_requirement,
    passwords.enable_verification_requirement,
    passwords.get_pin_status,
    channels.open_channel,
    channels.close_channel,
    channels.reset_channel,
    channels.reset_all_channels,
)
