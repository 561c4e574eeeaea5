"""Every target, by name."""

from tests.robustness.fuzzing import channels, documents, wire

TARGETS = wire.TARGETS | documents.TARGETS | channels.TARGETS
