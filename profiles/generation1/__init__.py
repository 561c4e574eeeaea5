"""What the eGK, SMC-A and SMC-B of generation 1 share."""
