"""Health cards of generation 1: the parts of gemSpec_COS that they had, and two mechanisms that were dropped since.

Part 1 of their specifications is not at hand. The commands are those that eGK Part 2 and SMC Part 3 name.
"""

from cos.commands import binary, channels, life_cycle, passwords, records
from cos.dialects.health import random_numbers
from cos.dialects.health.authentication import commands, rsa
from cos.dialects.health.keys import environment
from cos.dialects.health.mechanisms import HealthDialect
from cos.dialects.health.pso import ciphers, rsa_certificates, signatures, trusted_channel
from cos.dialects.health_g1 import envelope, introduction, narrowed, options
from cos.model.files import RecordFile, TransparentFile
from cos.model.introduction import IntroductionKey
from cos.model.keys import PrivateKey, PublicKey, SymmetricKey
from cos.model.objects import Folder
from cos.model.passwords import Password

_HANDLERS = (
    narrowed.select,
    options.on_transparent_file(binary.read_binary),
    options.on_transparent_file(binary.update_binary),
    binary.erase_binary,
    records.read_record,
    records.search_record,
    records.update_record,
    records.append_record,
    records.erase_record,
    records.activate_record,
    records.deactivate_record,
    # Only files and folders have a life cycle.
    narrowed.variant(life_cycle.activate, p1=0x00),
    narrowed.variant(life_cycle.deactivate, p1=0x00),
    narrowed.variant(life_cycle.delete, p1=0x00),
    narrowed.load_application,
    passwords.verify_or_query,
    options.change_reference_data,
    passwords.reset_retry_counter,
    passwords.get_pin_status,
    channels.open_channel,
    channels.close_channel,
    channels.reset_channel,
    environment.restore_environment,
    environment.select_certificate_key,
    environment.select_key,
    # A key pair is read or generated, but never replaced.
    *(narrowed.variant(options.generate_asymmetric_key_pair, p1=p1) for p1 in (0x80, 0x81, 0x84)),
    narrowed.get_challenge,
    random_numbers.get_random,
    options.with_a_key(narrowed.internal_authenticate),
    options.with_a_key(commands.external_authenticate),
    narrowed.get_security_status_key,
    options.with_a_key(signatures.compute_digital_signature),
    options.with_a_key(signatures.compute_signature_with_recovery),
    options.with_a_key(ciphers.decipher),
    options.with_a_key(ciphers.encipher),
    options.with_a_key(ciphers.transcipher),
    rsa_certificates.verify_rsa_certificate,
    options.with_a_key(trusted_channel.compute_cryptographic_checksum),
    trusted_channel.verify_cryptographic_checksum,
    envelope.envelope,
)

DIALECT = HealthDialect(
    kinds=(Folder, TransparentFile, RecordFile, Password, SymmetricKey, IntroductionKey, PrivateKey, PublicKey),
    pin_digits=range(15),  # whatever a block can hold: an empty PIN is changed with an empty block
    handlers=tuple(introduction.storing_first(options.in_any_environment(each)) for each in _HANDLERS),
    mechanisms=(
        *(each for each in (*signatures.MECHANISMS, *ciphers.MECHANISMS) if each.algorithm.family == "rsa"),
        *rsa.MECHANISMS,
        *introduction.MECHANISMS,
    ),
)
