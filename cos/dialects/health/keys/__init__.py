"""Finding, selecting, generating, caching and listing keys."""
