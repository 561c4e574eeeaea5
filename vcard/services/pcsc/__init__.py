"""Finding, starting and watching pcscd with the vpcd driver."""
