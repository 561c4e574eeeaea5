"""The commands that work with keys or draw random numbers, and the algorithms that they can run."""

from cos.dialects.health import fingerprint, random_numbers
from cos.dialects.health.authentication import administration, commands, elc, pace, rsa, status, symmetric
from cos.dialects.health.keys import environment, generation, listing
from cos.dialects.health.pso import certificates, ciphers, rsa_certificates, signatures, trusted_channel

HANDLERS = (
    environment.restore_environment,
    environment.select_certificate_key,
    environment.select_key,
    generation.generate_asymmetric_key_pair,
    listing.list_public_key,
    random_numbers.get_challenge,
    random_numbers.get_random,
    fingerprint.fingerprint,
    commands.internal_authenticate,
    commands.external_authenticate,
    commands.general_authenticate,
    status.get_security_status_key,
    signatures.compute_digital_signature,
    signatures.compute_signature_with_recovery,
    signatures.verify_digital_signature,
    ciphers.decipher,
    ciphers.encipher,
    ciphers.transcipher,
    certificates.verify_certificate,
    rsa_certificates.verify_rsa_certificate,
    trusted_channel.compute_cryptographic_checksum,
    trusted_channel.verify_cryptographic_checksum,
)
MECHANISMS = (
    *signatures.MECHANISMS,
    *ciphers.MECHANISMS,
    *elc.MECHANISMS,
    *rsa.MECHANISMS,
    *symmetric.MECHANISMS,
    *administration.MECHANISMS,
    *pace.MECHANISMS,
)
