"""Component authentication: its commands, and one module for each family of protocols [gemSpec_COS 14.7, 15]."""
