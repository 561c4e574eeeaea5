"""Every target, by name."""

from tests.robustness.fuzzing import card_spec, certificate_requests, channels, documents, wire

TARGETS = card_spec.TARGETS | wire.TARGETS | documents.TARGETS | channels.TARGETS | certificate_requests.TARGETS
