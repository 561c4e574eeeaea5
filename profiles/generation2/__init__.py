"""What the SMC-B, eGK and HBA of generation 2.1 share."""
