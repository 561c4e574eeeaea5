"""The smart metering PKI (SM-PKI): what its certificates look like, how they are issued, and how they are asked for."""
